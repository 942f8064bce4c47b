"""Whatever stops a result from being written, earlier files stay whole and nothing is left behind."""

import sqlite3
from contextlib import closing

import pyogrio
import pytest

import rasante
from builder import PIPE, Site, cli, layer, pipe

PIPES = [pipe((0, 0), (300, 0))]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("site")).design(PIPES)


@pytest.fixture
def earlier(result, tmp_path):
    path = result.write(tmp_path / "out.gpkg")
    before = path.read_bytes()
    yield path
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("part", [0.01, 0.3, 0.6, 0.8, 0.97])
def test_a_disk_that_fills_at_any_point(result, earlier, part):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(earlier.stat().st_size * part), usual[1]))
        with pytest.raises(rasante.OutputError, match="free space"):
            result.write(earlier)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_read_only_target(result, earlier):
    earlier.chmod(0o444)
    with pytest.raises(rasante.OutputError, match="read-only"):
        result.write(earlier)


def test_a_target_that_another_program_is_writing_to(result, earlier):
    with closing(sqlite3.connect(earlier, isolation_level=None)) as other:
        other.execute("begin immediate")
        with pytest.raises(rasante.OutputError, match="locked"):
            result.write(earlier)


def test_a_target_that_windows_will_not_replace(result, earlier, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "The process cannot access the file")

    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with pytest.raises(rasante.OutputError, match="has it open"):
        result.write(earlier)


def test_a_target_under_a_file(result, earlier):
    with pytest.raises(rasante.OutputError, match=r"out\.gpkg"):
        result.write(earlier / "inside.gpkg")


def test_ctrl_c_halfway_through(result, earlier, monkeypatch):
    write = pyogrio.write_dataframe

    def interrupted(*arguments, **options):
        write(*arguments, **options)
        raise KeyboardInterrupt

    monkeypatch.setattr(pyogrio, "write_dataframe", interrupted)
    with pytest.raises(KeyboardInterrupt):
        result.write(earlier)


@pytest.mark.parametrize("name", ["red.shp", "red.dbf", "dem.tif", "basis.toml", "own.csv", "sub/../dem.tif"])
def test_an_output_that_is_an_input_or_part_of_one(site, name):
    folder = site.folder
    (folder / "sub").mkdir()
    layer([{**PIPES[0], "material": "pvc_o", "dn": 250, "pn": PIPE["pressure_class"]}]).to_file(folder / "red.shp")
    (folder / "own.csv").write_text("material,dn,pressure_class,wall_mm\npvc_o,250,PN16,5.5\n")
    (folder / "basis.toml").write_text('[catalogue]\nfile = "own.csv"\n')
    dem = site.terrain(PIPES)
    before = (folder / name).read_bytes()
    run = cli("design", folder / "red.shp", "--terrain", dem, "--basis", folder / "basis.toml", "--out", folder / name)
    assert (run.exit_code, (folder / name).read_bytes()) == (2, before)
    assert "also an input" in run.stderr

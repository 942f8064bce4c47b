import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest

import rasante
from builder import REPOSITORY, along, cli, layer, node, pipe, write_terrain

PIPES = [pipe((0, 0), (300, 0), (300, 200), id="a'b", street="Calle Ñu")]
NODES = [node("reservoir", (0, 0), head_m=140), node("demand", (300, 200), demand_lps=20)]


@pytest.fixture
def job(site):
    """The arguments of a run that works, ending with its output."""
    return [
        "design",
        site.project(PIPES, NODES),
        "--terrain",
        site.terrain(PIPES, along((0, 110), (300, 100))),
        "--out",
        site.folder / "out.gpkg",
    ]


def test_the_result_is_a_styled_geopackage_1_2_with_every_layer(job):
    assert cli(*job).exit_code == 0
    with closing(sqlite3.connect(job[-1])) as db:
        assert db.execute("pragma user_version").fetchone() == (10200,)
        assert db.execute("pragma journal_mode").fetchone() != ("wal",)
        spatial = {name for (name,) in db.execute("select table_name from gpkg_geometry_columns")}
        styled = db.execute(
            "select f_table_name, f_table_schema, f_geometry_column from layer_styles where useAsDefault"
        )
        assert sorted(styled) == sorted((name, "", "geom") for name in spatial)
        assert spatial >= {"pipes", "nodes", "air_valves", "drains", "bends", "thrust_blocks", "findings"}
        assert dict(db.execute("select key, value from rasante"))["format"] == "1"


def test_a_result_reads_back_as_it_was_made_with_the_users_columns_and_its_basis(job):
    made = rasante.design(job[1], job[3], basis={"cover.min_m": 1.2})
    read = rasante.read_result(made.write(job[-1]))
    assert read.basis.model_dump() == made.basis.model_dump()
    assert read.pipes[["id", "street"]].to_numpy().tolist() == [["a'b", "Calle Ñu"]]
    assert read.summary == made.summary
    pd.testing.assert_frame_equal(read.profile.select_dtypes(float), made.profile.select_dtypes(float))


def test_a_users_column_named_like_one_of_ours_is_kept_beside_it(site):
    pipes = site.design([pipe((0, 0), (300, 0), Length_m=7, fid=3)]).pipes
    assert pipes[["length_m", "input_Length_m", "input_fid"]].iloc[0].tolist() == pytest.approx([300, 7, 3], abs=0.01)


def test_json_is_the_only_thing_on_standard_output(job):
    run = subprocess.run(
        [sys.executable, "-m", "rasante", *job, "--json"], capture_output=True, cwd=REPOSITORY / "core", check=True
    )
    assert json.loads(run.stdout)["layers"]["pipes"] == 1


def test_strict_exits_1_on_an_error_and_still_writes(job):
    assert cli(*job, "--strict").exit_code == 0
    job[-1].unlink()
    assert cli(*job, "--strict", "--set", "pressure.min_m=90").exit_code == 1
    assert "pressure_min" in set(rasante.read_result(job[-1]).findings["rule"])


def test_set_wins_over_the_basis_file(site, job):
    basis = site.folder / "basis.toml"
    basis.write_text("[cover]\nmin_m = 1.5\nmax_m = 3\n")
    cli(*job, "--basis", basis, "--set", "cover.min_m=2")
    cover = rasante.read_result(job[-1]).basis.cover
    assert (cover.min_m, cover.max_m) == (2, 3)


def test_findings_and_the_summary_come_in_spanish(job):
    run = cli(*job, "--set", "language=es", "--set", "pressure.min_m=90")
    assert "Tuberías" in run.stdout
    assert "presión" in rasante.read_result(job[-1]).findings.set_index("rule")["message"]["pressure_min"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "cover.minimum_m=1"], ["cover.minimum_m", "cover.min_m"]),
        (["--set", "cover.min_m=5"], ["cover.min_m", "cover.max_m"]),
        (["--set", "slope.min_rising=-1", "--set", "hydraulics.headloss=darcy"], ["slope.min_rising", "colebrook"]),
        (["--set", "standard=iso"], ["iso", "general"]),
        (["--set", "fields.dn=DIAMETRO"], ["DIAMETRO", "project.gpkg"]),
        (["--basis", "nowhere.toml"], ["nowhere.toml"]),
        (["--nodes", "nowhere.shp"], ["nowhere.shp"]),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_leaves_the_earlier_result(job, options, words):
    job[-1].write_bytes(b"earlier")
    run = cli(*job, *options)
    assert run.exit_code == 2
    assert all(word in run.stderr for word in words), run.stderr
    assert job[-1].read_bytes() == b"earlier"
    assert sorted(path.name for path in job[-1].parent.iterdir()) == ["dem.tif", "out.gpkg", "project.gpkg"]


def test_a_network_off_the_terrain_is_refused(job):
    write_terrain(job[3], 100.0, (5000, 5000, 5100, 5100))
    run = cli(*job)
    assert (run.exit_code, job[-1].exists()) == (2, False)
    assert "terrain" in run.stderr


def test_an_input_is_never_the_output(job):
    before = job[1].read_bytes()
    assert cli(*job[:-1], job[1]).exit_code == 2
    with pytest.raises(rasante.OutputError, match="also an input"):
        rasante.design(job[1], job[3]).write(job[1])
    assert job[1].read_bytes() == before


@pytest.mark.parametrize(("failure", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)])
def test_a_write_that_fails_halfway_leaves_the_earlier_result(job, monkeypatch, failure, code):
    def fail(*arguments):
        raise failure

    job[-1].write_bytes(b"earlier")
    monkeypatch.setattr("rasante.writing.geopackage.layer_styles", fail)
    assert cli(*job).exit_code == code
    assert job[-1].read_bytes() == b"earlier"
    assert len(list(job[-1].parent.iterdir())) == 3


def test_z_is_in_the_unit_of_the_crs_and_lengths_are_in_metres(site):
    feet = layer(PIPES).crs.to_proj4().replace("+units=m", "+units=us-ft")
    result = rasante.design(
        layer(PIPES).to_crs(feet),
        site.terrain(PIPES),
        basis={"pipes": {"material": "pvc_o", "dn": 250, "pressure_class": "PN16", "role": "distribution"}},
    )
    assert result.nodes.geometry.z.tolist() == pytest.approx([98.875 / 0.3048006] * 2, abs=0.02)
    assert result.pipes["length_m"].item() == pytest.approx(500, abs=0.01)

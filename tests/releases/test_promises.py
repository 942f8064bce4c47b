"""Programs written against a release keep working, and what it stored opens whole."""

import json
import runpy
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pyogrio
import pytest
from pytest import approx

import rasante

HERE = Path(__file__).parent
each_release = pytest.mark.parametrize("release", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)


@pytest.fixture
def stored(release, tmp_path):
    with zipfile.ZipFile(release.with_suffix(".zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


@each_release
def test_nothing_public_is_gone(release):
    now = runpy.run_path(str(HERE / "record.py"))["surface"]()
    then = json.loads(release.read_text(encoding="utf-8"))
    assert [name for name in then if name not in now] == []
    assert {name: gone for name, parts in then.items() if (gone := set(parts) - set(now[name]))} == {}


@each_release
def test_a_stored_result_opens_whole_and_exports(stored):
    result = rasante.read_result(stored / "result.gpkg")
    for name in set(pyogrio.list_layers(stored / "result.gpkg")[:, 0]) - {"layer_styles", "rasante"}:
        written = pyogrio.read_info(stored / "result.gpkg", name)
        assert len(result.layers[name]) == written["features"]
        assert set(written["fields"]) <= set(result.layers[name].columns)
    assert (result.basis.standard, result.basis.cover.min_m) == ("algeciras", 1.2)
    rasante.export(stored / "result.gpkg", "inp", stored / "model.inp")
    assert "[PIPES]" in (stored / "model.inp").read_text()


@each_release
def test_a_stored_project_and_basis_still_design(stored):
    result = rasante.design(stored / "project.gpkg", stored / "dem.tif", basis=stored / "basis.toml")
    assert result.pipes[["flow_lps", "owner"]].to_numpy().tolist() == [[approx(30), "a'b"]]
    assert result.profile["cover_m"].min() == approx(1.2, abs=0.02)


@each_release
@pytest.mark.parametrize(("key", "value"), [("format", "999"), ("basis", "added_later = 1")])
def test_what_a_later_version_wrote_is_refused_by_name(stored, key, value):
    with closing(sqlite3.connect(stored / "result.gpkg")) as db, db:
        db.execute("update rasante set value = ? where key = ?", (value, key))
    with pytest.raises(rasante.InputError, match="pdate Rasante"):
        rasante.read_result(stored / "result.gpkg")

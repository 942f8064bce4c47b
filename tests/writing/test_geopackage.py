"""Small layers are written without GDAL. It must read them as it reads its own."""

import geopandas as gpd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

import rasante
from rasante.demo.valley import BASIS, PROJECT, TERRAIN, write_example
from rasante.writing import geopackage


def test_layers_written_through_sqlite_are_as_gdal_writes_them(tmp_path, monkeypatch):
    write_example(tmp_path, "en")
    result = rasante.design(tmp_path / PROJECT, tmp_path / TERRAIN, basis=tmp_path / BASIS)
    ours = result.write(tmp_path / "ours.gpkg")
    monkeypatch.setattr(geopackage, "_SMALL_ROWS", -1)
    gdals = result.write(tmp_path / "gdals.gpkg")
    spatial = [name for name, shape in pyogrio.list_layers(gdals) if shape]
    assert len(spatial) > 10
    for name in spatial:
        assert_geodataframe_equal(gpd.read_file(ours, layer=name), gpd.read_file(gdals, layer=name))
        told = [pyogrio.read_info(path, layer=name) for path in (ours, gdals)]
        assert all(told[0][key] == told[1][key] for key in ("geometry_type", "geometry_name")), name
        assert told[0]["total_bounds"] == pytest.approx(told[1]["total_bounds"], abs=1e-6)

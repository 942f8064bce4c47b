"""Layers into a styled GeoPackage 1.2."""

from __future__ import annotations

import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from rasante.model import fields
from rasante.model.version import FORMAT, VERSION
from rasante.writing.atomic import replacing
from rasante.writing.styles import layer_styles

ABOUT = "rasante"  # the table of keys and values that says what the file is
_STYLES = """create table layer_styles (
    id integer primary key autoincrement not null, f_table_catalog text(256), f_table_schema text(256),
    f_table_name text(256), f_geometry_column text(256), styleName text(30), styleQML text, styleSLD text,
    useAsDefault boolean, description text, owner text(30), ui text(30), update_time datetime)"""
_STYLE = """insert into layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName,
    useAsDefault, styleQML, styleSLD, description, owner) values ('', '', ?, 'geom', ?, ?, ?, '', ?, '')"""
_REGISTER = "insert into gpkg_contents (table_name, data_type, identifier, srs_id) values (?, 'attributes', ?, 0)"
_HASTE = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "OFF"}
_TYPES = {"f": "REAL", "i": "INTEGER", "O": "TEXT"}
_SMALL_ROWS = 1000  # an index speeds up nothing here, and its tables and triggers slow every opening of the file
_ROWS_AT_ONCE = 20_000


def write_geopackage(
    path: Path,
    side: Literal["input", "result"],
    layers: Mapping[str, pd.DataFrame],
    about: Mapping[str, str],
    language: str,
) -> None:
    """The layers of a project (``input``) or of a result. The file is stamped with the format's version."""
    known = {"findings": fields.layers("result")["findings"], **fields.layers(side)}
    stamps = {"format": str(FORMAT), "version": VERSION, "contents": side, **about}
    tables = {ABOUT: pd.DataFrame({"key": list(stamps), "value": list(stamps.values())})}
    styles = []
    with replacing(path, DataSourceError, DataLayerError) as draft, _unjournalled():
        for name, table in layers.items():
            shape = (known[name].geometry or "").replace("Z", " Z") or None
            if shape is None and all(dtype.kind in _TYPES for dtype in table.dtypes):
                tables[name] = table  # straight through SQLite is several times as fast
                continue
            indexed = side == "input" or len(table) > _SMALL_ROWS
            options = {"dataset_options": {"VERSION": "1.2"}, "layer_options": {"SPATIAL_INDEX": indexed}}
            pyogrio.write_dataframe(table, draft, name, "GPKG", geometry_type=shape, **options)
            key = name if side == "result" or name == "findings" else f"input_{name}"
            styles += [(name, *style) for style in layer_styles(known[name], table.columns, language, key)]
        with closing(sqlite3.connect(draft)) as db, db:
            db.executescript(f"pragma synchronous = off; pragma journal_mode = off; {_STYLES}")
            db.executemany(_STYLE, styles)
            for name, table in tables.items():
                _write_table(db, name, table)
            db.executemany(_REGISTER, [(name, name) for name in ("layer_styles", *tables)])


@contextmanager
def _unjournalled() -> Iterator[None]:
    """A draft needs no journal: it is flushed before it is moved into place, and thrown away if anything fails."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in _HASTE}
    pyogrio.set_gdal_config_options(_HASTE)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _write_table(db: sqlite3.Connection, name: str, table: pd.DataFrame) -> None:
    """SQLite stores NaN as null."""
    columns = "".join(f', "{column}" {_TYPES[dtype.kind]}' for column, dtype in table.dtypes.items())
    db.execute(f'create table "{name}" (fid INTEGER primary key autoincrement not null{columns})')
    values = [
        column.to_numpy(float) if column.dtype.kind == "f" else column.to_numpy(object, na_value=None)
        for _, column in table.items()
    ]
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = zip(*(column[first : first + _ROWS_AT_ONCE].tolist() for column in values), strict=True)
        db.executemany(f'insert into "{name}" values (null{", ?" * len(values)})', rows)

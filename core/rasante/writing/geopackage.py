"""Layers into a styled GeoPackage 1.2."""

from __future__ import annotations

import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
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


def write_geopackage(
    path: Path,
    side: Literal["input", "result"],
    layers: Mapping[str, pd.DataFrame],
    about: Mapping[str, str],
    language: str,
) -> None:
    """The layers of a project (``input``) or of a result. The file is stamped with the format's version."""
    known = fields.layers(side)
    with replacing(path, DataSourceError, DataLayerError) as draft, warnings.catch_warnings(action="ignore"):
        for name, table in layers.items():
            shape = (known[name].geometry or "").replace("Z", " Z") or None
            pyogrio.write_dataframe(table, draft, name, "GPKG", geometry_type=shape, dataset_options={"VERSION": "1.2"})
        with closing(sqlite3.connect(draft)) as db, db:
            db.execute("pragma synchronous = off")  # the whole file is flushed before it is moved into place
            db.execute(_STYLES)
            db.execute(f"create table {ABOUT} (fid integer primary key autoincrement not null, key text, value text)")
            db.executemany(
                "insert into gpkg_contents (table_name, data_type, identifier, srs_id) values (?, 'attributes', ?, 0)",
                [(name, name) for name in ("layer_styles", ABOUT)],
            )
            stamps = {"format": str(FORMAT), "version": VERSION, "contents": side, **about}
            db.executemany("insert into rasante (key, value) values (?, ?)", stamps.items())
            db.executemany(
                "insert into layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName,"
                " useAsDefault, styleQML, styleSLD, description, owner)"
                " values ('', '', ?, 'geom', ?, ?, ?, '', '', '')",
                [
                    (name, *style)
                    for name, table in layers.items()
                    if known[name].geometry
                    for style in layer_styles(
                        known[name], table.columns, language, name if side == "result" else f"input_{name}"
                    )
                ],
            )

"""A result GeoPackage that Rasante wrote."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from rasante.model import fields
from rasante.model.errors import InputError
from rasante.model.messages import Message
from rasante.model.version import FORMAT
from rasante.reading.vectors import layer_types


def read_result_file(path: Path) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Its layers, and its table of keys and values."""
    present = layer_types(path)
    about = dict(pyogrio.read_dataframe(path, layer="rasante").to_numpy()) if "rasante" in present else {}
    if about.get("contents") != "result":
        raise InputError(Message("not_a_result", file=path))
    if int(about["format"]) > FORMAT:
        raise InputError(Message("result_too_new", file=path, version=about["version"]))
    names = [name for name in fields.layers("result") if name in present]
    return {name: gpd.GeoDataFrame(pyogrio.read_dataframe(path, layer=name)) for name in names}, about

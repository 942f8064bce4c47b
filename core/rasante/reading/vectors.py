"""One vector layer from a file or a GeoDataFrame."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import pyogrio
import pyproj
from pyogrio.errors import DataLayerError, DataSourceError

from rasante.model.errors import InputError
from rasante.model.messages import Message

VectorSource: TypeAlias = gpd.GeoDataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Vector:
    name: str  # how messages refer to it
    features: gpd.GeoDataFrame  # indexed by feature number


def split_source(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """``FILE|layername=NAME``, as QGIS writes it, into its two parts."""
    path, *options = os.fspath(source).split("|")
    named = [option.removeprefix("layername=") for option in options if option.startswith("layername=")]
    if len(named) < len(options):
        raise InputError(Message("source_option", source=source))
    return Path(path), named[0] if named else None


def layer_types(path: Path) -> dict[str, str]:
    """Each layer's geometry type; empty for a plain table."""
    if not path.exists():
        raise InputError(Message("file_missing", file=path))
    try:
        with warnings.catch_warnings(action="ignore"):
            return {name: kind or "" for name, kind in pyogrio.list_layers(path)}
    except (DataSourceError, DataLayerError) as error:
        raise InputError(Message("vector_unreadable", file=path, cause=str(error).split(";")[0])) from None


def sibling(source: VectorSource, layer: str) -> str | None:
    """A layer of this name in the project that holds the pipes, if it is one."""
    if isinstance(source, gpd.GeoDataFrame):
        return None
    path, named = split_source(source)
    layers = {name.lower(): name for name in layer_types(path)}
    is_project = (named or "pipes").lower() == "pipes" and "pipes" in layers
    return f"{path}|layername={layers[layer]}" if is_project and layer in layers else None


def parse_crs(crs: Any) -> pyproj.CRS | None:
    try:
        return None if crs is None else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(Message("crs_unknown", crs=crs)) from None


def read_vector(source: VectorSource, role: str, shape: str, crs: pyproj.CRS | None) -> Vector:
    """The layer named, or called ``role``, or else the file's only one of this ``shape``.

    ``crs`` is for one that states none.
    """
    if isinstance(source, gpd.GeoDataFrame):
        name, features = role, source.reset_index(drop=True)
    else:
        path, layer = split_source(source)
        layers = layer_types(path)
        layer = _choose(path, layers, layer, role, shape)
        name = f"{path}|layername={layer}" if len(layers) > 1 else str(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                features = pyogrio.read_dataframe(path, layer=layer, fid_as_index=True, on_invalid="ignore")
        except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
            raise InputError(Message("vector_unreadable", file=name, cause=error)) from None
        if not isinstance(features, gpd.GeoDataFrame):
            raise InputError(Message("no_geometry", file=name))
    if features.crs is None or "undefined" in features.crs.name.lower():
        if crs is None:
            raise InputError(Message("crs_missing", file=name, option="--crs"))
        features = features.set_crs(crs, allow_override=True)
    return Vector(name, features)


def _choose(path: Path, layers: dict[str, str], named: str | None, role: str, shape: str) -> str:
    by_name = [name for name in layers if name.lower() == (named or role).lower()]
    fitting = [name for name, kind in layers.items() if shape in kind] if len(layers) > 1 else list(layers)
    if by_name or (named is None and len(fitting) == 1):
        return (by_name or fitting)[0]
    raise InputError(Message("layer_choice", file=path, role=named or role, layers=", ".join(layers)))

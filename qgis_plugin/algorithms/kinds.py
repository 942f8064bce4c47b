"""What each parameter of a command stands for in QGIS. The command line knows only texts and paths."""

from __future__ import annotations

import re
from typing import Any

from ..description import description

_SHAPES = {"pipes": "Line", "network": "Line", "nodes": "Point", "roads": "Line", "avoid": "Polygon"}
_METAVARS = {"LAYER": "", "LINES": "Line", "POINTS": "Point", "POLYGONS": "Polygon", "AREAS": "Polygon"}
_FILES = {"gpkg": "GeoPackage", "inp": "EPANET", "xlsx": "Excel"}


def kind_of(parameter: dict[str, Any]) -> str:
    """``layer``, ``terrain``, ``point``, ``crs``, ``format``, ``out``, ``folder``, ``file``, or else its own type."""
    name, metavar = parameter["name"], parameter["metavar"]
    if name in ("out", "plot"):
        return "folder" if metavar == "FOLDER" else "out"
    if shape_of(parameter) is not None:
        return "layer"
    special = {"DEM": "terrain", "X,Y": "point", "CRS": "crs", "FORMAT": "format"}.get(metavar.upper())
    return special or ("file" if parameter["type"] == "path" or suffix_of(parameter) else str(parameter["type"]))


def shape_of(parameter: dict[str, Any]) -> str | None:
    """The geometry of a parameter that is a layer: empty for any. None for other parameters."""
    name, known = parameter["name"], description()["input"]
    if parameter["many"] or parameter["type"] not in ("text", "path"):
        return None
    if name in _SHAPES:
        return _SHAPES[name]
    return _METAVARS.get(parameter["metavar"], (known[name]["geometry"] or "") if name in known else None)


def is_network(parameter: dict[str, Any]) -> bool:
    return parameter["name"] in ("pipes", "network") and not parameter["flag"]


def suffix_of(parameter: dict[str, Any]) -> str:
    found = re.search(r"\.([a-z]+)", parameter["metavar"])
    return found[1] if found else ""


def file_filter(*suffixes: str) -> str:
    names = dict.fromkeys(suffix.lstrip(".") for suffix in suffixes if suffix)
    return ";;".join(f"{_FILES.get(name, name.upper())} (*.{name})" for name in names)


def writes(parameters: dict[str, dict[str, Any]]) -> str:
    """``result``, ``project`` or nothing, for what a command's ``--out`` holds."""
    metavar = parameters["out"]["metavar"] if "out" in parameters else ""
    return "result" if metavar == "RESULT.gpkg" else "project" if metavar.endswith(".gpkg") else ""

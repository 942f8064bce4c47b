"""Where an EPANET model's nodes and links are, and in what CRS."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyproj

from rasante.model.arrays import Floats, Ints, offsets
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.lines import Lines
from rasante.model.messages import Message
from rasante.reading.crs import parse_crs
from rasante.reading.inp.text import InpText, Row

_NO_CRS = 'LOCAL_CS["EPANET map",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
GOLDEN_RAD = 2.39996  # a turn by this angle never points the same way twice


def model_crs(text: InpText, given: Any) -> tuple[pyproj.CRS, bool]:
    """The CRS that we wrote in the file, else the one given, else degrees if it says so; and whether it is known."""
    stated = re.search(r"^;@crs=(.+?)\s*$", text.text, re.MULTILINE) if ";@crs=" in text.text else None
    degrees = "EPSG:4326" if (text.option("BACK", "UNIT") or "").startswith("DEG") else None
    crs = parse_crs(stated[1] if stated else degrees if given is None else given)
    return crs or pyproj.CRS(_NO_CRS), crs is not None


def node_places(text: InpText, row_of: dict[str, int], ends: Ints, step: float) -> tuple[Floats, list[Finding]]:
    """A node with no coordinates is drawn a ``step`` from a neighbour."""
    xy = np.full((len(row_of), 2), np.nan)
    rows = [row for row in text.rows("COOR") if row.id in row_of]
    xy[[row_of[row.id] for row in rows]] = _numbers(text, rows)
    if not (count := int(np.isnan(xy[:, 0]).sum())):
        return xy, []
    pairs, turn = np.concatenate([ends, ends[:, ::-1]]), GOLDEN_RAD * np.arange(len(xy))
    aside = step * np.column_stack([1 + np.cos(turn) / 2, np.sin(turn)])
    while (lost := np.isnan(xy[:, 0])).any():
        known, new = pairs[~lost[pairs[:, 0]] & lost[pairs[:, 1]]].T
        if len(new):
            xy[new] = xy[known] + aside[new]
        else:
            xy[lost.argmax()] = xy[~lost].max(axis=0) + step if not lost.all() else 0.0
    message = Message("inp_no_coordinates", file=text.file, count=count)
    return xy, [Finding("coordinates_missing", "warning", message, value=count)]


def link_lines(text: InpText, row_of: dict[str, int], end_xy: Floats) -> Lines:
    rows, count = [row for row in text.rows("VERT") if row.id in row_of], len(end_xy)
    link = np.concatenate([np.arange(count), np.array([row_of[row.id] for row in rows], int), np.arange(count)])
    xy = np.concatenate([end_xy[:, 0], _numbers(text, rows), end_xy[:, 1]])[np.argsort(link, kind="stable")]
    return Lines(np.column_stack([xy, np.full(len(xy), np.nan)]), offsets(np.bincount(link)))


def _numbers(text: InpText, rows: list[Row]) -> Floats:
    found = []
    for row in rows:
        try:
            found.append(pair := (float(row.words[1]), float(row.words[2])))
            if not abs(pair[0]) + abs(pair[1]) < 1e12:
                raise ValueError
        except (ValueError, IndexError):
            about = {"file": text.file, "line": row.line + 1, "text": " ".join(row.words)[:120]}
            raise InputError(Message("inp_coordinates", **about)) from None
    return np.array(found).reshape(-1, 2)

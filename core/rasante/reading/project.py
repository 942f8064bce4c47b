"""Pipes, nodes and the other input layers as one project."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rasante.model import fields
from rasante.model.basis import Basis
from rasante.model.errors import InputError, Problems
from rasante.model.findings import Finding
from rasante.model.frame import LocalFrame
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.model.network import OPEN_TO_AIR, Project
from rasante.reading import geometry
from rasante.reading.attributes import read_attributes
from rasante.reading.sizes import sized
from rasante.reading.vectors import Vector, VectorSource, parse_crs, read_vector, sibling


def read_project(
    pipes: VectorSource, nodes: VectorSource | None, basis: Basis, crs: Any = None, *, bore_is_enough: bool = False
) -> Project:
    """``crs`` is for a file that states none. Hydraulics alone needs only a bore and a roughness."""
    crs, problems = parse_crs(crs), Problems()
    drawn = read_vector(pipes, "pipes", "Line", crs)
    nodes = sibling(pipes, "nodes") if nodes is None else nodes
    no_nodes = gpd.GeoDataFrame(geometry=[], crs=drawn.features.crs)
    vectors = {"pipes": drawn, "nodes": read_vector(no_nodes if nodes is None else nodes, "nodes", "Point", crs)}
    known = fields.layers("input")
    for name in basis.layers.keys() - (known.keys() - vectors.keys()):
        problems.add("layer_unknown", name=name, known=", ".join(known.keys() - vectors.keys()))
    for name in [name for name in known if name not in vectors]:
        if source := basis.layers.get(name) or sibling(pipes, name):
            vectors[name] = read_vector(source, name, known[name].geometry or "", crs)
    _check_mapping(basis, vectors, problems)
    defaults = {"pipes": {**basis.pipes.model_dump(), "status": "open"}}
    tables = {
        name: read_attributes(v, name, basis.fields, defaults.get(name, {}), problems) for name, v in vectors.items()
    }
    problems.refuse()

    names = tables["pipes"]["source_id"].to_numpy()
    shapes, row, findings = geometry.parts(drawn, "lines", names)
    if not len(shapes):
        raise InputError(Message("no_pipes", file=drawn.name))
    frame, lines, bow = geometry.local_lines(drawn, shapes)
    whole = np.flatnonzero(np.diff(lines.start) > 1)
    if not len(whole):
        raise InputError(Message("no_pipes", file=drawn.name))
    findings += geometry.left_out(drawn, names[np.setdiff1d(row, row[whole])])
    table = tables.pop("pipes").iloc[row[whole]].reset_index(drop=True).assign(bow_m=bow[whole])
    table, derived = sized(table, basis, drawn.name, bore_is_enough)
    points = _points(vectors["nodes"], tables.pop("nodes"), frame, findings)
    layers = {name: _shapes(vectors[name], other, frame) for name, other in tables.items()}
    return Project(frame, table, lines.take(whole), points, layers, (*findings, *derived))


def read_nodes(nodes: VectorSource, basis: Basis, crs: Any = None) -> Project:
    """A project that has no pipes yet."""
    vector, problems = read_vector(nodes, "nodes", "Point", parse_crs(crs)), Problems()
    table = read_attributes(vector, "nodes", basis.fields, {}, problems)
    problems.refuse()
    xy = shapely.get_coordinates(vector.features.geometry.to_numpy())
    if not len(xy):
        raise InputError(Message("no_nodes", file=vector.name))
    frame, findings = geometry.frame_around(vector, xy), list[Finding]()
    points = _points(vector, table, frame, findings)
    return Project(frame, pd.DataFrame(), Lines(np.zeros((0, 3)), np.zeros(1, np.int64)), points, {}, tuple(findings))


def _check_mapping(basis: Basis, vectors: dict[str, Vector], problems: Problems) -> None:
    known = [name for layer in fields.layers("input").values() for name in layer.fields]
    columns = [str(name) for vector in vectors.values() for name in vector.features.columns if name != "geometry"]
    for field, column in basis.fields.items():
        if field not in known:
            problems.add("field_unknown", field=field, known=some(known, 99))
        elif column.lower() not in map(str.lower, columns):
            problems.add(
                "column_missing", file=vectors["pipes"].name, field=field, column=column, columns=some(columns, 40)
            )


def _shapes(vector: Vector, table: pd.DataFrame, frame: LocalFrame) -> pd.DataFrame:
    def local(xyz: np.ndarray) -> np.ndarray:
        return np.column_stack([geometry.to_local(vector, xyz[:, :2], frame), xyz[:, 2:] * frame.z_unit_m])

    shapes = shapely.transform(vector.features.geometry.to_numpy(), local, include_z=None)
    return table.assign(geometry=shapes)[shapely.get_num_coordinates(shapes) > 0].reset_index(drop=True)


def _points(vector: Vector, table: pd.DataFrame, frame: LocalFrame, findings: list[Finding]) -> pd.DataFrame:
    shapes, row, empty = geometry.parts(vector, "points", table["source_id"].to_numpy())
    findings += empty
    xy = geometry.to_local(vector, shapely.get_coordinates(shapes), frame)
    points = table.iloc[row].reset_index(drop=True).assign(x=xy[:, 0], y=xy[:, 1])
    points["demand_lps"] /= np.bincount(row)[row]
    has_head, has_level = points["head_m"].notna(), points["level_m"].notna()
    implied = np.select([has_head | has_level, points["demand_lps"].notna()], ["reservoir", "demand"], "junction")
    kind = points["kind"].fillna(pd.Series(implied, points.index, object))

    problems = Problems()
    has_duty = points["curve"].notna() | points[["duty_flow_lps", "duty_head_m"]].notna().all(axis=1)
    for key, wrong in (
        ("pump_without_duty", (kind == "pump") & ~has_duty),
        ("prv_without_setting", (kind == "prv") & points["setting"].isna()),
        ("pin_without_level", (kind == "level_pin") & points["axis_m"].isna()),
    ):
        if wrong.any():
            problems.add(key, file=vector.name, features=some(points["source_id"][wrong]))
    problems.refuse()
    for point in points[kind.isin(OPEN_TO_AIR) & ~has_head & ~has_level].itertuples():
        message = Message("level_assumed", id=point.source_id)
        findings.append(Finding("level_assumed", "warning", message, point.source_id, x=point.x, y=point.y))
    return points.assign(kind=kind, axis_m=points["axis_m"].where(kind == "level_pin"))

"""Survey points, break lines and contours as a terrain: plane triangles between their vertices."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import Delaunay, QhullError, cKDTree

from rasante.model import fields
from rasante.model.arrays import Flags, Floats, Ints, spread
from rasante.model.basis import Basis
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.frame import transform, transformer
from rasante.model.messages import Message, some
from rasante.model.network import Project
from rasante.reading import geometry, spelling, units
from rasante.reading.selection import column_named
from rasante.reading.vectors import Vector, layers_beside, read_vector, split_source

HEIGHT_NAMES = (
    "z", "elev", "elevation", "contour", "cota", "elevacion", "cotaterreno", "cote", "elevacao", "altitude", "altitud",
    "altimetria", "ground", "terreno", "rl", "height", "level", "altura", "alt", "h",
)  # fmt: skip
LINE_STEP_M = 5.0  # lines get a vertex this often, so that triangles follow them and do not cut across
MOST_ADDED = 300_000
SPARSE_M = 50.0
ON_LINE_M = 2.0  # a line of surveyed points gives the ground this far to each side
FLAT_COSINE = np.cos(np.radians(20))  # a triangle with an angle over 160 degrees is all but a line
INLAND_M = 5.0  # a height of 0 that is further than this from the nearest other one is a missing one
FILLS = (0, -99, -100)


class Triangles:
    """Where a survey is one line of points, triangles join far points past near ones. There the line itself serves."""

    def __init__(self, name: str, xyz: Floats, longest_m: float) -> None:
        if len(xyz) < 3:
            raise InputError(Message("terrain_no_area", file=name))
        middle = xyz[:, :2].mean(axis=0)
        _, extent, axes = np.linalg.svd(xyz[:, :2] - middle, full_matrices=False)
        if extent[1] < 1e-4 * extent[0]:  # a straight line has no triangles until it has a point beside it
            xyz = np.vstack([xyz, [*(middle + axes[1] * (np.ptp(xyz[:, :2], axis=0).sum() + 2 * longest_m)), 0]])
        self.name, self.longest_m, self.z = name, longest_m, xyz[:, 2]
        try:
            self.mesh = Delaunay(xyz[:, :2])
        except (QhullError, ValueError):
            raise InputError(Message("terrain_no_area", file=name)) from None
        corners = self.mesh.points[self.mesh.simplices]
        a, b, self.side_m = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)).T
        self.poor = (self.side_m > longest_m) | (self.side_m**2 - a**2 - b**2 > 2 * a * b * FLAT_COSINE)
        self._sides_met: Floats = np.zeros(0)

    def height_m(self, xy: Floats, to_edge: bool = False) -> Floats:
        triangle = self.mesh.find_simplex(xy, tol=1e-6)
        affine = self.mesh.transform[triangle]
        share = np.einsum("ijk,ik->ij", affine[:, :2], xy - affine[:, 2])
        heights = (np.column_stack([share, 1 - share.sum(axis=1)]) * self.z[self.mesh.simplices[triangle]]).sum(axis=1)
        side = np.where(triangle >= 0, self.side_m[triangle], np.nan)
        heights[~(side <= self.longest_m)] = np.nan
        if len(rows := np.flatnonzero((triangle < 0) | self.poor[triangle])):
            pairs, tree = self._links
            point, link = tree.query_nearest(shapely.points(xy[rows]), ON_LINE_M, all_matches=False)
            rows, lines = rows[point], tree.geometries[link]
            part = shapely.line_locate_point(lines, shapely.points(xy[rows]), normalized=True)
            heights[rows] = (self.z[pairs[link]] * np.column_stack([1 - part, part])).sum(axis=1)
            side[rows] = shapely.length(lines)
        self._sides_met = self._sides_met if to_edge else side[~np.isnan(side)]
        return heights

    @cached_property
    def _pairs(self) -> Ints:
        first, others = self.mesh.vertex_neighbor_vertices
        pairs = np.column_stack([np.repeat(np.arange(len(self.z)), np.diff(first)), others])
        return pairs[pairs[:, 0] < pairs[:, 1]]

    @cached_property
    def _edges(self) -> tuple[Floats, shapely.STRtree]:
        ends = self.mesh.points[self._pairs]
        return ends, shapely.STRtree(shapely.linestrings(ends))

    @cached_property
    def _links(self) -> tuple[Ints, shapely.STRtree]:
        """At the rim and at poor triangles, the sides that join neighbours: no other point is nearer their middle."""
        doubtful = self.poor | (self.mesh.neighbors < 0).any(axis=1)
        pairs = self._pairs[np.isin(self._pairs, self.mesh.simplices[doubtful]).all(axis=1)]
        ends = self.mesh.points[pairs]
        length = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        clear = cKDTree(self.mesh.points).query(ends.mean(axis=1))[0]
        linked = (length <= self.longest_m) & (clear > 0.499 * length)
        return pairs[linked], shapely.STRtree(shapely.linestrings(ends[linked]))

    def kinks(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        (ends, tree), (pairs, links) = self._edges, self._links
        pieces = shapely.linestrings(np.stack([start, end], axis=1))
        piece, edge = tree.query(pieces, "intersects")
        along, side, gap = (end - start)[piece], ends[edge, 1] - ends[edge, 0], ends[edge, 0] - start[piece]
        turn = along[:, 0] * side[:, 1] - along[:, 1] * side[:, 0]
        crosses = np.abs(turn) > 1e-9
        parts = (gap[:, 0] * side[:, 1] - gap[:, 1] * side[:, 0])[crosses] / turn[crosses]
        beside, link = links.query(pieces, "dwithin", ON_LINE_M)
        beside, points = np.repeat(beside, 2), shapely.points(self.mesh.points[pairs[link].ravel()])
        abreast = shapely.line_locate_point(pieces[beside], points, normalized=True)
        return np.append(piece[crosses], beside), np.append(parts, abreast)

    def remarks(self) -> list[Finding]:
        sides, findings = self._sides_met, []
        if (sides > self.longest_m).any():
            message = Message("terrain_long_triangles", file=self.name, value=sides.max(), limit=self.longest_m)
            findings.append(Finding("terrain_coarse", "warning", message, value=sides.max(), limit=self.longest_m))
        elif len(sides) and (usual := float(np.median(sides))) > SPARSE_M:
            message = Message("terrain_sparse", file=self.name, value=usual)
            findings.append(Finding("terrain_coarse", "warning", message, value=usual, limit=SPARSE_M))
        return findings


def read_triangles(
    source: str | Path, project: Project, basis: Basis, crs: pyproj.CRS | None
) -> tuple[Triangles, list[Finding]]:
    """From the layer that is named, or else from every layer of the file that has heights."""
    path, named = split_source(source)
    spatial = [] if named else [name for name, shape in layers_beside(path).items() if shape]
    # The Z of a project's or a result's own layers is not the ground's.
    ours = {*fields.layers("input"), *fields.layers("result")} - {"ground"}
    heights = [name for name in spatial if name.lower() not in ours] or spatial
    sources = [f"{path}|layername={name}" for name in heights] if len(spatial) > 1 else [source]
    found, columns = [], []
    findings: list[Finding] = []
    for each in sources:
        vector = read_vector(each, "terrain", "Any", crs, basis.tables, {}, "--terrain-crs")
        columns += list(vector.table.columns)
        if len(xyz := _vertices(vector, project, basis, findings)):
            found.append(xyz)
    if not found:
        raise InputError(Message("terrain_no_heights", file=source, columns=some(columns, 20) or "-"))
    xyz = np.concatenate(found)
    for value in FILLS:
        if (missing := _stands_for_none(xyz, value)).any():
            message = Message("terrain_fill", file=source, value=value)
            findings.append(Finding("terrain_fill", "note", message, value=value))
            xyz = xyz[~missing]
    # Of two heights at one place, such as the top and the foot of a wall, the lower keeps the cover.
    xyz = xyz[np.argsort(xyz[:, 2], kind="stable")]
    xyz = xyz[np.unique(xyz[:, :2].round(3), axis=0, return_index=True)[1]]
    if len(project.lines):
        reach, plan = basis.terrain.max_triangle_m, project.lines.xyz[:, :2]
        near = ((xyz[:, :2] >= plan.min(axis=0) - reach) & (xyz[:, :2] <= plan.max(axis=0) + reach)).all(axis=1)
        xyz = xyz[near] if near.sum() > 1000 else xyz
    return Triangles(str(source), xyz, basis.terrain.max_triangle_m), findings


def _stands_for_none(xyz: Floats, value: float) -> Flags:
    """A shore line at 0 is one contour interval under the next."""
    there = xyz[:, 2] == value
    if there.all() or not there.any():
        return there & False
    others = xyz[~there]
    intervals = np.diff(np.unique(others[:, 2].round(3)))
    beside = others[cKDTree(others[:, :2]).query(xyz[there, :2])[1], 2]
    there[there] = np.abs(beside - value) > max(INLAND_M, 1.01 * intervals.min() if len(intervals) else 0)
    return there


def _vertices(vector: Vector, project: Project, basis: Basis, findings: list[Finding]) -> Floats:
    """In the local frame. A column that the basis names wins; then the shapes' Z; then a column of a usual name."""
    vector = _in_order(vector, project, findings)
    shapes, feature = shapely.get_parts(vector.shapes, return_index=True)
    xyz, part = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    column, unit = _height_column(vector, basis, has_z=bool(np.nan_to_num(xyz[:, 2]).any()))
    if column is not None:
        values = vector.table[column]
        if not pd.api.types.is_numeric_dtype(values):
            values = values.map(lambda value: spelling.number(value, vector.decimal))
        xyz[:, 2] = values.to_numpy(float, na_value=np.nan)[feature[part]]
    if not np.nan_to_num(xyz[:, 2]).any():
        return xyz[:0]
    findings += vector.findings
    xyz[:, 2] *= _unit_m(vector, unit or (vector.z_unit if column is None else None) or basis.terrain.unit, findings)
    known = np.isfinite(xyz).all(axis=1) & (xyz[:, 2] > -500) & (xyz[:, 2] < 8900)
    xyz, part = xyz[known], part[known]
    xyz[:, :2] = geometry.to_local(vector, xyz[:, :2], project.frame)
    on_line = np.flatnonzero(part[1:] == part[:-1])
    steps = xyz[on_line + 1] - xyz[on_line]
    length = np.hypot(*steps[:, :2].T)
    pieces = np.ceil(length / max(LINE_STEP_M, length.sum() / MOST_ADDED)).astype(np.int64).clip(1)
    segment, place = spread(pieces)
    return np.concatenate([xyz, xyz[on_line[segment]] + steps[segment] * (place / pieces[segment])[:, None]])


def _height_column(vector: Vector, basis: Basis, has_z: bool) -> tuple[str | None, str | None]:
    """Its name, and the unit that the name ends in."""
    if basis.terrain.field:
        column = column_named(vector, basis.terrain.field)
        if column is None and not has_z:
            return None, None
        if column is not None:
            return column, units.in_header(str(column), "z")[1]
    split = {column: units.in_header(str(column), "z") for column in vector.table.columns}
    for name in () if has_z else HEIGHT_NAMES:
        for column, (bare, unit) in split.items():
            if spelling.plain(bare) == name and vector.table[column].notna().any():
                return column, unit
    return None, None


def _unit_m(vector: Vector, unit: str | None, findings: list[Finding]) -> float:
    """Unless it is stated, heights are in the unit of the coordinates beside them."""
    crs = vector.features.crs
    if unit or crs.is_geographic:
        return units.factor("z", unit or "m") or 1.0
    axis = crs.axis_info[-1]
    if abs(axis.unit_conversion_factor - 1) > 0.01 and axis.direction != "up":
        message = Message("terrain_unit_of_crs", file=vector.name, unit=axis.unit_name)
        findings.append(Finding("terrain_unit", "warning", message))
    return float(axis.unit_conversion_factor)


def _in_order(vector: Vector, project: Project, findings: list[Finding]) -> Vector:
    """A table with no header has its northing first if only that puts its points by the network."""
    if not vector.order_assumed:
        return vector
    network = np.concatenate([project.lines.xyz[:, :2], project.nodes[["x", "y"]].to_numpy(float)])
    here = transform(transformer(project.frame.crs, vector.features.crs), project.frame.to_user(network[:1]))[0]
    xy = shapely.get_coordinates(vector.shapes)
    if 10 * np.hypot(*(xy[:, ::-1] - here).T).min() >= np.hypot(*(xy - here).T).min():
        return vector
    findings.append(Finding("columns_assumed", "note", Message("terrain_northing_first", file=vector.name)))
    shapes = shapely.transform(vector.shapes, lambda xyz: xyz[:, [1, 0, 2]], include_z=True)
    return replace(vector, features=vector.features.set_geometry(shapes, crs=vector.features.crs))

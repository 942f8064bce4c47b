"""Features' shapes as single parts in the local frame."""

from __future__ import annotations

import numpy as np
import pyproj
import shapely

from rasante.model.arrays import Floats, Ints, offsets
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.frame import LocalFrame, transform, transformer
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.reading.vectors import Vector

SAME_VERTEX_M = 0.01
WIDEST_M = 1_000_000.0
_TYPES = {"lines": (1, 2), "points": (0,)}


def parts(vector: Vector, shape: str, names: np.ndarray) -> tuple[np.ndarray, Ints, list[Finding]]:
    """The lines (or points) of a layer, and the row that each came from."""
    shapes = vector.features.geometry.to_numpy()
    if shape == "lines":
        several = shapely.get_num_geometries(shapes) > 1
        several &= shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes = shapes.copy()
        shapes[several] = shapely.line_merge(shapes[several], directed=True)
    found, row = shapely.get_parts(shapes, return_index=True)
    found, row = found[~shapely.is_empty(found)], row[~shapely.is_empty(found)]
    wrong = ~np.isin(shapely.get_type_id(found), _TYPES[shape])
    if wrong.any():
        raise InputError(Message(f"not_{shape}", file=vector.name, features=some(names[row[wrong]])))
    return found, row, left_out(vector, np.delete(names, row))


def left_out(vector: Vector, names: np.ndarray) -> list[Finding]:
    message = Message("no_shape", file=vector.name, features=some(names))
    return [Finding("geometry_empty", "warning", message, names[0], value=len(names))] if len(names) else []


def frame_around(vector: Vector, xy: Floats) -> LocalFrame:
    crs = vector.features.crs
    if crs.geodetic_crs is not None:
        lon_lat = transform(transformer(crs, crs.geodetic_crs), xy)
        if not (np.abs(lon_lat) <= (400, 100)).all():
            raise InputError(Message("crs_impossible", file=vector.name, crs=crs.name))
    return LocalFrame.around(crs, xy)


def to_local(vector: Vector, xy: Floats, frame: LocalFrame) -> Floats:
    crs = vector.features.crs
    try:
        local = frame.to_local(xy if crs == frame.crs else transform(transformer(crs, frame.crs), xy))
    except pyproj.exceptions.ProjError:
        local = np.full((1, 2), np.inf)
    if not np.isfinite(local).all() or (frame.centre_deg and (np.abs(local) > WIDEST_M).any()):
        raise InputError(Message("crs_impossible", file=vector.name, crs=crs.name))
    return local


def local_lines(vector: Vector, shapes: np.ndarray) -> tuple[LocalFrame, Lines, Floats]:
    """With no repeated vertices, so a line may be left with one. Also how far each strays from its drawn course."""
    xyz, line = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    frame = frame_around(vector, xyz[:, :2])
    local = to_local(vector, xyz[:, :2], frame)
    lines = Lines(np.column_stack([local, xyz[:, 2] * frame.z_unit_m]), offsets(np.bincount(line)))
    run = np.hypot(*lines.steps[:, :2].T)
    long = lines.segments[run > 100]
    strays = frame.to_local((xyz[long, :2] + xyz[long + 1, :2]) / 2) - (local[long] + local[long + 1]) / 2
    bow = np.zeros(len(lines))
    np.maximum.at(bow, line[long], np.hypot(*strays.T))
    keep = np.ones(len(xyz), bool)
    keep[lines.segments[run < SAME_VERTEX_M] + 1] = False
    return frame, lines.keep(keep), bow

"""The land between the nodes, on a square grid in the local frame."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy.ndimage import binary_dilation, distance_transform_edt

from rasante.model.arrays import Floats
from rasante.model.basis.economy import Route
from rasante.model.terrain import Terrain

CELLS = 300_000
FINEST_M = 2.0
BARRED = 1000.0  # times the price of pipe: land that is crossed only where there is no other way


@dataclass(frozen=True)
class Features:
    """Shapes in the local frame. A crossing's cost is for each time that the route meets it."""

    roads: Any = field(default_factory=lambda: np.zeros(0, object))
    avoid: Any = field(default_factory=lambda: np.zeros(0, object))
    crossings: Any = field(default_factory=lambda: np.zeros(0, object))
    crossing_cost: Floats = field(default_factory=lambda: np.zeros(0))


class Surface(NamedTuple):
    """Arrays are indexed by column (east), then row (north)."""

    corner: Floats  # the centre of the first cell
    cell_m: float
    height_m: Floats
    rise: Floats  # the ground's slope toward the east and toward the north
    factor: Floats  # on the price of a metre: off the roads, or off the terrain
    hindrance: Floats  # a further factor and a cost per metre, which stand in on the grid for exact shapes


def survey_land(terrain: Terrain, xy: Floats, margin: float, features: Features, rules: Route) -> Surface:
    """Around these places, by ``margin`` times their span."""
    reach = max(margin * float(np.hypot(*np.ptp(xy, axis=0))), 600 * margin)
    corner, span = xy.min(axis=0) - reach, np.ptp(xy, axis=0) + 2 * reach
    cell = max(float(np.sqrt(span.prod() / CELLS)), FINEST_M)
    shape = tuple(np.ceil(span / cell).astype(int) + 1)
    height = terrain.height_m(corner + cell * np.indices(shape).reshape(2, -1).T).reshape(shape)
    unknown = np.isnan(height)
    if unknown.any():
        height = np.nan_to_num(
            height[tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))]
        )

    def burnt(shapes: Any, values: Any = 1.0) -> Floats:
        if not len(shapes):
            return np.zeros(shape)
        grid = Affine(cell, 0, corner[0] - cell / 2, 0, cell, corner[1] - cell / 2)
        pairs = sorted(zip(shapes, np.broadcast_to(values, len(shapes)), strict=True), key=lambda pair: pair[1])
        return rasterize(pairs, shape[::-1], transform=grid, all_touched=True, dtype="float64").T

    factor = np.ones(shape)
    if len(features.roads):
        factor[burnt(shapely.buffer(features.roads, rules.road_width_m / 2)) == 0] = rules.off_road_factor
    factor[binary_dilation(unknown, np.ones((3, 3)))] = BARRED
    hindrance = np.stack([BARRED * burnt(features.avoid), burnt(features.crossings, features.crossing_cost) / cell], -1)
    rise = np.stack([np.gradient(height, cell, axis=axis) for axis in (0, 1)], axis=-1)
    return Surface(corner, cell, *map(np.ascontiguousarray, (height, rise, factor, hindrance)))

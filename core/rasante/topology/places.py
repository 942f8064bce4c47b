"""Where points fall on the network."""

from __future__ import annotations

import numpy as np
import shapely

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.network import Network


def plan_shapes(network: Network) -> np.ndarray:
    return shapely.linestrings(network.plan.xyz[:, :2], indices=network.plan.line)


def nearest_places(
    network: Network, shapes: np.ndarray, reach_m: float, among: Flags | None = None
) -> tuple[Ints, Ints, Floats]:
    """The shapes that have a pipe within reach, with the nearest pipe and the chainage on it."""
    rows = np.arange(len(network.pipes)) if among is None else np.flatnonzero(among)
    lines = plan_shapes(network)[rows]
    point, line = shapely.STRtree(lines).query_nearest(shapes, max(reach_m, 0.01), all_matches=False)
    return point, rows[line], shapely.line_locate_point(lines[line], shapely.centroid(shapes[point]))

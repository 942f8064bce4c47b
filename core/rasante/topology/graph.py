"""Reach and distance over edges given as pairs of nodes."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from rasante.model.arrays import Flags, Floats, Ints, best_in_group


def matrix(count: int, edges: Ints, length: Floats | None = None) -> csr_array:
    """Of parallel edges the shortest is kept: a sparse matrix would add them up."""
    weight = np.ones(len(edges)) if length is None else np.maximum(length, 1e-9)
    keep = best_in_group(edges[:, 0] * count + edges[:, 1], -weight)
    return csr_array((weight[keep], (edges[keep, 0].astype(np.int32), edges[keep, 1].astype(np.int32))), (count, count))


def components(count: int, edges: Ints) -> Ints:
    """A label for each node, shared by the nodes that are connected."""
    return np.asarray(connected_components(matrix(count, edges), directed=False)[1], np.int64)


def nearest(
    count: int, edges: Ints, length: Floats | None, origins: Flags, directed: bool = False
) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest origin (infinite if there is none), and that origin."""
    if not origins.any():
        return np.full(count, np.inf), np.full(count, -1)
    graph, rows = matrix(count, edges, length), np.flatnonzero(origins)
    distance, _, origin = dijkstra(graph, directed, rows, return_predecessors=True, min_only=True)
    return distance, np.maximum(origin, -1)

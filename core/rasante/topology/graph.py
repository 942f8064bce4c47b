"""Reach and distance over edges given as pairs of nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rasante.model.arrays import Flags, Floats, Ints, best_in_group

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def matrix(count: int, edges: Ints, length: Floats | None = None) -> csr_array:
    """Of parallel edges the shortest is kept: a sparse matrix would add them up."""
    from scipy.sparse import csr_array  # slow to import, and solving an EPANET model needs none of it

    weight = np.ones(len(edges)) if length is None else np.maximum(length, 1e-9)
    keep = best_in_group(edges[:, 0] * count + edges[:, 1], -weight)
    return csr_array((weight[keep], (edges[keep, 0].astype(np.int32), edges[keep, 1].astype(np.int32))), (count, count))


def components(count: int, edges: Ints) -> Ints:
    """A label for each node, shared by the nodes that are connected."""
    root, (one, other) = np.arange(count), np.asarray(edges, np.int64).T
    while (apart := one != other).any():
        one, other = one[apart], other[apart]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(higher := root[root], root):
            root = higher
        one, other = root[one], root[other]
    return (np.cumsum(root == np.arange(count)) - 1)[root]


def nearest(
    count: int, edges: Ints, length: Floats | None, origins: Flags, directed: bool = False
) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest origin (infinite if there is none), and that origin."""
    if not origins.any():
        return np.full(count, np.inf), np.full(count, -1)
    from scipy.sparse.csgraph import dijkstra

    graph, rows = matrix(count, edges, length), np.flatnonzero(origins)
    distance, _, origin = dijkstra(graph, directed, rows, return_predecessors=True, min_only=True)
    return distance, np.maximum(origin, -1)

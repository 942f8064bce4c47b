"""The high points and low points of a laid network, junctions included, and how marked each one is."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.compiled import compiled
from rasante.model.design import Design
from rasante.model.network import OPEN_TO_AIR
from rasante.profile.sawtooth import LEVEL_M
from rasante.topology.graph import matrix


def extremes(design: Design, high: bool, pipes: Flags) -> pd.DataFrame:
    """The summits (or sags) of the chosen pipes, but none where water is open to the air.

    Columns: ``pipe``, ``chainage_m``, ``node`` (or -1), ``legs`` (the chosen pipes that meet there), and
    ``prominence_m``: how far the pipe drops from a summit before it climbs to a higher one.
    """
    network, axis = design.network, design.stations.axis
    nodes = len(network.nodes)
    vertex = np.arange(len(axis.xyz)) + nodes
    vertex[axis.first], vertex[axis.last] = network.ends.T
    segments = axis.segments[pipes[axis.line[axis.segments]]]
    rows = np.concatenate([segments, segments + 1])
    count = nodes + len(vertex)
    row_of, level = np.zeros(count, np.int64), np.zeros(count)
    row_of[vertex[rows]], level[vertex[rows]] = rows, axis.xyz[rows, 2] * (1 if high else -1)
    graph = matrix(count, np.column_stack([vertex[rows], np.roll(vertex[rows], len(segments))]))
    # Rounded, so that the last digit does not choose between two summits on one terrace.
    prominence = _prominence(np.argsort(-level.round(6), kind="stable"), level, graph.indptr, graph.indices)
    prominence[:nodes][network.is_kind(*OPEN_TO_AIR)] = 0
    found = np.flatnonzero(prominence > LEVEL_M)
    return pd.DataFrame(
        {
            "pipe": axis.line[row_of[found]],
            "chainage_m": axis.chainage_m[row_of[found]],
            "node": np.where(found < nodes, found, -1),
            "legs": np.bincount(vertex[rows], minlength=count)[found],
            "prominence_m": prominence[found],
        }
    )


def turning_points(design: Design, high: bool) -> pd.DataFrame:
    """The extremes of the mains that trap air (or water), with a ``reason``. An end with an outlet traps nothing."""
    network = design.network
    found = extremes(design, high, network.is_main)
    node = found["node"].to_numpy()
    is_end = (found["legs"] == 1).to_numpy()
    blind = network.is_kind("junction") & network.is_kind(*OPEN_TO_AIR).any()
    # A pump's check valve shuts the foot of a rising main.
    blind = (blind | (network.is_kind("pump") & (not high))) & (network.degree == 1)
    if not network.is_main.all():
        whole = extremes(design, high, np.ones(len(network.pipes), bool))["node"].to_numpy()
        blind[whole[whole >= 0]] |= network.degree[whole[whole >= 0]] > 1
    reason = np.where(is_end & (network.degree[node] == 1), "end", "point")
    return found.assign(reason=np.char.add("high_" if high else "low_", reason))[~is_end | blind[node]]


@compiled
def _prominence(order: Ints, level: Floats, first: Ints, neighbours: Ints) -> Floats:
    """Lower a water level over the graph: a summit's island ends where it joins that of a higher one."""
    peak = np.full(len(order), -1)
    rank = np.argsort(order)
    prominence = np.zeros(len(order))
    for vertex in order:
        peak[vertex] = own = vertex
        for other in neighbours[first[vertex] : first[vertex + 1]]:
            if peak[other] < 0:
                continue
            top = np.int64(other)
            while peak[top] != top:
                peak[top] = peak[peak[top]]
                top = peak[top]
            if top != own:
                lower, own = (top, own) if rank[top] > rank[own] else (own, top)
                prominence[lower], peak[lower] = level[lower] - level[vertex], own
        prominence[own] = level[own] - level[vertex]
    return prominence

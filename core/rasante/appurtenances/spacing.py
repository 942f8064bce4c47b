"""Air valves between the summits: at marked changes of slope, and wherever a main runs too far without one."""

from __future__ import annotations

from bisect import bisect, insort
from itertools import pairwise

import numpy as np
import pandas as pd

from rasante.model.arrays import Floats
from rasante.model.design import Design
from rasante.model.lines import Lines
from rasante.model.network import OPEN_TO_AIR
from rasante.topology.chains import cut_at_ties, find_chains
from rasante.topology.graph import components

LOOK_M = 60.0  # slopes are compared over this length either side, so that a ripple is no change of slope
APART_M = 150.0  # a change of slope this near to a vent needs none of its own
BESIDE_M = 2.0  # a valve keeps this far from a junction


def between_summits(design: Design, vents: pd.DataFrame) -> pd.DataFrame:
    """Trunks first; a branch counts its distance from the nearest vent on its trunk."""
    network, axis, most = design.network, design.stations.axis, design.basis.air_valves.max_spacing_m
    chains = cut_at_ties(network, find_chains(network), np.zeros(len(network.nodes), bool))
    walk = chains.walk(axis.start)
    route = Lines(axis.xyz[walk.rows], walk.start)
    length = axis.plan_length_m[chains.pipe]
    leave = np.cumsum(length)
    leave -= (leave - length)[chains.start[:-1]][chains.chain]
    enter, passed = leave - length, chains.nodes(network)

    vented = network.is_kind(*OPEN_TO_AIR).copy()
    vented[vents["node"][vents["node"] >= 0].to_numpy(np.int64)] = True
    stops: list[list[float]] = [[] for _ in range(len(chains))]
    for entry, side in zip(*np.nonzero(vented[passed]), strict=True):
        stops[chains.chain[entry]].append((enter, leave)[side][entry])
    for entry, along in zip(
        np.argsort(chains.pipe)[vents["pipe"].to_numpy(np.int64)], vents["chainage_m"], strict=True
    ):
        stops[chains.chain[entry]].append(leave[entry] - along if chains.backward[entry] else enter[entry] + along)
    crests: list[list[tuple[float, bool]]] = [[] for _ in range(len(chains))]
    for chain, along, falls in zip(*_crests(route, design.basis.air_valves.slope_change), strict=True):
        crests[chain].append((along, falls))

    mains = network.ends[network.is_main]
    part = components(len(network.nodes), mains)
    part_length = np.bincount(part[mains[:, 0]], axis.plan_length_m[network.is_main], part.max() + 1)
    to_vent = np.full(len(network.nodes), np.nan)
    found = []
    for chain in np.flatnonzero(network.is_main[chains.pipe[chains.start[:-1]]]):
        own = slice(chains.start[chain], chains.start[chain + 1])
        nodes, at = np.append(passed[own, 0], passed[own, 1][-1]), np.append(0.0, leave[own])
        beyond = [s for s in (-to_vent[nodes[0]], at[-1] + to_vent[nodes[-1]]) if np.isfinite(s)]
        there = sorted(stops[chain] + beyond)
        added = _at_crests(there, crests[chain])
        spaced = _spaced(there, at, most, part_length[part[nodes[0]]] > most)
        for along, falls in [*added, *((along, None) for along in spaced)]:
            entry = own.start + min(bisect(at.tolist(), along), len(at) - 1) - 1
            backward = chains.backward[entry]
            reason = "spacing" if falls is None else "descent_steepens" if falls != backward else "climb_flattens"
            found.append((chains.pipe[entry], leave[entry] - along if backward else along - enter[entry], -1, reason))
        if there := sorted(there + spaced):
            after = np.searchsorted(there, at)
            padded = np.array([-np.inf, *there, np.inf])
            to_vent[nodes] = np.fmin(to_vent[nodes], np.minimum(at - padded[after], padded[after + 1] - at))
    return pd.DataFrame(found, columns=["pipe", "chainage_m", "node", "reason"])


def _crests(route: Lines, marked: float) -> tuple[np.ndarray, Floats, np.ndarray]:
    """Where the slope drops markedly and keeps its sign, most marked first: chain, distance, and if it falls."""
    inner = np.intersect1d(route.segments, route.segments + 1)
    chain, along, level = route.line[inner], route.chainage_m[inner], route.xyz[inner, 2]
    back, ahead = np.minimum(along, LOOK_M), np.minimum(route.plan_length_m[chain] - along, LOOK_M)
    before = (level - route.at(chain, along - back)[:, 2]) / back
    after = (route.at(chain, along + ahead)[:, 2] - level) / ahead
    flatter, steeper = np.sort(np.abs([before, after]), axis=0)
    is_crest = (
        (before - after >= marked)
        & (before * after > 0)
        & (steeper >= 2 * flatter)
        & (np.minimum(back, ahead) > LOOK_M / 2)
    )
    order = np.flatnonzero(is_crest)[np.argsort((after - before)[is_crest].round(5), kind="stable")]
    return chain[order], along[order], after[order] < 0


def _at_crests(vents: list[float], crests: list[tuple[float, bool]]) -> list[tuple[float, bool]]:
    """The crests that have no vent near. They are added to ``vents``."""
    added = []
    for along, falls in crests:
        k = bisect(vents, along)
        if all(abs(along - other) > APART_M for other in vents[max(k - 1, 0) : k + 1]):
            insort(vents, along)
            added.append((along, falls))
    return added


def _spaced(vents: list[float], nodes_at: Floats, most_m: float, needs_one: bool) -> list[float]:
    """Evenly between the vents of a chain. Those before its start or past its end are on other chains."""
    length = nodes_at[-1]
    stops = sorted({min([0.0, *vents]), *vents, max([length, *vents])})
    found: list[float] = []
    for low, high in pairwise(stops):
        if high - low <= most_m + 0.01:
            continue
        inset = min(BESIDE_M, length / 2)
        first, last = (min(inset, max(low + most_m, 0)), max(length - inset, min(high - most_m, length)))
        count = int(np.ceil((high - low - 0.01) / most_m)) - 1
        found += sorted(set(np.clip(np.linspace(low, high, count + 2)[1:-1], first, last).tolist()))
    return found if found or vents or not needs_one else [length / 2]

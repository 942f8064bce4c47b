"""The air that gathers behind summits with no vent, and the head that it costs."""

from __future__ import annotations

import numpy as np

from rasante.appurtenances.reaches import Reaches
from rasante.appurtenances.sweeping import velocities
from rasante.hydraulics.limits import least_pressure_m
from rasante.model.arrays import Flags, Floats, Ints, best_in_group
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.network import OPEN_TO_AIR
from rasante.topology.graph import nearest

LEVEL = -1e-9  # a level reach holds air as a falling one does


def fall_beyond_m(reaches: Reaches, vertex: Ints) -> Floats:
    """How far the pipe falls from these vertices, with the flow, before it climbs again."""
    drop = -reaches.lines.steps[:, 2]
    falling = np.flatnonzero(drop > LEVEL)
    falling = falling[np.lexsort((-falling, reaches.z[reaches.ends[falling, 0]]))]
    fall = [0.0] * len(reaches.z)
    for (top, foot), height in zip(reaches.ends[falling].tolist(), drop[falling].tolist(), strict=True):
        fall[top] = max(fall[top], height + fall[foot])
    return np.array(fall)[vertex]


def air_locks(design: Design, reaches: Reaches, unvented: Ints, vented: Ints) -> list[Finding]:
    """A pocket costs about its own height in head. Along a path the heights add up, against the head to spare.

    Source: May, Allen and Nelson, as a bound: it takes each pocket to fill its whole descent, uncompressed.
    """
    network = design.network
    if not len(unvented):
        return []
    lost = _lost_m(design, reaches, unvented, vented)
    start, end = reaches.ends.T
    along = reaches.lines.chainage_m[reaches.lines.segments + 1]
    static, running = (design.stations.at(name, reaches.pipe, along) for name in ("static_pressure_m", "pressure_m"))
    beyond_nodes = np.full(len(reaches.z) - len(network.nodes), np.nan)
    water_m = np.append(network.water_level_m, beyond_nodes)[end] - reaches.z[end]
    least_m = np.append(least_pressure_m(network, design.basis), beyond_nodes)[end]
    # In a descent the pipe gains what the pocket takes, so only a climb or an outlet can run out of head.
    spare = np.fmin(static - np.nan_to_num(water_m), running - least_m)
    locked = (lost > 0) & (lost > spare) & (spare > 0)
    downstream = np.zeros(len(reaches.z), bool)
    downstream[end[locked]] = True
    first = np.flatnonzero(locked & ~downstream[start])
    worst = first[best_in_group(reaches.pipe[first], (lost - spare)[first])]
    return network.at_pipes(
        reaches.pipe[worst], "air_lock", "warning", chainage_m=along[worst], value=lost[worst], limit=spare[worst]
    )


def _lost_m(design: Design, reaches: Reaches, unvented: Ints, vented: Ints) -> Floats:
    """By reach: the height of all the pockets between the last source or station and its end."""
    network, count = design.network, len(reaches.z)
    drop, speed, needed = velocities(design, reaches)
    keeps_air: Flags = (drop > LEVEL) & ~((speed > needed) & (drop > 0))
    fresh = np.zeros(count, bool)
    fresh[: len(network.nodes)] = network.is_kind(*OPEN_TO_AIR, "pump", "prv")
    hops = nearest(count, reaches.ends, None, fresh, directed=True)[0][reaches.ends[:, 0]]
    order = np.argsort(hops, kind="stable")[: np.isfinite(hops).sum()]
    has_air, has_vent = (np.isin(np.arange(count), each).tolist() for each in (unvented, vented))
    at_vertex, lost, restarts = [0.0] * count, [0.0] * len(drop), fresh.tolist()
    columns = (order, *reaches.ends[order].T, drop[order], keeps_air[order])
    for reach, start, end, height, keeps in zip(*(column.tolist() for column in columns), strict=True):
        pocket = keeps and has_air[start] and not has_vent[start]
        lost[reach] = (0.0 if restarts[start] else at_vertex[start]) + (height if pocket else 0.0)
        at_vertex[end] = max(at_vertex[end], lost[reach])
        has_air[end] = has_air[end] or pocket
    return np.array(lost)

"""Line valves: where they go, their type, and the places beside them that fall or rise."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from rasante.appurtenances.overrides import given
from rasante.appurtenances.reaches import Reaches
from rasante.appurtenances.runs import BESIDE_M, PLACE, Runs, crossed_by_mains, evenly, places
from rasante.appurtenances.stock import by_table, pipe_values
from rasante.model.arrays import Flags, Floats, best_in_group
from rasante.model.design import Design
from rasante.model.findings import Finding

STUB_M = 10.0  # a branch this short has no valve of its own, and may lengthen a sector by as much
CROSSING_M = 10.0  # from the edge of what is crossed to the valve
TAP_M = 1.0  # from a valve to the air valve or drain beside it
LOOK_M = 30.0


def line_valve_places(design: Design) -> pd.DataFrame:
    """The engineer's, those at crossings, and more wherever a sector is still longer than the spacing."""
    network, most = design.network, _spacing_m(design)
    valves = pd.concat([given(design, "valve"), _at_crossings(design)], ignore_index=True)
    if np.isinf(most).all():
        return valves
    reaches = Reaches(design, valves)
    chosen = np.zeros(len(most), bool)
    chosen[reaches.pipe[np.append(_excess_m(design, reaches) > 0.01, False)[reaches.sector]]] = True
    if not (chosen := chosen & np.isfinite(most)).any():
        return valves
    runs = Runs(network, chosen)
    stops, barred = runs.stops(reaches.is_boundary, valves), runs.barred(design)
    tied = np.bincount(network.ends[~chosen].ravel(), minlength=len(network.nodes)) > 0
    found = []
    for chain in range(len(runs)):
        nodes, at = runs.nodes(chain)
        length, spacing, there = at[-1], most[runs.first_pipe(chain)], stops[chain]
        inset = min(BESIDE_M, length / 2)
        for node, along in ((nodes[0], inset), (nodes[-1], length - inset)):
            is_stub = length < STUB_M and network.degree[nodes[[0, -1]]].min() == 1
            if tied[node] and not is_stub and all(abs(along - other) > STUB_M for other in there):
                there.append(along)
                found.append((*runs.place(chain, along, BESIDE_M)[:2], "branch"))
        tied[nodes] = True
        # A valve that steps aside from a node must still be within the spacing.
        step = spacing - 2 * BESIDE_M * (len(nodes) > 2)
        for low, high in pairwise(sorted({0.0, *there, length})):
            if high - low > spacing + 0.01:
                between = evenly(low, high, step, barred[chain])
                found += [(*runs.place(chain, along, BESIDE_M)[:2], "spacing") for along in between]
    return pd.concat([valves, places(found)], ignore_index=True)


def specified_valves(design: Design, valves: pd.DataFrame) -> pd.DataFrame:
    rules, dn = design.basis.line_valves, pipe_values(design, valves, "dn")
    bypass = np.where(dn > rules.bypass_above_dn, by_table("valve", "bypass_dn", "bypass_up_to_dn", dn), np.nan)
    kind = np.where(dn >= rules.butterfly_from_dn, "butterfly", "gate")
    return design.placed("LV", valves.assign(kind=kind, dn=dn, bypass_dn=bypass))


def long_sectors(design: Design, reaches: Reaches) -> list[Finding]:
    """A finding on the longest reach of each sector that has too few valves."""
    if np.isinf(_spacing_m(design)).all():
        return []
    excess, inside = _excess_m(design, reaches), np.flatnonzero(reaches.open)
    long = excess > 2 * STUB_M
    pipe = reaches.pipe[inside[best_in_group(reaches.sector[inside], reaches.length_m[inside])]][long]
    span = reaches.span_m[long]
    return design.network.at_pipes(pipe, "line_valve_missing", "warning", value=span, limit=span - excess[long])


def beside(design: Design, valves: pd.DataFrame, falling: bool) -> pd.DataFrame:
    """The places next to these valves where a main falls away from them, or else climbs."""
    inline = valves[valves["node"] < 0]
    pipe, along = inline["pipe"].to_numpy(np.int64), inline["chainage_m"].to_numpy(float)
    legs = np.flatnonzero(np.isin(design.network.ends.ravel(), valves["node"].to_numpy(np.int64)))
    at_node = legs % 2 * design.network.plan.plan_length_m[legs // 2]
    way = np.concatenate([np.ones(len(pipe)), -np.ones(len(pipe)), 1 - 2 * (legs % 2)])
    pipe, along = np.concatenate([pipe, pipe, legs // 2]), np.concatenate([along, along, at_node])
    found, falls, climbs = stepped(design, pipe, along, way)
    # Between a branch's valve and its tee there is no pipe to speak of.
    end = design.network.ends[pipe, (way > 0).astype(np.int64)]
    room = np.where(way > 0, design.network.plan.plan_length_m[pipe] - along, along)
    roomy = (room > 2 * BESIDE_M) | (design.network.degree[end] == 2)
    return found.assign(reason="line_valve")[PLACE][
        (falls if falling else climbs) & roomy & design.network.is_main[pipe]
    ]


def stepped(design: Design, pipe: np.ndarray, along: Floats, way: Floats) -> tuple[pd.DataFrame, Flags, Flags]:
    """The places one step along these pipes, and whether the pipe goes on falling there, or climbing."""
    axis = design.stations.axis
    room = np.where(way > 0, axis.plan_length_m[pipe] - along, along)
    tap = along + way * np.minimum(TAP_M, room / 2)
    here, there, far = (axis.at(pipe, at)[:, 2] for at in (along, tap, along + way * np.minimum(LOOK_M, room)))
    found = pd.DataFrame({"pipe": pipe, "chainage_m": tap, "node": -1})
    return found, (there < here - 1e-6) & (far < here), (there > here + 1e-6) & (far > here)


def _spacing_m(design: Design) -> Floats:
    rules = design.basis.line_valves
    return np.where(design.network.is_main, rules.max_spacing_m or np.inf, rules.distribution_spacing_m or np.inf)


def _excess_m(design: Design, reaches: Reaches) -> Floats:
    """How much longer each sector is than the closest spacing of its pipes."""
    inside = np.flatnonzero(reaches.open)
    most = np.full(len(reaches.span_m), np.inf)
    limit = _spacing_m(design)[reaches.pipe[inside]]
    # The stub of a street's valve does not make a main's sector a street's.
    long = reaches.length_m[inside] > 2 * BESIDE_M
    np.minimum.at(most, reaches.sector[inside][long], limit[long])
    return reaches.span_m - most


def _at_crossings(design: Design) -> pd.DataFrame:
    """One on each side of what a main crosses. Crossings that are close together share a pair."""
    crossed, kinds = crossed_by_mains(design), design.basis.line_valves.at_crossings
    if crossed is None:
        return places([])
    crossed, plan = crossed[crossed["kind"].isin(kinds)], design.network.plan
    edges = crossed["pipe"], crossed["start_m"] - CROSSING_M, crossed["end_m"] + CROSSING_M
    zones: list[list[float]] = []
    for row, low, high in sorted(zip(*edges, strict=True)):
        if zones and zones[-1][0] == row and low < zones[-1][2] + 2 * STUB_M:
            zones[-1][2] = max(zones[-1][2], high)
        else:
            zones.append([row, low, high])
    found = {
        (int(row), float(np.clip(at, inset, length - inset)), "crossing")
        for row, *ends in zones
        for length in [plan.plan_length_m[int(row)]]
        for inset in [min(BESIDE_M, length / 2)]
        for at in ends
    }
    return places(sorted(found))

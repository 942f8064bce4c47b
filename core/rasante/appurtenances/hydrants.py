"""Hydrants, so that no point of a street is more than half their spacing from one."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.overrides import given
from rasante.appurtenances.runs import BESIDE_M, Runs, places
from rasante.appurtenances.stock import station_values
from rasante.model.arrays import Flags, Floats
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.topology.graph import nearest

CLEAR_M = 2 * BESIDE_M  # from a junction, which leaves room for the branch's valve


def hydrant_places(design: Design) -> pd.DataFrame:
    network, own = design.network, given(design, "hydrant")
    spacing, feeds = design.basis.hydrants.max_spacing_m, _feeds(design)
    if spacing is None or not feeds.any():
        return own
    runs, distance, found = Runs(network, feeds), _to_hydrant_m(design, own), []
    radius = spacing / 2 - CLEAR_M
    for chain in range(len(runs)):
        nodes, at = runs.nodes(chain)
        spare = spacing / 2 - distance[nodes]
        covered = sorted(zip((at - spare)[spare > 0], (at + spare)[spare > 0], strict=True))
        reached, added = 0.0, []
        for low, high in [*covered, (at[-1], np.inf)]:
            if (gap := min(low, at[-1]) - reached) > 0.01:
                count = int(np.ceil(gap / (2 * radius)))
                added += (reached + (np.arange(count) + 0.5) * gap / count).tolist()
            reached = max(reached, high)
        found += [(*runs.place(chain, along, CLEAR_M)[:2], "spacing") for along in added]
        if added:
            distance[nodes] = np.minimum(distance[nodes], np.abs(at[:, None] - added).min(axis=1) + CLEAR_M)
    return pd.concat([own, places(found)], ignore_index=True)


def specified_hydrants(design: Design, hydrants: pd.DataFrame) -> pd.DataFrame:
    pressure = station_values(design, hydrants, "pressure_m") - (
        station_values(design, hydrants, "ground_m") - station_values(design, hydrants, "axis_m")
    )
    return design.placed("HY", hydrants.assign(dn=design.basis.hydrants.dn, ground_pressure_m=pressure))


def hydrant_findings(design: Design, hydrants: pd.DataFrame) -> list[Finding]:
    """The street that is farthest from a hydrant, if any is too far, and hydrants on pipes that are too small."""
    network, rules = design.network, design.basis.hydrants
    if rules.max_spacing_m is None:
        return []
    pipe, dn = hydrants["pipe"].to_numpy(np.int64), network.pipes["dn"].to_numpy()
    small = dn[pipe] < rules.min_pipe_dn
    about = {"chainage_m": hydrants["chainage_m"].to_numpy()[small], "value": dn[pipe[small]]}
    findings = network.at_pipes(pipe[small], "hydrant_pipe", "warning", limit=rules.min_pipe_dn, **about)
    # Halfway between two hydrants is the farthest point. A pipe with one along it has been spaced already.
    farthest = (_to_hydrant_m(design, hydrants)[network.ends].sum(axis=1) + network.plan.plan_length_m) / 2
    farthest[pipe[(hydrants["node"] < 0).to_numpy()]] = 0
    # A side street that may have no hydrant of its own is served from a whole spacing away.
    limit = np.where(_feeds(design), 0.5, 1.0) * rules.max_spacing_m
    if len(far := np.flatnonzero(~network.is_main & (farthest > limit + CLEAR_M))):
        worst = far[[np.argmax((farthest - limit)[far])]]
        value = np.where(np.isfinite(farthest[worst]), farthest[worst], np.nan)
        about = {"value": value, "limit": limit[worst], "count": len(far), "dn": rules.min_pipe_dn}
        findings += network.at_pipes(worst, "hydrant_missing", "warning", **about)
    return findings


def _feeds(design: Design) -> Flags:
    pipes = design.network.pipes
    large = (pipes["dn"] >= design.basis.hydrants.min_pipe_dn) & (pipes["status"] != "closed")
    return ~design.network.is_main & large.to_numpy()


def _to_hydrant_m(design: Design, hydrants: pd.DataFrame) -> Floats:
    """From each node, along the pipes."""
    network, length = design.network, design.network.plan.plan_length_m
    pipe, along = hydrants["pipe"].to_numpy(np.int64), hydrants["chainage_m"].to_numpy(float)
    origin = len(network.nodes)
    ties = np.column_stack([np.full(2 * len(pipe), origin), network.ends[pipe].T.ravel()])
    lengths = np.concatenate([length, along, length[pipe] - along])
    return nearest(origin + 1, np.vstack([network.ends, ties]), lengths, np.arange(origin + 1) == origin)[0][:origin]

"""An existing main's air valves and drains against those that it needs."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
import pandas as pd

from rasante.appurtenances.air_valves import air_valve_places, summits
from rasante.appurtenances.drains import drain_places
from rasante.appurtenances.extremes import turning_points
from rasante.appurtenances.overrides import given, without_given
from rasante.appurtenances.pockets import air_locks, fall_beyond_m
from rasante.appurtenances.reaches import Reaches
from rasante.appurtenances.runs import PLACE, Runs
from rasante.appurtenances.spacing import between_summits
from rasante.appurtenances.stock import station_values
from rasante.appurtenances.sweeping import carries_air
from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding, Severity
from rasante.model.messages import some
from rasante.model.network import OPEN_TO_AIR
from rasante.topology.graph import nearest

SURVEY_M = 0.02  # a summit or sag that stands out less than this is within a survey's error
FLAT_REACH_M = 300.0  # along a flat top, a valve at the summit's level serves it from this far


def review_valves(design: Design) -> Design:
    """Findings on what is missing and what does no good, and the layer of missing air valves in order of need."""
    valves = given(design, "valve")
    reaches = Reaches(design, valves)
    vents, drains = given(design, "air_valve"), given(design, "drain")
    tops, sags = summits(design), turning_points(design, high=False)
    bare_tops, bare_sags = _unserved(design, tops, vents), _unserved(design, sags, drains)

    between = between_summits(design, pd.concat([vents[PLACE], bare_tops[PLACE]]))
    between = between[between["reason"].isin(design.basis.air_valves.required)]
    missing = _ranked(design, reaches, pd.concat([bare_tops, between[PLACE]], ignore_index=True))
    findings = [*_missing_air_valves(design, missing), *_missing_drains(design, bare_sags, valves, reaches)]

    tapped = Reaches(design, valves, vents[["pipe", "chainage_m"]])
    findings += air_locks(design, tapped, *(tapped.vertex_at(each, shut=False) for each in (bare_tops, vents)))

    blank = without_given(design, "air_valve", "drain")
    useful = _paired(design, air_valve_places(blank, valves, reaches).query("reason != 'spacing'"), vents)[1]
    useful |= _spaces(design, vents, bare_tops)
    findings += _useless(design, vents[~useful], "air_valve_useless")
    findings += _useless(
        design, drains[~_paired(design, drain_places(blank, valves, reaches), drains)[1]], "drain_useless"
    )
    return design.with_layers(missing_air_valves=missing).with_findings(findings)


def _doubt_m(design: Design) -> Floats:
    """By pipe, the least summit or sag that is the pipe's own, and no ripple of the terrain or of a survey."""
    follows, noise = (design.stations[name][design.stations.start[:-1]] for name in ("follows", "noise_m"))
    return np.maximum(np.where(follows, design.basis.levels.ripple_m, SURVEY_M), noise)


def _paired(design: Design, needs: pd.DataFrame, valves: pd.DataFrame) -> tuple[Flags, Flags]:
    """Which needs are met, and which valves meet one: from close by along the pipe, or along a flat at its level."""
    if needs.empty or valves.empty:
        return np.zeros(len(needs), bool), np.zeros(len(valves), bool)
    reaches = Reaches(design, valves.iloc[:0], pd.concat([needs[PLACE[:2]], valves[PLACE[:2]]]))
    count, run = len(reaches.z), np.hypot(*reaches.lines.steps[:, :2].T)
    need, valve = (reaches.vertex_at(each, shut=False) for each in (needs, valves))
    origin = nearest(count, reaches.ends, run, np.isin(np.arange(count), need))[1][reaches.ends]
    flat = np.abs(reaches.z[reaches.ends] - reaches.z[origin]).max(axis=1) <= _doubt_m(design)[reaches.pipe]

    def reached(these: Ints, those: Ints) -> Flags:
        origins = np.isin(np.arange(count), those)
        close = nearest(count, reaches.ends, run, origins)[0][these] <= design.basis.levels.valve_reach_m + 0.01
        return close | (nearest(count, reaches.ends[flat], run[flat], origins)[0][these] <= FLAT_REACH_M)

    return reached(need, valve), reached(valve, need)


def _unserved(design: Design, extremes: pd.DataFrame, valves: pd.DataFrame) -> pd.DataFrame:
    marked = extremes[extremes["prominence_m"] > _doubt_m(design)[extremes["pipe"].to_numpy(np.int64)]]
    return marked[~_paired(design, marked, valves)[0]]


def _ranked(design: Design, reaches: Reaches, missing: pd.DataFrame) -> pd.DataFrame:
    """Summits before slopes; then where air stays; then by the height of the pocket that could form."""
    at_summit = missing["prominence_m"].notna().to_numpy()
    fall = np.where(at_summit, fall_beyond_m(reaches, reaches.vertex_at(missing, shut=False)), 0.0)
    swept = carries_air(design, reaches, missing)
    order = np.lexsort((-missing["prominence_m"].fillna(0).to_numpy(float), -fall.round(3), swept, ~at_summit))
    table = missing.assign(
        rank=np.argsort(order) + 1,
        fall_m=fall,
        air=np.where(swept, "swept", "stays"),
        pressure_m=station_values(design, missing, "pressure_m"),
    )
    return design.placed("MV", table).sort_values("rank", ignore_index=True)


def _missing_air_valves(design: Design, missing: pd.DataFrame) -> list[Finding]:
    at_summit = missing["prominence_m"].notna().to_numpy()
    is_known = ~design.stations["assumed"][design.stations.start[missing["pipe"].to_numpy()]]
    grave = at_summit & is_known & (missing["air"] == "stays").to_numpy()
    groups: list[tuple[Flags, Severity, str]] = [
        (grave, "error", "summit_unvented"),
        (at_summit & ~grave, "warning", "summit_unvented"),
        (~at_summit, "warning", "run_unvented"),
    ]
    findings = []
    for chosen, severity, key in groups:
        pipe, along, rank, fall = (
            missing[name].to_numpy()[chosen] for name in ("pipe", "chainage_m", "rank", "fall_m")
        )
        about = {"chainage_m": along, "rank": rank, "value": fall, "count": len(missing)}
        findings += design.network.at_pipes(pipe, "air_valve_missing", severity, key, **about)
    return findings


def _missing_drains(design: Design, sags: pd.DataFrame, valves: pd.DataFrame, reaches: Reaches) -> list[Finding]:
    network = design.network
    pipe, along, depth = (sags[name].to_numpy() for name in ("pipe", "chainage_m", "prominence_m"))
    findings = network.at_pipes(pipe, "drain_missing", "warning", "sag_undrained", chainage_m=along, value=depth)
    sectors = drain_places(design, valves, reaches).query("reason == 'sector'")
    if len(sectors):
        names = network.pipes["id"].to_numpy()[sectors["pipe"].to_numpy(np.int64)]
        about = {"count": len(sectors), "ids": some(names), "chainage_m": sectors["chainage_m"].to_numpy(float)[:1]}
        pipe = sectors["pipe"].to_numpy(np.int64)[:1]
        findings += network.at_pipes(pipe, "drain_missing", "warning", "sectors_undrained", **about)
    return findings


def _spaces(design: Design, vents: pd.DataFrame, bare_tops: pd.DataFrame) -> Flags:
    """The valves that keep the spacing. One near a junction may keep that of the branch."""
    network, most = design.network, design.basis.air_valves.max_spacing_m
    needed = np.zeros(len(vents), bool)
    if not network.is_main.any():
        return needed
    runs = Runs(network, network.is_main)
    stops = [sorted(each) for each in runs.stops(network.is_kind(*OPEN_TO_AIR), pd.concat([vents, bare_tops]))]
    for row, (entry, along) in enumerate(zip(runs.entry[vents["pipe"]], vents["chainage_m"], strict=True)):
        if entry < 0:
            continue
        chain = runs.chains.chain[entry]
        at = runs.leave[entry] - along if runs.chains.backward[entry] else runs.enter[entry] + along
        nodes, nodes_at = runs.nodes(chain)
        there = [0.0, *stops[chain], nodes_at[-1]]
        k = bisect_left(there, at - 1e-6, 1)
        branches = (network.degree[nodes] > 2) & (nodes_at >= there[k - 1]) & (nodes_at <= there[k + 1])
        needed[row] = there[k + 1] - there[k - 1] > most or branches.any()
    return needed


def _useless(design: Design, valves: pd.DataFrame, rule: str) -> list[Finding]:
    """Only on mains with known levels: elsewhere the engineer may know a summit or sag that the data does not."""
    pipe, along = valves["pipe"].to_numpy(np.int64), valves["chainage_m"].to_numpy(float)
    judged = design.network.is_main[pipe] & ~design.stations["assumed"][design.stations.start[pipe]]
    return design.network.at_pipes(pipe[judged], rule, "note", chainage_m=along[judged])

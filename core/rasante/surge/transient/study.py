"""Every run that a design needs, and their joint envelope."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rasante.model.arrays import Floats
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.messages import Message, some
from rasante.surge.transient.events import Case, given_case, natural_cases
from rasante.surge.transient.history import choose_probes
from rasante.surge.transient.layout import ASSUMED_RPM, Layout, pump_rotors
from rasante.surge.transient.protection import device_findings, device_layer, given_protection, protected
from rasante.surge.transient.run import Run, simulate
from rasante.surge.transient.timing import COARSE_MEAN
from rasante.surge.transient.vessel import Proposal, size_vessel
from rasante.surge.verdicts import closure_assumed
from rasante.surge.zones import Zones


def study_transients(design: Design, zones: Zones) -> tuple[Design, Floats, Floats]:
    """The design with the runs' tables and findings, then the highest and the lowest head at each station.

    Those are NaN where nothing was calculated: with no steady state, or out of reach of the events that were given.
    """
    settings, profile = design.basis.surge, design.stations
    if not zones.live.any():
        unknown = np.full(len(profile), np.nan)
        return design.with_findings([_note("surge_not_modelled", "surge_no_flow")]), unknown, unknown
    layout = Layout.of(zones)
    given = given_protection(layout)
    probes = choose_probes(zones, given.index.to_numpy(np.int64))
    cases = [given_case(layout)] if settings.events else natural_cases(layout)
    runs: list[Run] = []
    proposals: list[Proposal] = []
    for case in cases:
        case.sites = protected(case.sites, case.layout, given)
        for system, node in case.systems().items():
            runs.append(simulate(case, system, node, probes))
            if settings.size_vessel and case.links["power_row"].any():
                proposals.append(size_vessel(case, system, runs[-1], given, probes))

    highest, lowest = _envelope(len(profile), runs)
    if not settings.events:
        # Water that is still has no natural event, and so no surge.
        still = np.where(zones.live[profile["pipe"]], profile["head_m"], np.nan)
        highest, lowest = np.fmax(highest, still), np.fmin(lowest, still)
    if not runs:
        return design, highest, lowest

    tried = [proposal.run for proposal in proposals if proposal.run is not None]
    if tried:
        with_vessel = _envelope(len(profile), tried)
        design = design.with_stations(vessel_max_head_m=with_vessel[0], vessel_min_head_m=with_vessel[1])
    devices = device_layer(design, given, [run.devices for run in runs], "given")
    proposed = [
        device_layer(design, each.vessels, [each.run.devices], "proposed") for each in proposals if each.run is not None
    ]
    names = design.network.nodes["id"].to_numpy()
    design = design.with_layers(
        surge_runs=pd.DataFrame([{"event": r.event, "node_id": names[r.node], **r.facts} for r in [*runs, *tried]]),
        surge_history=pd.concat([run.history for run in [*runs, *tried]], ignore_index=True),
        surge_devices=pd.concat([devices, *proposed], ignore_index=True),
    )
    findings = [*device_findings(design, devices), *_run_findings(design, runs), *_assumptions(cases, runs)]
    return design.with_findings([*findings, *(f for each in proposals for f in each.findings)]), highest, lowest


def _envelope(count: int, runs: list[Run]) -> tuple[Floats, Floats]:
    highest, lowest = np.full(count, np.nan), np.full(count, np.nan)
    for run in runs:
        highest[run.rows] = np.fmax(highest[run.rows], run.highest_m)
        lowest[run.rows] = np.fmin(lowest[run.rows], run.lowest_m)
    return highest, lowest


def _note(rule: str, key: str, **values: object) -> Finding:
    return Finding(rule, "note", Message(key, **values))


def _run_findings(design: Design, runs: list[Run]) -> Iterator[Finding]:
    worst = max(runs, key=lambda run: run.facts["mean_speed_change_pct"])
    mean, most = worst.facts["mean_speed_change_pct"], max(run.facts["max_speed_change_pct"] for run in runs)
    about = {"value": mean, "most": most, "step": worst.facts["time_step_s"]}
    yield design.network.at_node(
        worst.node, "surge_grid", "warning" if mean > 100 * COARSE_MEAN else "note", None, **about
    )
    for run in runs:
        if not run.settled:
            yield design.network.at_node(run.node, "surge_unsettled", "warning", value=run.facts["duration_s"])


def _assumptions(cases: list[Case], runs: list[Run]) -> Iterator[Finding]:
    layout = cases[0].layout
    zones, design = layout.zones, layout.zones.design
    network, events = design.network, design.basis.surge.events
    untimed = any(each.kind == "valve_closure" and each.time_s is None and each.curve is None for each in events)
    if untimed or any(run.event == "closure" for run in runs):
        yield from closure_assumed(design)

    inertia, _, unknown = pump_rotors(zones)
    trips = np.isin(zones.pumps[:, 1], cases[-1].links["end"][cases[-1].links["power_row"] > 0])
    rpm = network.nodes["speed_rpm"].to_numpy(float)
    for node, value, estimated in zip(zones.pumps[trips, 1], inertia[trips], unknown[trips], strict=True):
        if estimated or np.isnan(rpm[node]):
            key = "surge_inertia" if estimated else "surge_speed"
            yield network.at_node(
                node, "surge_inertia", "note", key, value=value, rpm=np.nan_to_num(rpm[node]) or ASSUMED_RPM
            )

    devices = layout.links["node"][layout.links["end"] < len(network.nodes)]
    if len(frozen := devices[~network.is_kind("pump", "prv", "check_valve")[devices]]):
        yield _note("surge_not_modelled", "surge_valves_frozen", ids=some(network.nodes["id"].iloc[frozen]))
    if (lost := layout.unchecked & (network.degree[network.ends[:, 0]] > 2)).any():
        yield _note("surge_not_modelled", "surge_checks_open", ids=some(network.pipes["id"][lost]))
    if "max_pressure_m" in design.stations:
        yield _note("surge_not_modelled", "surge_one_scenario")

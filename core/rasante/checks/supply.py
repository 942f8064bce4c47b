"""The rules on flow and on the pressure that reaches each node."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rasante.hydraulics.circuit import Circuit
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.messages import Message
from rasante.model.network import SOURCES

FLOWING_LPS = 1e-3


def supply_findings(design: Design) -> Iterator[Finding]:
    network = design.network
    if not (network.is_kind(*SOURCES) | (network.nodes["demand_lps"] < 0)).any():
        yield Finding("no_source", "note", Message("no_source"))
        return
    circuit, unsolved = Circuit.of(network), np.isnan(design.pipes["flow_lps"])
    yield from network.at_pipes(np.flatnonzero(unsolved & ~circuit.live_pipes), "disconnected", "error")
    if (unsolved & circuit.live_pipes).any():
        yield Finding("unbalanced", "error", Message("unbalanced"))
        return
    yield from _velocities(design)
    yield from _demands(design)
    yield from _devices(design)
    if design.profile is not None:
        pressure = design.profile["pressure_m"]
        yield from design.stretches("above_hydraulic_grade", "error", -pressure - 0.01, value=pressure, limit=0.0)


def _velocities(design: Design) -> Iterator[Finding]:
    limits, speed, at_pipes = design.basis.velocity, design.pipes["velocity_ms"], design.network.at_pipes
    slow = np.flatnonzero((speed < limits.min_ms) & (design.network.pipes["status"] != "closed") & np.any(speed > 0))
    fast = np.flatnonzero(speed > limits.max_ms)
    # Most streets of a town run slowly, and their size is set by the standard's minimum.
    if len(streets := slow[~design.network.is_main[slow]]) > 1:
        slow, slowest = (
            slow[design.network.is_main[slow]],
            streets[[np.where(speed > 0, speed, np.inf)[streets].argmin()]],
        )
        about = {"value": speed[slowest], "limit": limits.min_ms, "count": len(streets)}
        yield from at_pipes(slowest, "velocity_min", "note", "velocity_min_many", **about)
    yield from at_pipes(slow, "velocity_min", "note", value=speed[slow], limit=limits.min_ms)
    yield from at_pipes(fast, "velocity_max", "warning", value=speed[fast], limit=limits.max_ms)


def _demands(design: Design) -> Iterator[Finding]:
    network, pressure = design.network, design.nodes["pressure_m"]
    demand, asked = network.nodes["demand_lps"].to_numpy(), network.nodes["min_pressure_m"].to_numpy()
    closed = np.isnan(network.water_level_m)
    draws = (demand > 0) | (network.is_kind("demand", "hydrant") & ~(demand < 0))
    least = np.where(np.isnan(asked) & draws, design.basis.pressure.min_m, asked)
    for node in np.flatnonzero(closed & (pressure < least - 0.005)):
        yield network.at_node(node, "pressure_min", "error", value=pressure[node], limit=least[node])
    for node in np.flatnonzero((np.abs(demand) > 0) & np.isnan(design.nodes["head_m"])):
        yield network.at_node(node, "disconnected", "error", "demand_unsolved", value=demand[node])
    above_ground = design.nodes["head_m"] - network.nodes["ground_m"].to_numpy()
    for node in np.flatnonzero(closed & (demand < 0) & (above_ground > 0.5)):
        yield network.at_node(node, "spring_back_pressure", "warning", value=above_ground[node], limit=0.0)


def _devices(design: Design) -> Iterator[Finding]:
    network, nodes = design.network, design.nodes
    for node in np.flatnonzero(network.is_kind("reservoir") & (nodes["demand_lps"] > FLOWING_LPS)):
        yield network.at_node(node, "source_backflow", "warning", value=nodes["demand_lps"][node], limit=0.0)
    for node in np.flatnonzero(network.is_kind("pump") & (nodes["flow_lps"] < FLOWING_LPS)):
        yield network.at_node(node, "pump_idle", "warning", value=nodes["head_m"][node] - nodes["head_in_m"][node])

    tank, most = network.is_kind("break_tank"), design.basis.pressure.float_valve_max_m
    spare = nodes["head_in_m"] - network.water_level_m
    on_float = np.fmax(nodes["static_head_in_m"], nodes["head_in_m"]) - network.water_level_m
    for node in np.flatnonzero(tank & (on_float > most)):
        yield network.at_node(node, "float_valve_head", "warning", value=on_float[node], limit=most)
    for node in np.flatnonzero(tank & (spare < -0.005)):
        yield network.at_node(node, "tank_not_filled", "error", value=-spare[node], limit=0.0)
    for node in np.flatnonzero(tank & (nodes["flow_lps"] < -FLOWING_LPS)):
        yield network.at_node(node, "tank_overflows", "warning", value=-nodes["flow_lps"][node], limit=0.0)

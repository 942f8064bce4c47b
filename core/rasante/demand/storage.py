"""The volume that each tank needs for the zone that it supplies."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.hydraulics.scenarios import demand_lps
from rasante.model.arrays import Floats, Ints
from rasante.model.design import Design
from rasante.model.network import SOURCES
from rasante.topology.graph import nearest


def size_tanks(design: Design) -> Design:
    """The stated hours of the zone's mean demand, with a reserve for fire where it has hydrants.

    A node belongs to the tank or reservoir that is nearest upstream of it, and a tank's zone includes those of the
    tanks that it fills. Source: Algeciras supply standard, 4.7.
    """
    network, basis = design.network, design.basis
    tanks = np.flatnonzero(network.is_kind("tank"))
    if not len(tanks):
        return design
    nodes, count = network.nodes, len(network.nodes)
    pumps = np.flatnonzero(nodes["draws_from"] >= 0)
    shut = (network.pipes["status"] == "closed").to_numpy()
    edges = np.vstack([network.ends[~shut], np.column_stack([nodes["draws_from"].to_numpy()[pumps], pumps])])
    lengths = np.append(network.plan.plan_length_m[~shut], np.zeros(len(pumps)))
    source = nearest(count, edges, lengths, network.is_kind(*SOURCES), directed=True)[1]
    own = np.bincount(source + 1, _daily_m3(design), count + 1)[tanks + 1]
    flow = np.append(design.pipes["flow_lps"][~shut], np.zeros(len(pumps)))
    daily = _with_tanks_filled(own, tanks, source[edges[:, 0]], edges[:, 1], flow)
    hydrants = np.flatnonzero(network.is_kind("hydrant"))
    if "hydrants" in design.layers:
        hydrants = np.append(hydrants, network.ends[design.layers["hydrants"]["pipe"].to_numpy(np.int64), 1])
    fire = basis.fire.at_once * basis.fire.flow_lps * 3.6 * basis.fire.duration_h * np.isin(tanks, source[hydrants])

    needed = daily * basis.tanks.storage_h / 24 + fire
    least = daily * basis.tanks.min_storage_h / 24 if basis.tanks.min_storage_h else needed
    sizes = nodes.reindex(columns=["diameter_m", "max_level_m", "min_level_m"]).iloc[tanks].astype(float)
    has = (np.pi / 4 * sizes["diameter_m"] ** 2 * (sizes["max_level_m"] - sizes["min_level_m"].fillna(0))).to_numpy()
    table = nodes.iloc[tanks][["id", "x", "y"]].assign(
        daily_m3=daily,
        passed_on_m3=daily - own,
        fire_reserve_m3=fire,
        required_m3=needed,
        least_m3=least,
        volume_m3=has,
    )
    findings = [
        network.at_node(node, "tank_volume", "warning" if volume < floor else "note", value=volume, limit=wanted)
        for node, volume, wanted, floor in zip(tanks, has, needed, least, strict=True)
        if volume < wanted
    ]
    return design.with_layers(tanks=pd.DataFrame(table[needed > 0])).with_findings(findings)


def _with_tanks_filled(own_m3: Floats, tanks: Ints, feeder: Ints, end: Ints, flow_lps: Floats) -> Floats:
    """Each pipe brings water from its ``feeder`` to its ``end``. Feeders share a tank as they share its inflow."""
    inlets = np.isin(end, tanks) & (feeder != end) & (feeder >= 0)
    filled, feeder = np.searchsorted(tanks, end[inlets]), feeder[inlets]
    flow = np.nan_to_num(np.abs(flow_lps[inlets])) + 1e-9
    share = flow / np.bincount(filled, flow, len(tanks))[filled]
    by_tank = np.isin(feeder, tanks)
    filled, feeder, share = filled[by_tank], np.searchsorted(tanks, feeder[by_tank]), share[by_tank]
    total, passed = own_m3, own_m3
    for _ in range(len(tanks) - 1):  # each round hands the demand one tank further up
        passed = np.bincount(feeder, share * passed[filled], len(tanks))
        total = total + passed
    return total


def _daily_m3(design: Design) -> Floats:
    """By the hours of the scenarios if they make a schedule, and otherwise from the mean demand."""
    network, basis = design.network, design.basis
    shifts = [
        np.nan_to_num(demand_lps(name, case, network, basis)).clip(0) * case.hours * 3.6
        for name, case in basis.scenarios.items()
        if case.hours and not case.hydrants
    ]
    mean = network.nodes.get("mean_demand_lps", network.nodes["demand_lps"]).to_numpy(float)
    return np.sum(shifts, axis=0) if shifts else np.nan_to_num(mean).clip(0) * 86.4

"""Fire flow: each hydrant in turn, on one open model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rasante.hydraulics.circuit import Circuit
from rasante.hydraulics.limits import consumes
from rasante.hydraulics.model import Model
from rasante.hydraulics.scenarios import named
from rasante.hydraulics.simulation import ROUNDS, Simulation
from rasante.model.arrays import Floats, Ints
from rasante.model.basis import Basis
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.messages import Message
from rasante.model.network import OPEN_TO_AIR, Network
from rasante.model.progress import Progress, silent

MOST_LPS = 1000.0  # the search for the available flow ends here
CLOSE = 0.04  # once a step of that search is this small, the step itself is good to a few parts in a thousand
TRIALS = 14
SETTLED = 0.05  # of the fire's flow: Newton's method then leaves an error of about its square


def hydrant_nodes(network: Network, basis: Basis) -> Ints:
    """The nodes that the basis lists, or else the hydrants that were drawn."""
    if basis.fire.hydrants:
        return np.flatnonzero(named(network, basis.fire.hydrants, "fire.hydrants", ~network.is_kind(*OPEN_TO_AIR)))
    also = network.nodes["also"].str.contains("hydrant").to_numpy(bool) & ~network.is_kind(*OPEN_TO_AIR)
    return np.flatnonzero(network.is_kind("hydrant") | also)


def running_together(xy: Floats, at_once: int) -> Ints:
    """A row for each hydrant: itself, then the nearest others."""
    rows = []
    for row, place in enumerate(xy):
        apart = np.hypot(*(xy - place).T).round(3)
        apart[row] = -1
        rows.append(np.argsort(apart, kind="stable")[:at_once])
    return np.array(rows, np.int64).reshape(len(xy), min(at_once, len(xy)))


def with_fire_flow(design: Design, progress: Progress = silent) -> Design:
    """At the hydrants that were drawn and at those that the design placed, on top of the design's demands."""
    basis, network = design.basis, design.network
    if not basis.fire.run:
        return design
    hydrants = drawn_hydrants(design, hydrant_nodes(network, basis))
    circuit = Circuit.of(network, level_m=design.nodes["axis_m"])
    # Demands do not give way in a fire: that would flatter the network.
    fixed = basis.model_copy(update={"hydraulics": basis.hydraulics.model_copy(update={"pressure_driven": False})})
    model = Model.of(circuit, design.pipes["length_m"], design.pipes["minor_loss_k"], fixed)
    placed = design.layers.get("hydrants", pd.DataFrame({"reason": []}))
    if not basis.fire.hydrants and len(placed := placed[placed["reason"] != "given"]):
        pipe, along = placed["pipe"].to_numpy(), placed["chainage_m"].to_numpy()
        ground, point = design.stations.at("ground_m", pipe, along), len(model.points) + np.arange(len(pipe))
        model, _ = model.tapped(pipe, part_as_drawn(network, pipe, along), ground)
        hydrants = pd.concat([hydrants, placed[["id", "x", "y"]].assign(point=point, level_m=ground)])
    if not len(model.used_links):
        return design
    with model.simulation() as simulation:
        return try_hydrants(design, simulation, hydrants, ROUNDS if len(model.floats) else 1, progress)


def part_as_drawn(network: Network, pipe: Ints, chainage_m: Floats) -> Floats:
    part = chainage_m / network.plan.plan_length_m[pipe].clip(1e-9)
    return np.where(network.pipes["as_drawn"].to_numpy()[pipe], part, 1 - part)


def drawn_hydrants(design: Design, nodes: Ints) -> pd.DataFrame:
    """A hydrant's pressure is measured at the ground."""
    level = design.network.nodes["ground_m"].to_numpy()[nodes]
    return design.network.nodes[["id", "x", "y"]].iloc[nodes].assign(point=nodes, level_m=level)


def try_hydrants(
    design: Design, simulation: Simulation, hydrants: pd.DataFrame, rounds: int = 1, progress: Progress = silent
) -> Design:
    """The simulation's first points are the design's nodes. A hydrant has its ``point`` and its ``level_m``."""
    fire, network = design.basis.fire, design.network
    if hydrants.empty:
        return design.with_findings([Finding("fire_flow", "note", Message("fire_no_hydrant"))])
    hydrants = hydrants.reset_index(drop=True)
    point, names = hydrants["point"].to_numpy(np.int64), hydrants["id"].to_numpy(object)
    quiet = simulation.balance().head_m
    static = quiet[point] - hydrants["level_m"].to_numpy()

    least = np.full(len(network.nodes), fire.min_pressure_m)
    if share := design.basis.pressure.min_share:
        least = np.fmax(least, share * highest_pressure_m(design))
    level = design.nodes["axis_m"]
    # A demand that is short of pressure with no fire has its own finding, and would fail every hydrant.
    served = np.flatnonzero(consumes(network) & (quiet[: len(level)] - level > least))
    served = served[~np.isin(served, point) | (network.nodes["demand_lps"].to_numpy()[served] > 0)]
    groups = running_together(hydrants[["x", "y"]].to_numpy(), fire.at_once)
    served_names, tried, rows = network.nodes["id"].to_numpy(object)[served], {}, list[dict[str, object]]()
    for row, group in enumerate(groups):
        progress(Message("stage_fire"), 0.7 + 0.1 * row / len(groups))
        group = np.sort(group[~np.isnan(static[group])])
        if np.isnan(static[row]):
            rows.append({})
            continue
        levels = np.concatenate([hydrants["level_m"].to_numpy()[group], level[served]])
        limits = np.concatenate([np.full(len(group), fire.min_pressure_m), least[served]])
        if (key := tuple(group)) not in tried:
            watched = np.concatenate([point[group], served])
            trial = _Trial(simulation, point[group], watched, levels + limits, quiet[watched], rounds)
            spare = trial.spare_m(fire.flow_lps, rounds + 1)
            worst = int(np.nan_to_num(spare, nan=-np.inf).argmin())
            tried[key] = spare[: len(group)], worst, spare[worst], *trial.available(fire.flow_lps, spare)
        own, worst, margin, available, limiting = tried[key]
        name = {at: names[group[at]] if at < len(group) else served_names[at - len(group)] for at in (worst, limiting)}
        rows.append(
            {
                "with_hydrants": ", ".join(names[group[group != row]]) or None,
                "residual_m": own[group == row][0] + fire.min_pressure_m,
                "critical_node": name[worst],
                "critical_pressure_m": margin + limits[worst],
                "required_m": limits[worst],
                "available_lps": available,
                "limited_by": name[limiting] if available < MOST_LPS else None,
                "passes": int(margin >= -0.005),
            }
        )
    table = pd.concat([hydrants, pd.DataFrame(rows)], axis=1).assign(flow_lps=fire.flow_lps, pressure_m=static)
    return design.with_layers(fire_flow=table).with_findings(_findings(table))


def highest_pressure_m(design: Design) -> Floats:
    nodes = design.nodes
    return nodes.get("highest_pressure_m", np.fmax(nodes["pressure_m"], nodes["static_pressure_m"]))


@dataclass(frozen=True)
class _Trial:
    """One fire. ``floor_m`` and ``quiet_m`` are the least head of each watched point, and its head with no fire."""

    simulation: Simulation
    running: Ints
    watched: Ints
    floor_m: Floats
    quiet_m: Floats
    rounds: int

    def spare_m(self, flow_lps: float, rounds: int) -> Floats:
        self.simulation.extra_lps[:] = 0
        np.add.at(self.simulation.extra_lps, self.running, flow_lps)
        self.simulation.solver.settle_within(SETTLED * flow_lps)
        return self.simulation.balance(rounds).head_m[self.watched] - self.floor_m

    def available(self, flow: float, spare: Floats) -> tuple[float, int]:
        """The flow of each hydrant at which the first watched point reaches its floor, and that point.

        Each point's fall of head is taken as a power of the flow, through the last two trials, within a bracket.
        """
        allowed = self.quiet_m - self.floor_m
        if allowed.min() <= 0:
            return 0.0, int(allowed.argmin())
        low, high, power, before, limiting = 0.0, np.inf, np.full(len(spare), 1.8), None, 0
        for _ in range(TRIALS):
            low, high = (flow, high) if (spare >= 0).all() else (low, flow)
            guess = np.nan
            if not np.isnan(spare).any():
                fall = np.maximum(allowed - spare, 1e-9)
                if before is not None:
                    power = (np.log(fall / before[1]) / np.log(flow / before[0])).clip(0.8, 6)
                reach = np.log(allowed / fall) / power
                limiting, before = int(reach.argmin()), (flow, fall)
                guess = min(flow * float(np.exp(reach[limiting])), MOST_LPS)
                if low <= guess <= high and abs(guess / flow - 1) < CLOSE:
                    return guess, limiting
            if high - low < 1e-3 * low:
                break
            flow = guess if low < guess < high else (low + high) / 2
            spare = self.spare_m(flow, self.rounds)
        return low, limiting


def _findings(table: pd.DataFrame) -> list[Finding]:
    found = []
    for each in table.reindex(columns=[*table, *({"passes", "available_lps"} - set(table))]).itertuples():
        if each.passes == 1:
            continue
        about = {"id": each.id, "limit": each.flow_lps, "value": each.available_lps}
        if np.isnan(each.passes):
            message = Message("fire_unsolved", id=each.id)
        elif np.isnan(each.critical_pressure_m):
            message = Message("fire_starved", **about)
        else:
            at = {"node": each.critical_node, "pressure": each.critical_pressure_m, "least": each.required_m}
            message = Message("fire_flow", **about, **at)
        found.append(
            Finding("fire_flow", "error", message, each.id, np.nan, each.available_lps, each.flow_lps, each.x, each.y)
        )
    return found

"""One steady state of a circuit, on EPANET."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rasante.hydraulics import epanet, friction
from rasante.hydraulics.circuit import Circuit, pump_curve
from rasante.model.arrays import Floats, Ints
from rasante.model.basis import Basis
from rasante.model.units import G

_FORMULAS = {"hazen_williams": ("H-W", "hazen_c"), "manning": ("C-M", "manning_n")}
_ROUNDS = 40


@dataclass(frozen=True)
class Steady:
    """NaN where nothing was solved."""

    head_m: Floats  # by point of the circuit
    flow_lps: Floats  # by pipe, from its start to its end
    device_flow_lps: Floats  # by node
    balanced: bool


def solve_steady(circuit: Circuit, length_m: Floats, minor_loss_k: Floats, basis: Basis) -> Steady:
    """EPANET has neither Colebrook nor float valves, so lengths and tank inflows are corrected until they settle."""
    network = circuit.network
    head = np.where(circuit.live, circuit.fixed_head_m, np.nan)
    flow, through = np.full(len(network.pipes), np.nan), np.full(len(network.nodes), np.nan)
    pipes = np.flatnonzero(circuit.live_pipes)
    if not len(pipes):
        return Steady(head, flow, through, True)
    devices = np.concatenate([circuit.devices("pump"), circuit.devices("prv")])
    devices = devices[circuit.live[devices].all(axis=1)]
    links = np.concatenate([circuit.passable[pipes], devices])
    used = np.unique(links)
    points = used[np.argsort(~np.isnan(circuit.fixed_head_m[used]), kind="stable")]
    index = np.full(len(circuit), -1)
    index[points] = np.arange(len(points))
    tanks = circuit.devices("break_tank")
    drawn = np.zeros(len(tanks))
    stretch = np.ones(len(pipes))

    with epanet.opened(_inp(circuit, points, pipes, devices, length_m, minor_loss_k, basis)) as solver:
        for _ in range(_ROUNDS):
            warning = solver.run()
            flows = solver.flows()[:-1]
            leaving = np.bincount(links[:, 0], flows, len(circuit)) - np.bincount(links[:, 1], flows, len(circuit))
            wanted = np.maximum(leaving + circuit.demand_lps, 0)[tanks[:, 1]]
            exact = _length_factor(circuit, pipes, flows[: len(pipes)], basis)
            settled = np.allclose(wanted, drawn, 1e-7, 1e-6) and np.allclose(exact, stretch, 2e-5, 0)
            if settled or warning == epanet.CANNOT_SOLVE:
                break
            drawn, stretch = wanted, exact
            solver.set_lengths(np.concatenate([length_m[pipes] * stretch, np.ones(len(devices) + 1)]))
            for point, demand in zip(index[tanks[:, 0]], drawn, strict=True):
                if point >= 0:
                    solver.set_demand(point, demand)
        if warning in (epanet.UNBALANCED, epanet.UNSTABLE, epanet.DISCONNECTED, epanet.CANNOT_SOLVE):
            return Steady(head, flow, through, False)
        head[points] = np.delete(solver.heads(), np.isnan(circuit.fixed_head_m[points]).sum())

    flow[~circuit.live_pipes & circuit.live[circuit.ends].any(axis=1) & (circuit.status != "open")] = 0.0
    flow[pipes] = np.where(network.pipes["as_drawn"].to_numpy()[pipes], 1, -1) * flows[: len(pipes)]
    through[devices[:, 1]] = flows[len(pipes) :]
    through[tanks[:, 1]] = np.where(circuit.live[tanks[:, 1]], (leaving + circuit.demand_lps)[tanks[:, 1]], np.nan)
    return Steady(head, flow, through, True)


def _length_factor(circuit: Circuit, pipes: Ints, flow_lps: Floats, basis: Basis) -> Floats:
    """The length that makes EPANET's Darcy-Weisbach lose what the chosen formula does, over the true length."""
    settings = basis.hydraulics
    if settings.headloss not in ("colebrook", "blasius"):
        return np.ones(len(pipes))
    bore, roughness = circuit.network.pipes[["inner_diameter_mm", "roughness_mm"]].to_numpy()[pipes].T
    reynolds = friction.velocity_ms(np.abs(flow_lps) / 1000, bore / 1000) * bore / 1000 / settings.viscosity_m2s
    turbulent = np.maximum(reynolds, friction.TURBULENT)
    exact = (
        friction.colebrook(turbulent, roughness / bore)
        if settings.headloss == "colebrook"
        else friction.blasius(turbulent)
    )
    ratio = exact / friction.swamee_jain(turbulent, roughness / bore) * epanet.G / G
    # A step at the edge of turbulence would leave a pipe there with no solution.
    return 1 + (ratio - 1) * np.clip((reynolds - friction.TURBULENT) / 100 + 1, 0, 1)


def _inp(
    circuit: Circuit, points: Ints, pipes: Ints, devices: Ints, length_m: Floats, minor_loss_k: Floats, basis: Basis
) -> str:
    """Ids are the circuit's own numbers, and every elevation is 0, so that a valve's setting is a head."""
    network, head = circuit.network, circuit.fixed_head_m
    formula, roughness = _FORMULAS.get(basis.hydraulics.headloss, ("D-W", "roughness_mm"))
    free = points[np.isnan(head[points])]
    text = [
        "[JUNCTIONS]",
        *(f"{p} 0 {q!r}" for p, q in zip(free.tolist(), circuit.demand_lps[free].tolist(), strict=True)),
    ]
    text += ["spare 0 0"]  # EPANET refuses a model with no junction
    text += ["[RESERVOIRS]", *(f"{p} {head[p]:.17g}" for p in points[len(free) :])]
    columns = (
        pipes, *circuit.passable[pipes].T, length_m[pipes], network.pipes["inner_diameter_mm"].to_numpy()[pipes],
        np.maximum(network.pipes[roughness].to_numpy()[pipes], 1e-9), minor_loss_k[pipes] * epanet.G_MINOR / G,
        np.where(circuit.status.to_numpy()[pipes] == "check", "CV", "Open"),
    )  # fmt: skip
    text += [
        "[PIPES]",
        *("p{} {} {} {} {} {} {} {}".format(*row) for row in zip(*(c.tolist() for c in columns), strict=True)),
    ]
    for inlet, outlet in devices:
        node = network.nodes.iloc[outlet]
        if node["kind"] == "pump":
            text += ["[PUMPS]", f"d{outlet} {inlet} {outlet} HEAD c{outlet}", "[CURVES]"]
            text += [f"c{outlet} {flow} {lift}" for flow, lift in pump_curve(node)]
        else:
            bore = network.pipes["inner_diameter_mm"].iat[network.any_leg[outlet] // 2]
            text += ["[VALVES]", f"d{outlet} {inlet} {outlet} {bore} PRV {node['ground_m'] + node['setting']} 0"]
    text += ["[PIPES]", f"spare {points[-1]} spare 1 100 {columns[5][0]} 0 Open"]
    viscosity = basis.hydraulics.viscosity_m2s / epanet.VISCOSITY_M2S
    text += ["[OPTIONS]", "UNITS LPS", f"HEADLOSS {formula}", f"VISCOSITY {viscosity}", "TRIALS 400", "[END]", ""]
    return "\n".join(text)

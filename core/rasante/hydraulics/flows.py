"""The hydraulic stages: the direction of flow, and then flows and pressures everywhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rasante.hydraulics.circuit import Circuit
from rasante.hydraulics.friction import velocity_ms
from rasante.hydraulics.inlets import DEVICES, find_inlets
from rasante.hydraulics.minor_losses import minor_loss_k
from rasante.hydraulics.static import static_heads_m
from rasante.hydraulics.steady import solve_steady
from rasante.model.arrays import Flags, Floats
from rasante.model.design import Design
from rasante.model.network import OPEN_TO_AIR, SOURCES
from rasante.topology.graph import nearest

STILL_LPS = 1e-4  # a smaller flow has no direction


def orient(design: Design) -> Design:
    """Each pipe turned to run with its flow; where water is still, away from the nearest source."""
    design = find_inlets(design)
    network, circuit = design.network, Circuit.of(design.network)
    length = network.plan.plan_length_m
    flow = solve_steady(circuit, length, minor_loss_k(design), design.basis).flow_lps
    devices = circuit.devices(*DEVICES)
    edges, lengths = np.concatenate([circuit.ends, devices]), np.concatenate([length, np.zeros(len(devices))])
    origins = network.is_kind(*SOURCES)[circuit.node]
    if origins.any() and (reservoirs := network.is_kind("reservoir")[circuit.node]).any():
        fed = np.isfinite(nearest(len(circuit), edges, None, reservoirs)[0])
        origins = reservoirs | (origins & ~fed)
    distance = nearest(len(circuit), edges, lengths, origins)[0].round(2)
    start, end = distance[circuit.ends].T
    farther = (start > end) | ((start == end) & np.isfinite(start) & (network.ends[:, 0] > network.ends[:, 1]))
    backward = np.where(np.abs(flow) > STILL_LPS, flow < 0, farther)
    return design.turned(backward & (network.pipes["status"] != "check").to_numpy())


def running_backward(design: Design) -> Flags:
    return design.pipes["flow_lps"] < -STILL_LPS


def turn_round(design: Design, which: Flags) -> Design:
    """Pipes whose flow the final levels and fittings reversed. They are laid for both ways from now on."""
    pipes = design.network.pipes.assign(two_way=design.network.pipes["two_way"] | which)
    return replace(design, network=replace(design.network, pipes=pipes)).turned(which)


def node_levels_m(design: Design) -> Floats:
    """The pipe's axis at each node, or the ground where no pipe was laid."""
    if design.profile is None:
        return design.network.nodes["ground_m"].to_numpy(float)
    return design.at_nodes(design.stations["axis_m"])


def solve_flows(design: Design, same_fittings: bool = False) -> Design:
    """With a laid pipe, on its lengths in 3D and with its fittings, or else those of the last solve."""
    network, level = design.network, node_levels_m(design)
    circuit = Circuit.of(network, level_m=level)
    length = design.stations.axis.length_m if design.profile is not None else network.plan.length_m
    k = design.pipes["minor_loss_k"] if same_fittings else minor_loss_k(design)
    steady = solve_steady(circuit, length, k, design.basis)
    flow = np.where(np.abs(steady.flow_lps) <= STILL_LPS, 0.0, steady.flow_lps)
    start, end = steady.head_m[circuit.ends].T
    # A shut pipe loses nothing: it stands at the head of the end that is open to it.
    shut = (flow == 0) & (circuit.status != "open").to_numpy()
    standing = np.fmax(start, end)
    start, end = np.where(shut, standing, start), np.where(shut, standing, end)
    design = design.with_pipes(
        length_m=length,
        minor_loss_k=k,
        flow_lps=flow,
        velocity_ms=velocity_ms(np.abs(flow) / 1000, network.pipes["inner_diameter_mm"].to_numpy() / 1000),
        headloss_m=np.abs(start - end),
    )

    count = len(network.nodes)
    inflow = np.bincount(network.ends[:, 1], np.nan_to_num(flow), count) - np.bincount(
        network.ends[:, 0], np.nan_to_num(flow), count
    )
    exchanges = (network.is_kind(*OPEN_TO_AIR) | (network.nodes["draws_from"] >= 0).to_numpy()) & steady.balanced
    static_points, static_pipes = static_heads_m(circuit)
    design = design.with_nodes(
        axis_m=level,
        demand_lps=np.where(exchanges & circuit.live[:count], inflow, circuit.demand_lps[:count]),
        head_m=steady.head_m[:count],
        head_in_m=np.where(circuit.inlet >= 0, steady.head_m[circuit.inlet], np.nan),
        pressure_m=steady.head_m[:count] - level,
        static_pressure_m=static_points[:count] - level,
        static_head_in_m=np.where(circuit.inlet >= 0, static_points[circuit.inlet], np.nan),
        flow_lps=steady.device_flow_lps,
    )
    if design.profile is None:
        return design
    lines, axis = design.profile.lines, design.profile["axis_m"]
    run = np.zeros(len(axis))
    run[lines.segments + 1] = np.linalg.norm(lines.steps, axis=1)
    run = np.cumsum(run)
    part = (run - run[lines.first][lines.line]) / (run[lines.last] - run[lines.first])[lines.line]
    head = start[lines.line] + part * (end - start)[lines.line]
    return design.with_stations(head_m=head, pressure_m=head - axis, static_pressure_m=static_pipes[lines.line] - axis)

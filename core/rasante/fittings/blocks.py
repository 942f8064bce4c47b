"""Thrust blocks: bearing and friction hold the horizontal force, weight the uplift, and the base the downthrust."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.fittings.thrust import thrusts
from rasante.model.arrays import Floats, Values
from rasante.model.design import Design

STEP_M = 0.05
LARGEST_M = 15.0
FACE = 1.5  # the width of the bearing face over the block's length along the force


def trapezium_resistance(
    face_m: Values,
    back_m: Values,
    height_m: Values,
    cover_m: Values,
    soil: Values,
    concrete: Values,
    friction_deg: Values,
) -> tuple[Values, Values]:
    """Passive and base resistance of a block with a trapezium plan, as long as it is high.

    Tg = γs (H1² - H2²) B tan²(45° + φ/2) / 2, and Tf = (Vc γc + Vs γs) sin φ, with the sine to two decimals.
    ``soil`` and ``concrete`` are unit weights, and the forces come in their unit. Holds a horizontal thrust only.
    Source: Molecor PVC-O manual, anchorages.

    >>> [round(float(force)) for force in trapezium_resistance(1.0, 0.4, 0.8, 0.82, 2000, 2100, 40)]
    [8977, 1190]
    """
    angle = np.radians(friction_deg)
    passive = soil * ((cover_m + height_m) ** 2 - cover_m**2) * face_m * np.tan(np.pi / 4 + angle / 2) ** 2 / 2
    plan = (face_m + back_m) * height_m / 2
    return passive, plan * (height_m * concrete + cover_m * soil) * np.round(np.sin(angle), 2)


def restrain(design: Design) -> Design:
    """The stage that gives each thrust its block. A fused or welded pipe holds itself, and gets no concrete."""
    table, network = thrusts(design), design.network
    pipe, node = table["pipe"].to_numpy(), table["node"].to_numpy(np.int64)
    socketed = ~network.pipes["self_restrained"].to_numpy(bool)
    socket_at = np.bincount(network.ends[socketed].ravel(), minlength=len(network.nodes)) > 0
    needed = np.where(node >= 0, socket_at[node], socketed[pipe])
    outer = network.pipes["outer_diameter_mm"].to_numpy()[pipe] / 1000
    depth = design.stations.at("ground_m", pipe, table["chainage_m"].to_numpy()) - table["z"].to_numpy()

    low, high = np.ceil((outer + 0.2) / STEP_M), np.full(len(table), LARGEST_M / STEP_M)
    while (low < high).any():
        middle = (low + high) // 2
        holds = _block(design, table, middle * STEP_M, outer, depth)[1] >= design.basis.thrust.safety_factor
        low, high = np.where(holds, low, np.minimum(middle + 1, high)), np.where(holds, middle, high)
    volume, safety = _block(design, table, high * STEP_M, outer, depth)
    fails = needed & (safety < design.basis.thrust.safety_factor)
    table = table.assign(
        volume_m3=np.where(fails, np.nan, volume * needed),
        safety_factor=np.where(needed & ~fails, np.minimum(safety, 99), np.nan),
        restrained_length_m=_restrained_length_m(design, table, outer, depth) * needed,
    )
    failed = table[fails]
    findings = network.at_pipes(
        pipe[fails],
        "thrust_block",
        "error",
        chainage_m=failed["chainage_m"].to_numpy(),
        value=failed["force_kn"].to_numpy(),
    )
    return design.with_layers(thrust_blocks=table).with_findings(findings)


def _block(
    design: Design, forces: pd.DataFrame, length_m: Floats, outer_m: Floats, depth_m: Floats
) -> tuple[Floats, Floats]:
    """The volume and safety factor of blocks of these lengths, centred on the pipe."""
    soil, concrete = design.basis.soil, design.basis.thrust.concrete_kn_m3
    across, up = np.hypot(forces["force_x"], forces["force_y"]).to_numpy(), forces["force_z"].to_numpy()
    # Bearing holds for a face no taller than half the depth of its base.
    height = np.minimum(length_m, np.maximum(2 / 3 * depth_m, outer_m + 0.2))
    width = FACE * length_m
    weight = concrete * width * height * length_m
    friction = np.tan(np.radians(soil.friction_deg))
    lifts, presses = np.maximum(up, 0), np.maximum(-up, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        sliding = (soil.bearing_kpa * width * height + friction * weight) / (across + friction * lifts)
        bearing = soil.bearing_kpa * width * length_m / presses
        return weight / concrete, np.fmin(np.fmin(sliding, weight / lifts), bearing)


def _restrained_length_m(design: Design, forces: pd.DataFrame, outer_m: Floats, depth_m: Floats) -> Floats:
    """The length to restrain on each side instead of a block, by the Saint-Gobain PAM design guide.

    L = c (P A / Fn) (π/2 - θ/2) tan(θ/2) at a bend and c F / Fn elsewhere, with Fn = K f (2 We + Wp + Ww).
    """
    soil, pipes = design.basis.soil, design.network.pipes.iloc[forces["pipe"]]
    earth = soil.unit_weight_kn_m3 * np.maximum(depth_m - outer_m / 2, 0) * outer_m * 2 / 3
    water = 9.81 * np.pi * pipes["inner_diameter_mm"].to_numpy() ** 2 / 4e6
    coating = np.where(pipes["material"] == "ductile_iron", 1, 2 / 3)
    grip = 1.25 * coating * np.tan(np.radians(0.8 * soil.friction_deg)) * (2 * earth + water)
    cap, force = 100 * (forces["pressure_bar"] * forces["area_m2"]).to_numpy(), forces["force_kn"].to_numpy()
    half = np.arcsin(np.minimum(force / np.maximum(2 * cap, 1e-12), 1 - 1e-9))
    pull = np.where(forces["cause"] == "bend", cap * (np.pi / 2 - half) * np.tan(half), force)
    return 1.5 * pull / np.where(grip > 0, grip, np.nan)

"""Curves laid by deflecting joints or by bending the pipe, and whether the soil holds their thrust."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.fittings.blocks import AMPLE
from rasante.fittings.lengths import full_weight_kn_m
from rasante.fittings.thrust import pressures
from rasante.model.arrays import Values
from rasante.model.design import Design
from rasante.profile.soil import ground_at, passive_coefficient


def curve_radius_m(laying_length_m: Values, joint_deg: Values) -> Values:
    """R = L / (2 sin(Δθ/2)), for pipes that each turn by Δθ. Source: Saint-Gobain PAM design guide, 2.8.

    >>> round(float(curve_radius_m(6, 3)))
    115
    """
    return laying_length_m / (2 * np.sin(np.radians(joint_deg) / 2))


def with_curves(design: Design) -> pd.DataFrame:
    """The layer ``bends`` with its thrusts. Where no fitting is laid, the pipes that share the turn bear on the soil.

    Sideways they meet its passive resistance, downward that or its bearing capacity, and upward only their own weight
    and that of the soil over them.
    """
    bends = design.layers["bends"]
    pipe = bends["pipe"].to_numpy()
    names = ["material", "outer_diameter_mm", "inner_diameter_mm", "wall_mm", "allowance_deg", "laying_length_m"]
    pipes, ground = design.network.pipes[names].iloc[pipe], ground_at(design, bends["x"], bends["y"])
    outer, laying = pipes["outer_diameter_mm"].to_numpy() / 1000, pipes["laying_length_m"].to_numpy()
    left, allowance = bends["joint_deg"].to_numpy(), pipes["allowance_deg"].to_numpy()
    count = np.where(allowance > 0, np.ceil(left / np.maximum(allowance, 1e-9) - 1e-6), np.nan)
    count[left < 0.05] = 0
    sharing, bare = np.fmax(count, 1), (bends["fittings"] == "").to_numpy()

    at = pressures(design, bends)
    cap = 100 * at["pressure_bar"] * np.pi * outer**2 / 4
    push = cap[:, None] * bends[["push_x", "push_y", "push_z"]].to_numpy()
    cover = design.stations.at("cover_m", pipe, bends["chainage_m"].to_numpy())
    depth = cover + outer / 2
    passive = passive_coefficient(ground.friction_deg(depth)) * ground.effective_kpa(depth) * outer
    weight = np.maximum(ground.effective_kpa(cover) * outer + full_weight_kn_m(pipes, cover, ground), 0)
    upright = np.where(push[:, 2] > 0, weight, np.maximum(passive, ground["bearing_kpa"] * outer * (depth > 0)))
    used = np.hypot(np.hypot(*push[:, :2].T) / np.maximum(passive, 1e-9), push[:, 2] / np.maximum(upright, 1e-9))
    factor = np.minimum(sharing * laying / np.maximum(used * at["overload"], 1e-9), AMPLE)
    return bends.assign(
        joint_count=count,
        radius_m=np.where(bare, curve_radius_m(laying, np.maximum(left, 1e-3) / sharing), np.nan),
        thrust_kn=np.linalg.norm(push, axis=1),
        soil_factor=np.where(bare & ~design.network.pipes["self_restrained"].to_numpy(bool)[pipe], factor, np.nan),
    )

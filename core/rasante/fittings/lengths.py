"""The length of pipe whose friction holds a thrust, if its joints are restrained."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.fittings.thrust import PUSH, legs
from rasante.model.arrays import Floats, Ints, Values, best_in_group, unit
from rasante.model.basis.restraint import Thrust
from rasante.model.design import Design
from rasante.model.ring import material_column, weights_kn_m
from rasante.profile.reaches import around, reach_table, running_m
from rasante.profile.soil import WATER_KN_M3, Ground

LONGEST_M = 1000.0  # a length beyond this is no design
SLEEVED = 0.3  # the most that K f may be in a sleeve
PULLS = 0.25  # a leg helps to hold its node if it lies this far along the force, as a cosine


def pam_grip_kn_m(
    earth_kn_m: Values, full_kn_m: Values, friction_deg: Values, surface: Values, rules: Thrust
) -> Values:
    """Friction along a pipe: Fn = K f (2 We + Wp + Ww), with f = α2 tan(0.8 φ) and We = α1 γ H D.

    ``earth_kn_m`` is γ H D, ``full_kn_m`` is Wp + Ww and ``surface`` is α2. Source: Saint-Gobain PAM design guide, 2.4.
    """
    share = rules.compaction_factor * np.tan(np.radians(0.8 * friction_deg))
    share = np.minimum(share * 2 / 3, SLEEVED) if rules.sleeved else share * surface
    return share * np.maximum(2 * earth_kn_m * (2 / 3 if rules.joints_uncovered else 1) + full_kn_m, 0)


def pam_pull_kn(cap_kn: Values, deflection_deg: Values) -> Values:
    """What each leg of a bend must hold: P A (π/2 - θ/2) tan(θ/2). Source: Saint-Gobain PAM design guide, 2.4."""
    half = np.radians(np.minimum(deflection_deg, 179.999)) / 2
    return cap_kn * (np.pi / 2 - half) * np.tan(half)


def lengths_m(
    forces: pd.DataFrame, pipes: pd.DataFrame, cover_m: Floats, ground: Ground, rules: Thrust
) -> dict[str, Floats]:
    """For each force and its pipe: the length on each side, NaN where friction cannot hold it, and its workings.

    The Algeciras supply standard's P A (1 - cos θ) / (μ (We + Wp + Ww)) has no safety factor and tends to nothing at a
    small bend, so the length by the PAM guide is the least that is given.
    """
    outer = pipes["outer_diameter_mm"].to_numpy(float) / 1000
    earth, full = ground.effective_kpa(cover_m) * outer, full_weight_kn_m(pipes, cover_m, ground)
    grip = pam_grip_kn_m(
        earth, full, ground.friction_deg(cover_m + outer), material_column(pipes, "grip", 2 / 3), rules
    )
    grip = grip * (cover_m > 0)
    turn, is_bend = forces["deflection_deg"].to_numpy(), (forces["cause"] == "bend").to_numpy()
    cap = 100 * (forces["pressure_bar"] * forces["area_m2"]).to_numpy()
    pull = np.where(is_bend, pam_pull_kn(cap, turn), forces["force_kn"]) * forces["overload"].to_numpy()
    length = rules.length_factor * pull / np.maximum(grip, 1e-9)
    found = {"grip_kn_m": grip, "pull_kn": pull}
    if rules.length_method == "algeciras":
        cap = 100 * (forces["manual_pressure_bar"] * forces["manual_area_m2"]).to_numpy()
        own = np.where(is_bend, cap * (1 - np.cos(np.radians(turn))), forces["manual_force_kn"])
        own = own / np.maximum(rules.pipe_friction * (earth + full), 1e-9)
        found["manual_length_m"], length = np.where(own <= LONGEST_M, own, np.nan), np.maximum(length, own)
    return {**found, "restrained_length_m": np.where(length <= LONGEST_M, length, np.nan)}


def full_weight_kn_m(pipes: pd.DataFrame, cover_m: Floats, ground: Ground) -> Floats:
    """A metre of pipe with its water, less what the water table lifts."""
    outer = pipes["outer_diameter_mm"].to_numpy(float) / 1000
    wall, water = weights_kn_m(pipes)
    submerged = np.clip((cover_m + outer - ground["water_depth_m"]) / outer, 0, 1)
    return wall + water - WATER_KN_M3 * np.pi * outer**2 / 4 * submerged


def with_lengths(design: Design, forces: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    """Worked out at the fitting's cover, and again if the pipe beside it lies shallower.

    At a node, the smallest of the pipes that hold it gives the friction: a tee's branch, and not its run.
    """
    profile, network = design.stations, design.network
    pipe, along = forces["pipe"].to_numpy(copy=True), forces["chainage_m"].to_numpy(copy=True)
    leg, row = _holding_legs(design, forces)
    least = best_in_group(row, -network.pipes["outer_diameter_mm"].to_numpy()[leg // 2])
    leg, row = leg[least], row[least]
    pipe[row], along[row] = leg // 2, leg % 2 * network.plan.plan_length_m[leg // 2]
    pipes = network.pipes[["material", "outer_diameter_mm", "inner_diameter_mm", "wall_mm"]].iloc[pipe]
    cover = profile.at("cover_m", pipe, along)
    first = np.nan_to_num(lengths_m(forces, pipes, cover, ground, design.basis.thrust)["restrained_length_m"])
    for way in (-1, 1):
        beside = [profile.at("cover_m", pipe, along + way * part * first) for part in (1 / 6, 1 / 2, 5 / 6)]
        cover = np.minimum(cover, np.mean(beside, axis=0))
    return forces.assign(**lengths_m(forces, pipes, cover, ground, design.basis.thrust))


def _holding_legs(design: Design, forces: pd.DataFrame) -> tuple[Ints, Ints]:
    """With the row that each holds. A bend or a valve is held from both sides, another node by the legs it pulls on."""
    node, at = forces["node"].to_numpy(np.int64), design.network.ends.ravel()
    row_at = np.full(len(design.network.nodes), -1)
    row_at[node[node >= 0]] = np.flatnonzero(node >= 0)
    leg = np.flatnonzero(row_at[at] >= 0)
    row = row_at[at[leg]]
    pulled = (legs(design)[leg] * unit(forces[PUSH].to_numpy(float))[row]).sum(axis=1) > PULLS
    every_leg = forces["cause"].isin(["bend", "valve"]).to_numpy() | (np.bincount(row, pulled, len(forces)) == 0)
    return leg[pulled | every_leg[row]], row[pulled | every_leg[row]]


def held_reaches(design: Design, forces: pd.DataFrame) -> pd.DataFrame:
    """The reaches of pipe that hold each ``force`` (its label in ``forces``)."""
    forces = forces[forces["restrained_length_m"] > 0]
    length, inline = forces["restrained_length_m"].to_numpy(), np.flatnonzero(forces["node"] < 0)
    leg, row = _holding_legs(design, forces)
    at_end = leg % 2
    along = np.append(forces["chainage_m"].to_numpy()[inline], at_end * design.network.plan.plan_length_m[leg // 2])
    pipe, row = np.append(forces["pipe"].to_numpy()[inline], leg // 2), np.append(inline, row)
    back, on = (np.append(np.ones(len(inline)), side) * length[row] for side in (at_end, 1 - at_end))
    origin, pipe, start, end, _ = around(design, pipe, along - back, along + on)
    return pd.DataFrame({"force": forces.index[row[origin]], "pipe": pipe, "start_m": start, "end_m": end})


def merged_reaches(design: Design, reaches: pd.DataFrame, use: str) -> pd.DataFrame:
    """Rows of the layer ``restrained_lengths``. Reaches less than one pipe apart are one, on socketed pipe alone."""
    pipes = design.network.pipes
    socketed = ~pipes["self_restrained"].to_numpy(bool)[reaches["pipe"].to_numpy()]
    reaches = reaches[socketed & (reaches["end_m"] - reaches["start_m"] > 1e-3)].sort_values(["pipe", "start_m"])
    force, pipe, start, end = (reaches[name].to_numpy() for name in ("force", "pipe", "start_m", "end_m"))
    laying = pipes["laying_length_m"].to_numpy()[pipe]
    low, high = (running_m(design.network.plan, pipe, at, laying.max(initial=0) + 1) for at in (start, end))
    opens = low - np.append(-np.inf, np.maximum.accumulate(high)[:-1])[: len(low)] > laying
    head, group = np.flatnonzero(opens), np.cumsum(opens) - 1
    stop = np.zeros(len(head))
    np.maximum.at(stop, group, end)
    most = int(force.max(initial=0)) + 1
    fittings = np.bincount(np.unique(group * most + force) // most, minlength=len(head))
    table = reach_table(design, pipe[head], start[head], stop, fitting_count=fittings, use=use)
    return table.assign(joint_count=np.ceil(table["length_m"] / laying[head] - 1e-6) + fittings)

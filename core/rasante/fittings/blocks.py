"""Thrust blocks: the face and the base hold the horizontal force, weight the uplift, and the base the downthrust."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.basis.restraint import Thrust
from rasante.profile.soil import WATER_KN_M3, Ground, effective_kpa, passive_coefficient

STEP_M = 0.05
FACE = 1.5  # the width of the bearing face over the block's length along the force
BACK_M = 0.4  # the least width at the fitting
TOP_M = 0.3  # the least soil over a block, and the least depth of its base
AMPLE = 99.0  # factors are reported up to this
# A level block is centred on the pipe. A deep one has the same top, and reaches further down.
LEVEL, DEEP, UNDER = range(3)


class Seat(NamedTuple):
    """What each block must hold, and the ground that it stands in."""

    across_kn: Floats
    up_kn: Floats
    manual_kn: Floats  # the whole force, on the standard's own area and pressure
    outer_m: Floats
    bore_mm: Floats
    depth_m: Floats  # of the pipe's axis
    collar: Flags  # the force runs along a pipe that goes on, so the block is cast round it
    unit_weight_kn_m3: Floats
    friction_deg: Floats
    wet_loss_deg: Floats
    bearing_kpa: Floats
    water_depth_m: Floats

    @classmethod
    def on(cls, ground: Ground, **load: Any) -> Seat:
        return cls(**load, **{name: ground[name] for name in cls._fields if name not in load})

    def take(self, rows: Ints) -> Seat:
        return Seat(*(column[rows] for column in self))


class Shape(NamedTuple):
    """A prism whose plan is a trapezium: a face toward the soil, and a back at the fitting."""

    width_m: Floats
    back_width_m: Floats
    length_m: Floats
    height_m: Floats
    top_depth_m: Floats
    under: Flags


def size_blocks(seat: Seat, rules: Thrust) -> pd.DataFrame:
    """The least concrete that meets the standard's own rule and passes every check, or NaN where no block does."""
    count = len(seat.up_kn)
    kind, steps, volume = np.zeros(count, np.int64), np.zeros(count), np.full(count, np.inf)

    def sound(part: Seat, shape: Shape) -> Flags:
        checked = check_blocks(part, shape, rules)
        stable = checked["overturning_factor"] >= rules.overturning_factor
        return stable & (checked["safety_factor"] >= rules.safety_factor) & _by_manual(part, shape, checked, rules)

    def attempt(trial: int, which: Flags) -> None:
        rows = np.flatnonzero(which)
        part, kinds = seat.take(rows), np.full(len(rows), trial)
        least = _smallest(part, kinds, rules, lambda s, b: sound(s, b) | _sinks_unloaded(s, b, rules))
        shape = _shape(part, kinds, least, rules)
        concrete = _volume_m3(part, shape)
        better = sound(part, shape) & (concrete < volume[rows])
        kind[rows[better]], steps[rows[better]], volume[rows[better]] = trial, least[better], concrete[better]

    buried, vertical = seat.depth_m > seat.outer_m / 2, np.abs(seat.up_kn)
    beside = buried & (seat.collar | (seat.across_kn >= vertical / 4))
    attempt(LEVEL, beside)
    attempt(DEEP, beside & (np.isinf(volume) | (steps * STEP_M > 2 * _level_height_m(seat, rules))))
    attempt(UNDER, np.isinf(volume) | (~seat.collar & (vertical > seat.across_kn / 4)))

    held = np.flatnonzero(np.isfinite(volume))
    seat, kind, steps = seat.take(held), kind[held], steps[held]
    shape = _shape(seat, kind, steps, rules)
    table = pd.DataFrame({**shape._asdict(), **check_blocks(seat, shape, rules)}, index=held)
    table["position"] = np.select([shape.under, seat.collar], ["under", "around"], "behind")
    table["method"] = np.where(_is_weighed(seat, rules), "weight", rules.method.replace("weight", "bearing_friction"))
    table["uplift_factor"] = table["uplift_factor"].where(seat.up_kn > 0)
    table["enlarged"] = 0.0
    if (rules.method, rules.area, rules.pressure) != ("bearing_friction", "outer", "test"):
        least = _smallest(seat, kind, rules, lambda s, b: _by_manual(s, b, check_blocks(s, b, rules), rules))
        own = _volume_m3(seat, _shape(seat, kind, least, rules))
        table["manual_volume_m3"] = np.where(_is_weighed(seat, rules), seat.manual_kn / rules.concrete_kn_m3, own)
        table["enlarged"] = (steps > least).astype(float)
    return table.drop(columns="under").assign(steel_kg=table["volume_m3"] * rules.steel_kg_m3).reindex(range(count))


def check_blocks(seat: Seat, shape: Shape, rules: Thrust) -> dict[str, Floats]:
    """The resistances of these blocks, and the factor by which the thrust could grow before each check fails.

    By the method ``passive``, that of the Molecor PVC-O manual, the face gives γ (H1² - H2²) B tan²(45° + φ/2) / 2 and
    the base (Vc γc + Vs γs) sin φ. By the others the face gives the soil's bearing capacity, and the base the weight
    of the concrete times tan φ.
    """
    width, back, length, height, top, under = shape
    base, buried_top = top + height, np.maximum(top, 0)
    buried, wet = np.maximum(base - buried_top, 0), np.clip(base - seat.water_depth_m, 0, height)
    volume = _volume_m3(seat, shape)
    plan = (width + back) / 2 * length
    weight = volume * (rules.concrete_kn_m3 - WATER_KN_M3 * wet / height)
    angle = np.maximum(seat.friction_deg - seat.wet_loss_deg * (wet > 0), 0)
    at_top, at_base = (effective_kpa(seat.unit_weight_kn_m3, seat.water_depth_m, depth) for depth in (top, base))
    face_kpa = passive_coefficient(angle) * (at_top + at_base) / 2
    face_arm, rise = buried * (2 * at_top + at_base) / np.maximum(3 * (at_top + at_base), 1e-9), 0 * buried
    if rules.method == "passive":
        friction, holding = np.round(np.sin(np.radians(angle)), 2), weight + plan * at_top
    else:
        # The bearing capacity serves a dry face that is no taller than half the depth of its base.
        deep_enough = (wet == 0) & (height <= np.maximum(base / 2, np.minimum(seat.outer_m + 0.25, top)) + 1e-9)
        face_kpa = np.where(deep_enough, seat.bearing_kpa, np.minimum(seat.bearing_kpa, face_kpa))
        face_arm, rise = np.where(deep_enough, buried / 2, face_arm), deep_enough * buried / 2
        friction, holding = np.tan(np.radians(angle)), weight
    face = face_kpa * buried * (width - seat.outer_m * (seat.collar & ~under))
    # A collar may be pushed either way along its pipe.
    lifts, presses = np.maximum(seat.up_kn, 0), np.where(seat.collar, np.abs(seat.up_kn), np.maximum(-seat.up_kn, 0))
    surplus = plan * _surplus_kpa(seat, shape, rules)

    # Moments about the foot of the face. The face pushes back no harder than the thrust pushes on it.
    righting = holding * length * (width + 2 * back) / (3 * (width + back))
    tipping = seat.across_kn * (base - seat.depth_m) + lifts * length * np.where(under | seat.collar, 0.5, 1)
    face_arm = face_arm + rise * _unused(face, seat.across_kn, face_arm + rise, rise, righting, tipping)
    factors = {
        "sliding_factor": _factor(face + friction * holding, seat.across_kn + friction * lifts),
        "bearing_factor": _factor(seat.bearing_kpa * plan * (base > TOP_M - 1e-9), presses + surplus),
        "overturning_factor": np.minimum(
            _factor(righting + face * face_arm, tipping), _factor(righting, tipping - seat.across_kn * face_arm)
        ),
        "uplift_factor": _factor(weight, lifts),
    }
    return {
        **factors,
        "safety_factor": np.minimum.reduce(list(factors.values())),
        "volume_m3": volume,
        "weight_kn": weight,
        "face_kpa": face_kpa,
        "face_kn": face,
        "base_friction": friction,
        "friction_kn": friction * holding,
        "friction_deg": angle,
        "base_load_kn": presses + surplus,
        "righting_knm": righting,
        "tipping_knm": tipping,
        "face_arm_m": face_arm,
    }


def _unused(face: Floats, across: Floats, height: Floats, rise: Floats, righting: Floats, tipping: Floats) -> Floats:
    """The share of a face that the thrust does not need when the block is about to tip.

    A tipping block bears on the top of its face. At λ times the thrust, the face's force λ H acts at
    ``height`` - ``rise`` λ H / Tg, and the balance of moments is a quadratic in λ.
    """
    used = across / np.maximum(face, 1e-9)
    linear = tipping - across * height
    root = linear + np.sqrt(linear**2 + 4 * across * used * rise * np.maximum(righting, 0))
    return np.clip(1 - used * 2 * righting / np.maximum(root, 1e-9), 0, 1) * (root > 1e-9)


def _surplus_kpa(seat: Seat, shape: Shape, rules: Thrust) -> Floats:
    """What a block weighs on its base, beyond the soil that it replaces."""
    buried = np.clip(shape.top_depth_m + shape.height_m, 0, shape.height_m)
    return np.maximum(rules.concrete_kn_m3 * shape.height_m - seat.unit_weight_kn_m3 * buried, shape.height_m)


def _sinks_unloaded(seat: Seat, shape: Shape, rules: Thrust) -> Flags:
    """Such a block is too large, and a larger one would be no better."""
    return rules.safety_factor * _surplus_kpa(seat, shape, rules) > seat.bearing_kpa


def _factor(resistance: Floats, action: Floats) -> Floats:
    return np.where(action > 1e-9, np.minimum(resistance / np.maximum(action, 1e-9), AMPLE), AMPLE)


def _is_weighed(seat: Seat, rules: Thrust) -> Flags:
    return (seat.bore_mm <= rules.weight_up_to_mm) & (rules.method == "weight")


def _by_manual(seat: Seat, shape: Shape, checked: dict[str, Floats], rules: Thrust) -> Flags:
    """Whether each block meets the standard's own rule, on the standard's own force."""
    resistance = checked["face_kn"] + checked["friction_kn"]
    if rules.method == "passive":
        return resistance >= rules.safety_factor * seat.manual_kn
    if rules.method == "bearing_area":
        area = shape.width_m * np.where(shape.under, shape.length_m, shape.height_m)
        return area * seat.bearing_kpa >= seat.manual_kn
    across = seat.manual_kn * seat.across_kn / np.maximum(np.hypot(seat.across_kn, seat.up_kn), 1e-9)
    heavy = checked["volume_m3"] * rules.concrete_kn_m3 >= seat.manual_kn
    return np.where(_is_weighed(seat, rules), heavy, resistance >= rules.safety_factor * across)


def _smallest(seat: Seat, kind: Ints, rules: Thrust, holds: Callable[[Seat, Shape], Flags]) -> Floats:
    """By bisection: the length of each block in steps, or the greatest that is allowed if none holds."""
    low = _up((seat.outer_m + 0.2) / STEP_M, 1)
    high = np.maximum(np.floor(rules.largest_m / FACE / STEP_M), low)
    while (low < high).any():
        middle = (low + high) // 2
        enough = holds(seat, _shape(seat, kind, middle, rules)) | (low == high)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high


def _up(value: Floats, step: float = STEP_M) -> Floats:
    return np.round(np.ceil(value / step - 1e-6) * step, 6)


def _level_height_m(seat: Seat, rules: Thrust) -> Floats:
    """The tallest block that is centred on the pipe."""
    most = 2 * (seat.depth_m - TOP_M)
    if rules.method != "passive":
        most = np.minimum(most, 2 / 3 * seat.depth_m)
    return np.maximum(-_up(-most), _up(seat.outer_m + 0.2))


def _shape(seat: Seat, kind: Ints, steps: Floats, rules: Thrust) -> Shape:
    length, under = _up(steps * STEP_M), kind == UNDER
    width, level = _up(FACE * length), np.minimum(length, _level_height_m(seat, rules))
    height = np.where(kind == LEVEL, level, np.maximum(_up(0.6 * length), np.where(under, TOP_M, level)))
    top = np.where(under, seat.depth_m + seat.outer_m / 2, seat.depth_m - level / 2)
    # Under a pipe that is above the ground, a block reaches down to its footing.
    footed = _up(2 * TOP_M - top)
    height = np.where(under & (footed <= 2 * length), np.maximum(height, footed), height)
    back = np.where(under | seat.collar, width, np.minimum(width, np.maximum(_up(seat.outer_m), BACK_M)))
    return Shape(width, back, length, height, top, under)


def _volume_m3(seat: Seat, shape: Shape) -> Floats:
    hole = np.pi * seat.outer_m**2 / 4 * (seat.collar & ~shape.under)
    return ((shape.width_m + shape.back_width_m) / 2 * shape.height_m - hole) * shape.length_m

"""Stretches above ground: their supports, and how far they move with the temperature."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model.arrays import Floats, spread
from rasante.model.design import Design
from rasante.model.ring import material_column, weights_kn_m
from rasante.profile.reaches import run_table, runs
from rasante.profile.soil import ground_along
from rasante.works.formulas import thermal_movement_mm

SAG = 1 / 400  # of the span, in the long term


def longest_span_m(pipes: pd.DataFrame) -> Floats:
    """Two supports to a pipe, as the manuals ask; closer where a simple beam full of water would sag too far."""
    outer, wall = (pipes[name].to_numpy(float) / 1000 for name in ("outer_diameter_mm", "wall_mm"))
    modulus_kpa = 1000 * material_column(pipes, "modulus_mpa") * material_column(pipes, "creep", 1.0)
    inertia = np.pi * (outer**4 - (outer - 2 * wall) ** 4) / 64
    beam = np.cbrt(384 / 5 * SAG * modulus_kpa * inertia / sum(weights_kn_m(pipes)))
    return np.minimum(beam, pipes["laying_length_m"].to_numpy(float) / 2)


def carry_above_ground(design: Design) -> Design:
    profile, pipes, ground = design.stations, design.network.pipes, ground_along(design)
    if (ground.zones["laying"] == "buried").all():
        return design
    exposed, first = ~ground.is_("laying", "buried") & (profile["cover_m"] < 0), profile.lines.segments
    first = first[exposed[first] & exposed[first + 1]]
    if not len(first):
        return design
    table = run_table(design, first, *runs(first), measure="above_ground")
    pipe, length, start, end = (table[name].to_numpy() for name in ("pipe", "length_m", "start_m", "end_m"))
    per_m = thermal_movement_mm(1, design.basis.ground.temperature_range_c, material_column(pipes, "expansion"))
    slides = np.where(pipes["self_restrained"], np.nan, pipes["laying_length_m"] * per_m)
    table = table.assign(movement_mm=per_m[pipe] * length, joint_movement_mm=slides[pipe])

    counts = np.ceil(length / longest_span_m(pipes)[pipe]).clip(1).astype(np.int64)
    reach, place = spread(counts)
    pipe, span = pipe[reach], (length / counts)[reach]
    along = start[reach] + (place + 0.5) * ((end - start) / counts)[reach]
    height = -profile.at("cover_m", pipe, along) - pipes["outer_diameter_mm"].to_numpy()[pipe] / 1000
    bridge = ground.is_("laying", "bridge")[profile.lines.locate(pipe, along)[0]]
    supports = {
        "pipe": pipe,
        "chainage_m": along,
        "height_m": np.where(bridge, np.nan, np.maximum(height, 0)),
        "span_m": span,
        "load_kn": span * np.add(*weights_kn_m(pipes))[pipe],
    }
    works = pd.concat([design.layers.get("special_works"), table], ignore_index=True)
    return design.with_layers(special_works=works, supports=design.placed("S", pd.DataFrame(supports)))

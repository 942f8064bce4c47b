"""Where the pipe's axis may run, and what it costs to run low."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rasante.model.arrays import Floats
from rasante.model.basis import Basis
from rasante.model.design import Design
from rasante.profile.ground import BULGE_M


@dataclass(frozen=True)
class Corridor:
    """By station. The axis never passes the ceiling, and goes under the floor only where nothing else is possible."""

    ceiling_m: Floats
    floor_m: Floats
    price: Floats  # of one more metre of depth along one metre of trench


def trench_width_m(outer_diameter_mm: Floats, basis: Basis) -> Floats:
    if basis.trench.width_m is not None:
        return np.full(len(outer_diameter_mm), basis.trench.width_m)
    return np.maximum(outer_diameter_mm / 1000 + 0.5, 0.6)


def find_corridor(design: Design) -> Corridor:
    basis, outer = design.basis, design.by_station("outer_diameter_mm")
    crown = design.stations["ground_m"] - outer / 2000
    return Corridor(
        ceiling_m=crown - basis.cover.min_m - BULGE_M,
        floor_m=crown - basis.cover.max_m + BULGE_M,
        price=basis.cost.excavation_m3 * trench_width_m(outer, basis),
    )

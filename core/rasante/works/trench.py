"""The trench that the pipe is laid in."""

from __future__ import annotations

import numpy as np

from rasante.model.design import Design
from rasante.profile.corridor import trench_width_m


def dig_trench(design: Design) -> Design:
    """Upright sides, down to a bed of 0.1 m plus a tenth of the diameter (Molecor PVC-O manual, bedding)."""
    profile, outer = design.stations, design.by_station("outer_diameter_mm")
    depth = np.maximum(profile["cover_m"] + 1.1 * outer / 1000 + 0.1, 0)
    area, first = depth * trench_width_m(design, depth), profile.lines.segments
    volume = (area[first] + area[first + 1]) / 2 * np.diff(profile["chainage_m"])[first]
    return design.with_stations(trench_depth_m=depth).with_pipes(
        excavation_m3=np.bincount(profile["pipe"][first], volume)
    )

"""The trench that the pipe is laid in: its section, its walls and its volumes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.profile.corridor import bed_m, trench_width_m
from rasante.profile.reaches import run_table, runs
from rasante.profile.soil import Ground, ground_along
from rasante.works.formulas import shoring_pressure_kpa

WALLS = np.array(["upright", "sloped", "light_shoring", "trench_box", "slide_rail"], object)
UPRIGHT, SLOPED, LIGHT, BOX, RAIL = range(5)
LIGHT_M, BOX_M, RAIL_M = 3.0, 4.0, 8.0  # the depth to which each serves: Algeciras supply standard, 5.1.3.4
BERM_M = 4.0  # a higher slope wants a berm: the same standard, 5.1.3.1
BAY_M = 25.0  # a gang does not change its bucket or its shoring for less
FLATTEST = 4.0  # H:V. Ground that stands no steeper is shored
UNFIT_MPA = 1.5  # a softer soil does not go back into the trench
TOTALS = (
    "excavation_m3",
    "rock_m3",
    "bedding_m3",
    "surround_m3",
    "backfill_m3",
    "borrow_m3",
    "spoil_m3",
    "pavement_m2",
    "shoring_m2",
)


def dig_trench(design: Design) -> Design:
    profile, ground = design.stations, ground_along(design)
    first, pipe = profile.lines.segments, profile["pipe"]
    bed, outer = bed_m(design), design.by_station("outer_diameter_mm") / 1000
    depth = np.maximum(profile["cover_m"] + outer + bed, 0)
    depth[~ground.is_("laying", "buried") & (profile["cover_m"] + outer <= 0)] = 0.0
    deepest = _deepest_in_bay(design, depth)
    width = trench_width_m(design, deepest)
    walls, slope = _walls(design, ground, deepest)

    run = np.diff(profile["chainage_m"])[first]
    stretch = np.linalg.norm(profile.lines.steps, axis=1) / np.maximum(run, 1e-9)
    mean = (depth[first] + depth[first + 1]) / 2
    dug = mean > 0
    first, run, mean, stretch = first[dug], run[dug], mean[dug], stretch[dug]
    soil = ground.take(first)
    areas = _sections(design, soil, mean, width[first], slope[first], bed[first], outer[first], stretch)
    areas["shoring_m2"] = 2 * mean * (walls[first] >= LIGHT)
    areas["dewatering_m"] = stretch * (mean > soil["water_depth_m"])
    amounts = {name: area * run for name, area in areas.items()}

    head, tail = runs(first, walls[first], width[first], soil.zone)
    at, top = first[head], ground.take(first[head])
    most = np.maximum.reduceat(np.maximum(depth[first], depth[first + 1]), head)
    thrust = shoring_pressure_kpa(most, top["unit_weight_kn_m3"], top.friction_deg(most))
    table = run_table(
        design,
        first,
        head,
        tail,
        walls=WALLS[walls[at]],
        soil=top.spread(ground.zones["soil"].replace("", None).to_numpy()),
        pavement=top["pavement"],
        width_m=width[at],
        side_slope=slope[at],
        bed_m=bed[at],
        surround_m=design.basis.trench.surround_m,
        mean_depth_m=np.add.reduceat(mean * run, head) / np.add.reduceat(run, head).clip(1e-9),
        max_depth_m=most,
        shoring_kpa=np.where(walls[at] >= LIGHT, thrust, np.nan),
        **{name: np.add.reduceat(amount, head) for name, amount in amounts.items()},
    )
    totals = {name: np.bincount(pipe[at], table[name], len(design.network.pipes)) for name in TOTALS}
    design = design.with_stations(trench_depth_m=depth, trench_width_m=np.where(depth > 0, width, np.nan))
    return design.with_pipes(**totals).with_layers(trench=table).with_findings(_findings(design, walls))


def _deepest_in_bay(design: Design, depth_m: Floats) -> Floats:
    """By station, the greatest depth of its bay. Each pipe is cut into equal bays."""
    profile = design.stations
    pipe, along, first = profile["pipe"], profile["chainage_m"], profile.lines.segments
    length = np.maximum(along[profile.end_rows[:, 1]], 1e-9)
    bays = np.maximum(np.rint(length / BAY_M), 1)
    bay = np.minimum(np.floor(along * (bays / length)[pipe] + 1e-6), bays[pipe] - 1)
    starts = (np.diff(bay, prepend=-1) != 0) | (np.diff(pipe, prepend=-1) != 0)
    onward = depth_m.copy()
    onward[first] = np.maximum(depth_m[first], depth_m[first + 1])
    return np.maximum.reduceat(onward, np.flatnonzero(starts))[np.cumsum(starts) - 1]


def _walls(design: Design, ground: Ground, depth_m: Floats) -> tuple[Ints, Floats]:
    """The kind of wall and its slope. Walls under water are always shored, and under a pavement never sloped."""
    rules = design.basis.trench
    dry = depth_m <= ground["water_depth_m"]
    walls = np.select(
        [dry & (depth_m <= np.minimum(rules.unshored_m, ground["stands_m"])), dry & (depth_m <= LIGHT_M)],
        [UPRIGHT, LIGHT],
        np.where(depth_m <= BOX_M, BOX, RAIL),
    )
    if rules.deep_walls == "shored":
        return walls, np.zeros(len(walls))
    slope = rules.side_slope or 1 / np.tan(np.radians(np.maximum(ground["friction_deg"], 1.0)))
    sloped = (walls != UPRIGHT) & dry & ground.is_("pavement", "none") & (slope <= (rules.side_slope or FLATTEST))
    return np.where(sloped, SLOPED, walls), np.where(sloped, slope, 0.0)


def _sections(
    design: Design, soil: Ground, depth: Floats, width: Floats, slope: Floats, bed: Floats, outer: Floats, more: Floats
) -> dict[str, Floats]:
    """What each metre in plan takes. ``more`` is the length of pipe in that metre."""
    rules = design.basis.trench

    def below(height: Floats) -> Floats:
        height = np.clip(height, 0, depth)
        return (width + slope * height) * height

    formation = depth - soil.of("pavement", "thickness_m")
    whole, rock, filled = below(depth), below(depth - soil["rock_depth_m"]), below(formation)
    bedding, wrapped = below(np.minimum(bed, formation)), below(np.minimum(bed + outer + rules.surround_m, formation))
    displaced = np.pi * outer**2 / 4 * more * np.clip((depth - bed) / outer, 0, 1)
    backfill = filled - wrapped
    reused = np.where(soil["modulus_mpa"] < UNFIT_MPA, 0.0, np.clip(filled - rock, 0, backfill))
    cut = width + 2 * slope * depth + 2 * rules.pavement_margin_m
    return {
        "excavation_m3": whole,
        "rock_m3": rock,
        "bedding_m3": bedding,
        "surround_m3": np.maximum(wrapped - bedding - displaced, 0),
        "backfill_m3": backfill,
        "borrow_m3": backfill - reused,
        "spoil_m3": whole - reused,
        "pavement_m2": np.where(soil.is_("pavement", "none"), 0.0, cut * more),
    }


def _findings(design: Design, walls: Ints) -> Iterator[Finding]:
    depth, width = design.stations["trench_depth_m"], design.stations["trench_width_m"]
    yield from design.stretches(
        "trench_depth", "warning", (depth - RAIL_M) * (walls == RAIL), "trench_too_deep", value=depth, limit=RAIL_M
    )
    yield from design.stretches(
        "trench_depth", "note", (depth - BERM_M) * (walls == SLOPED), "trench_berm", value=depth, limit=BERM_M
    )
    outer = design.by_station("outer_diameter_mm") / 1000
    yield from design.stretches("trench_width", "error", outer - width, value=width, limit=outer)

"""The stage that measures each crossing as it was laid, and finds the services that run too close alongside."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from rasante.model.arrays import Floats, unit
from rasante.model.design import Design
from rasante.model.findings import Finding, Severity
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.profile.crossings import (
    SHALLOWEST_DEG,
    clearing_levels,
    cross,
    find_crossings,
    obstacles,
    samples,
    segment_shapes,
    spans,
)
from rasante.profile.reaches import reach_table
from rasante.profile.soil import ground_along

TOLERANCE_M = 0.01
SHORTEST_M = 2.0  # two lines that are close for less than this only pass each other


def measure_crossings(design: Design) -> Design:
    """Adds the layer ``pipe_crossings``, and the casings among the ``special_works``."""
    found, crossings = obstacles(design), find_crossings(design)
    if found is None or crossings is None:
        return design
    design = design.with_findings(_alongside(design, *found))
    if crossings.empty:
        return design.with_findings([Finding("layer_missed", "note", Message("crossings_missed"))])
    reaches = spans(design, crossings)
    reach, pipe, along = samples(design, reaches)
    of = reaches["crossing"].to_numpy()[reach]
    under, over = clearing_levels(design, crossings, of, pipe, along)
    axis = design.stations.axis.at(pipe, along)[:, 2]
    below, above = (pd.Series(spare).groupby(of).min().to_numpy() for spare in (under - axis, axis - over))
    side = pd.Series(np.where(above > below, "over", "under"), dtype=object).where(~np.isnan(below))

    reaches = reaches[crossings["cased"].to_numpy(bool)[reaches["crossing"]] & (reaches["end_m"] > reaches["start_m"])]
    casings = reach_table(
        design, *(reaches[name].to_numpy() for name in ("pipe", "start_m", "end_m")), measure="casing"
    )
    cased_m = np.bincount(reaches["crossing"], casings["length_m"], len(crossings))
    table = crossings.assign(
        wanted=crossings["side"],
        side=side,
        clearance_m=np.maximum(below, above) + crossings["required_m"],
        casing_length_m=np.where(crossings["cased"], cased_m, np.nan),
        top_m=crossings["top_m"].fillna(crossings["ground_m"].where(crossings["surface"])),
    )
    own = [name for name in table if name.startswith("own:")]
    design = design.with_layers(pipe_crossings=design.placed("X", table.drop(columns=own)))
    if len(casings):
        design = design.with_layers(special_works=pd.concat([design.layers.get("special_works"), casings]))
    return design.with_findings(_verdicts(design, table))


def _verdicts(design: Design, table: pd.DataFrame) -> Iterator[Finding]:
    def at(rows: pd.DataFrame, rule: str, severity: Severity, key: str | None = None, **more: object) -> list[Finding]:
        if rows.empty:
            return []
        columns = {"chainage_m": "chainage_m", "value": "clearance_m", "limit": "required_m", "other": "source_id"}
        values = {name: rows[column].to_numpy() for name, column in columns.items()}
        return design.network.at_pipes(rows["pipe"].to_numpy(), rule, severity, key, **values, **more)

    clear = table["clearance_m"] >= table["required_m"] - TOLERANCE_M
    yield from at(table[~clear & (table["clearance_m"] >= 0)], "crossing_clearance", "error")
    yield from at(table[table["clearance_m"] < 0], "crossing_clearance", "error", "crossing_clash")
    yield from at(table[clear & table["wanted"].notna() & (table["wanted"] != table["side"])], "crossing_side", "error")
    socketed = ~design.network.pipes["self_restrained"].to_numpy(bool)[table["pipe"]]
    station = design.stations.lines.locate(table["pipe"].to_numpy(), table["chainage_m"].to_numpy())[0]
    ground = ground_along(design).take(station)
    dry = (table["kind"] == "stream") & np.isinf(ground["water_depth_m"]) & ground.is_("laying", "buried")
    summaries: tuple[tuple[str, Severity, pd.Series], ...] = (
        ("crossing_level_unknown", "warning", table["clearance_m"].isna()),
        ("crossing_size_assumed", "note", table["size_assumed"] & table["clearance_m"].notna()),
        ("crossing_dry", "warning", dry),
        ("casing_joints", "note", table["cased"] & socketed),
    )
    for rule, severity, which in summaries:
        yield from at(table[which].head(1), rule, severity, count=which.sum(), features=some(table["source_id"][which]))


def _alongside(design: Design, table: pd.DataFrame, lines: Lines) -> list[Finding]:
    """One finding for each pipe and each obstacle that it follows too closely, in plan and from face to face."""
    network, plan = design.network, design.network.plan
    radius = network.pipes["outer_diameter_mm"].to_numpy() / 2000
    limit, half = table["beside_m"].to_numpy(), table["width_m"].to_numpy() / 2
    checked = np.flatnonzero(limit[lines.line[lines.segments]] > 0)
    within = (limit + half + radius.max())[lines.line[lines.segments[checked]]]
    theirs, ours = shapely.STRtree(segment_shapes(plan)).query(segment_shapes(lines)[checked], "dwithin", within)
    theirs = checked[theirs]
    way, step = unit(lines.steps[theirs, :2]), plan.steps[ours, :2]
    pipe, other = plan.line[plan.segments[ours]], lines.line[lines.segments[theirs]]
    start = plan.xyz[plan.segments[ours], :2] - lines.xyz[lines.segments[theirs], :2]
    faces = half[other] + radius[pipe]
    reach = limit[other] + faces - TOLERANCE_M
    offset, drift = cross(way, start), cross(way, step)
    near = _between(offset, drift, -reach, reach)
    abreast = _between(
        (way * start).sum(axis=1), (way * step).sum(axis=1), 0 * reach, np.hypot(*lines.steps[theirs, :2].T)
    )
    low, high = np.maximum(near[0], abreast[0]), np.minimum(near[1], abreast[1])
    length, ends = np.hypot(*step.T), np.array([offset + drift * low, offset + drift * high])
    # A street's own pipes belong in the street.
    applies = network.is_main[pipe] | ~table["surface"].to_numpy(bool)[other]
    close = pd.DataFrame(
        {
            "pipe": pipe,
            "other": table["source_id"].to_numpy()[other],
            "start": plan.chainage_m[plan.segments[ours]] + low * length,
            "end": plan.chainage_m[plan.segments[ours]] + high * length,
            "length": (high - low) * length,
            "value": np.maximum(np.abs(ends).min(axis=0) * (ends[0] * ends[1] > 0) - faces, 0),
            "limit": limit[other],
        }
    )[(high > low) & (np.abs(drift) < np.sin(np.radians(SHALLOWEST_DEG)) * length) & applies]
    how = {"start": "min", "end": "max", "length": "sum", "value": "min", "limit": "max"}
    runs = close.groupby(["pipe", "other"], as_index=False).agg(how)
    runs = runs[runs["length"] >= SHORTEST_M]
    values = {name: runs[name].to_numpy() for name in (*how, "other")}
    middle = (values["start"] + values["end"]) / 2
    return network.at_pipes(runs["pipe"].to_numpy(), "parallel_clearance", "warning", chainage_m=middle, **values)


def _between(start: Floats, change: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The part of 0 to 1 over which ``start + part * change`` lies between two limits."""
    change = np.where(np.abs(change) < 1e-9, 1e-9, change)
    one, other = (least - start) / change, (most - start) / change
    return np.clip(np.minimum(one, other), 0, 1), np.clip(np.maximum(one, other), 0, 1)

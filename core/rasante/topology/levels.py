"""The levels that were given along the drawn lines, found again on the pipes that were cut from them."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from rasante.model.arrays import Flags, Floats, Ints, spread
from rasante.model.findings import Finding
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.model.network import Network

_APART_M = 1e6  # lines are laid end to end this far apart, so that one search serves them all
REAL_ZERO_M = (-1.0, 8.0)  # a level of 0 is a real one where the ground is between these


def marked_places(network: Network) -> tuple[Ints, Floats]:
    """The pipe and chainage of each given level, in order: the pipe may break there."""
    marks = network.layers["levels"]
    at = np.unique(marks["line"].to_numpy(float) * _APART_M + marks["chainage_m"].to_numpy(float))
    start, end = _drawn_ends(network)
    first = np.searchsorted(at, np.minimum(start, end))
    pipe, place = spread(np.searchsorted(at, np.maximum(start, end), "right") - first)
    along = (at[first[pipe] + place] - start[pipe]) / (end - start)[pipe] * network.plan.plan_length_m[pipe]
    order = np.lexsort((along, pipe))
    return pipe[order], along[order]


def given_axis(
    network: Network, pipe: Ints, chainage_m: Floats, ground_m: Floats
) -> tuple[Floats, Flags, list[Finding]]:
    """The axis at every station of the network, NaN on a line with no level; and where it is only carried on.

    Between two depths the depth is interpolated, and otherwise the level. Past a line's last level its depth is kept.
    """
    start, end = _drawn_ends(network)
    at = start[pipe] + (end - start)[pipe] * chainage_m / network.plan.plan_length_m[pipe]
    order = np.argsort(at, kind="stable")
    marks, findings = _as_axis(network, at[order], ground_m[order])
    if marks.empty:
        return np.full(len(at), np.nan), np.zeros(len(at), bool), findings
    line, place, axis, depth, is_depth = (
        marks[name].to_numpy() for name in ("line", "at", "axis", "depth", "is_depth")
    )
    own = network.pipes["line"].to_numpy()[pipe]
    first, last = np.searchsorted(line, own), np.searchsorted(line, own, "right") - 1
    after = np.searchsorted(place, at)
    before, after = (np.minimum(np.maximum(row, first), last) for row in (after - 1, after))
    part = ((at - place[before]) / np.maximum(place[after] - place[before], 1e-9)).clip(0, 1)
    beyond = (before == after) & (np.abs(at - place[before]) > 0.01)
    by_depth = ground_m - depth[before] - part * (depth[after] - depth[before])
    by_level = axis[before] + part * (axis[after] - axis[before])
    found = np.where((is_depth[before] & is_depth[after]) | beyond, by_depth, by_level)
    return np.where(first <= last, found, np.nan), beyond & (first <= last) & ~is_depth[before], findings


def _drawn_ends(network: Network) -> tuple[Floats, Floats]:
    pipes = network.pipes
    ends = pipes[["drawn_from_m", "drawn_to_m"]].to_numpy(float) + pipes[["line"]].to_numpy(float) * _APART_M
    start, end = np.where(pipes[["as_drawn"]].to_numpy(bool), ends, ends[:, ::-1]).T
    return start, end


def _as_axis(network: Network, at: Floats, ground_m: Floats) -> tuple[pd.DataFrame, list[Finding]]:
    """A line takes its levels from one source, the most trusted that it has."""
    lines = network.pipes.groupby("line").agg(
        outer=("outer_diameter_mm", "first"), inner=("inner_diameter_mm", "first"), name=("source_id", "first")
    )
    marks = network.layers["levels"].merge(lines.reset_index(), on="line")
    place = marks["line"].to_numpy(float) * _APART_M + marks["chainage_m"].to_numpy(float)
    ground, value, is_depth = np.interp(place, at, ground_m), marks["value_m"].to_numpy(float), marks["is_depth"]
    to_axis = np.select([marks["of"] == "invert", marks["of"] == "crown"], [marks["inner"], -marks["outer"]], 0) / 2000
    axis = np.where(is_depth, ground - value, value) + to_axis
    marks = marks.assign(at=place, axis=axis, depth=ground - axis, is_depth=is_depth.astype(bool))
    blank = (value == 0) & ~((ground > REAL_ZERO_M[0]) & (ground < REAL_ZERO_M[1]))
    findings = []
    if blank.any():
        message = Message("levels_zero", count=int(blank.sum()), features=some(sorted(marks["name"][blank])))
        findings.append(Finding("levels_zero", "warning", message, value=blank.sum()))
    marks = marks[~blank]
    marks = marks[marks["trust"] == marks.groupby("line")["trust"].transform("max")]
    return marks.sort_values("at", kind="stable").drop_duplicates("at"), findings


def shortened(marks: pd.DataFrame, pipes: pd.DataFrame, before: Lines, after: Lines, changed: Flags) -> pd.DataFrame:
    """The levels of the pieces that lost a spike, moved so that each stays where it was on the ground."""
    along, kept = marks["chainage_m"].to_numpy(float, copy=True), np.ones(len(marks), bool)
    of_line = marks.groupby("line").indices
    for row in np.flatnonzero(changed):
        line, start, end = pipes[["line", "drawn_from_m", "drawn_to_m"]].iloc[row]
        own = of_line.get(line, np.zeros(0, np.int64))
        own = own[(along[own] > start) & (along[own] < end)]
        places = shapely.points(before.at(np.full(len(own), row), along[own] - start)[:, :2])
        shape = shapely.linestrings(after.take(np.array([row])).xyz[:, :2])
        along[own] = start + (end - start) * shapely.line_locate_point(shape, places, normalized=True)
        kept[own] = shapely.distance(shape, places) < 1
    return marks.assign(chainage_m=along)[kept]

"""The levels that were given along the drawn lines, found again on the pipes that were cut from them."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from rasante.model.arrays import Flags, Floats, Ints, spread
from rasante.model.findings import Finding, Severity
from rasante.model.lines import Lines
from rasante.model.messages import Message, some
from rasante.model.network import Network

_APART_M = 1e6  # lines are laid end to end this far apart, so that one search serves them all
REAL_ZERO_M = (-1.0, 3.5)  # a level of 0 is a real one where the ground is between these...
USUAL_DEPTH_M = 2.0  # ...or where it gives a depth within this of its neighbours'
SURFACE_M = 0.2  # levels that are mostly this near the ground may be the ground's own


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
    marks = marks.assign(at=place, ground=ground, axis=axis, depth=ground - axis, is_depth=is_depth.astype(bool))
    marks, findings = marks.sort_values("at", kind="stable"), []

    def tell(rule: str, severity: Severity, which: pd.Series) -> None:
        if which.any():
            message = Message(rule, count=int(which.sum()), features=some(sorted(marks["name"][which])))
            findings.append(Finding(rule, severity, message, value=which.sum()))

    tell("levels_zero", "warning", blank := _blank(marks))
    marks = marks[~blank]
    surface = _at_surface(marks)
    replaced = surface & (~surface).groupby(marks["line"]).transform("any")
    tell("levels_of_ground", "note", replaced)
    tell("levels_at_surface", "warning", surface & ~replaced)
    marks = marks[~replaced]
    return marks[marks["trust"] == marks.groupby("line")["trust"].transform("max")].drop_duplicates("at"), findings


def _blank(marks: pd.DataFrame) -> pd.Series:
    """The levels of 0 that stand for none. A line with nothing but 0 has no levels unless every one could be real."""
    zero, source = marks["value_m"] == 0, [marks["line"], marks["trust"]]
    others = marks["depth"].mask(zero).groupby(source)
    unusual = np.fmin(*((marks["depth"] - beside).abs() for beside in (others.ffill(), others.bfill())))
    blank = zero & ~marks["ground"].between(*REAL_ZERO_M) & ~(unusual < USUAL_DEPTH_M)
    return blank | (zero.groupby(source).transform("all") & blank.groupby(source).transform("any"))


def _at_surface(marks: pd.DataFrame) -> pd.Series:
    """The levels of a source that, over the whole layer, is nearer to the ground than to the depths given with it."""
    below = (marks["ground"] - marks["value_m"]).mask(marks["is_depth"])
    limit = np.fmax(SURFACE_M, marks["value_m"][marks["is_depth"]].median() / 2 if marks["is_depth"].any() else 0)
    return below.notna() & (below.abs().groupby([marks["trust"], marks["of"]]).transform("median") < limit)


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

"""A project's lines and points into a network whose pipes meet only at nodes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model.arrays import Floats, Ints, offsets
from rasante.model.basis import Basis
from rasante.model.design import Design
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.ids import codes, distinct, place_keys
from rasante.model.lines import Lines
from rasante.model.messages import Message
from rasante.model.network import Network, Project
from rasante.topology.doubles import doubled
from rasante.topology.points import MARKS, name_points, nodes_at_places
from rasante.topology.snapping import EXACT_M, Places, snap

NOTICED_M = 0.01  # an end that moved less than this is not worth a line in the report


def connect(project: Project, basis: Basis) -> Design:
    """The pipes and nodes come out in an order of their own, so the order of the features changes nothing."""
    points = name_points(project.nodes, project.frame)
    marks, points = points[points["kind"].isin(MARKS)], points[~points["kind"].isin(MARKS)]
    lines = project.lines
    places = snap(lines, points[["x", "y"]].to_numpy(float), project.pipes["bow_m"].to_numpy(), basis.topology.snap_m)
    places = _open_rings(lines, places)
    plan, parent, ends, drawn_m = _split(lines, places)
    if not len(plan):
        raise InputError(Message("no_pipe_left", snap=basis.topology.snap_m))

    on_pipe = np.bincount(ends.ravel(), minlength=len(places.xy)) > 0
    nodes, findings = nodes_at_places(points, places.of[2 * len(lines) :], places.xy, on_pipe, project.frame)
    pipes = project.pipes.iloc[parent].reset_index(drop=True).drop(columns="bow_m")
    share = plan.plan_length_m / np.bincount(parent, plan.plan_length_m)[parent]
    pipes = pipes.assign(start=ends[:, 0], end=ends[:, 1], as_drawn=True, two_way=False, share=share)
    pipes = pipes.assign(line=parent, drawn_from_m=drawn_m[:, 0], drawn_to_m=drawn_m[:, 1])
    pipes["minor_loss_k"] *= share
    if not basis.topology.keep_twins:
        again, repairs = doubled(pipes, plan, ends, max(basis.topology.snap_m, NOTICED_M))
        pipes, plan = pipes[~again].reset_index(drop=True), plan.take(np.flatnonzero(~again))
        findings += repairs
    network = Network(project.frame, pipes, plan, nodes.assign(ground_m=np.nan), {**project.layers, "marks": marks})
    findings += _moved_ends(lines, places, nodes, basis.topology.snap_m)
    return Design(basis, _named_in_order(network), findings=(*project.findings, *findings))


def _open_rings(lines: Lines, places: Places) -> Places:
    """A pipe that would start and end at one node gets a junction at its farthest vertex."""
    cuts = _cuts(lines, places)
    line, along, place = (cuts[name].to_numpy() for name in ("line", "chainage_m", "place"))
    added: list[tuple[int, int, float]] = []
    xy = [places.xy]
    for row in np.flatnonzero((np.diff(line) == 0) & (np.diff(place) == 0)):
        rows = np.arange(lines.first[line[row]], lines.last[line[row]] + 1)
        rows = rows[(lines.chainage_m[rows] > along[row]) & (lines.chainage_m[rows] < along[row + 1])]
        reach = np.hypot(*(lines.xyz[rows, :2] - places.xy[place[row]]).T).round(3)
        if len(rows) and reach.max() > 1:
            far = rows[np.lexsort((*lines.xyz[rows, :2].T, reach))[-1]]
            added.append((len(places.xy) + len(added), line[row], lines.chainage_m[far]))
            xy.append(lines.xyz[[far], :2])
    if not added:
        return places
    tees = pd.concat([places.tees, pd.DataFrame(added, columns=["place", "line", "chainage_m"])])
    return Places(places.of, np.concatenate(xy), tees)


def _cuts(lines: Lines, places: Places) -> pd.DataFrame:
    """Every place along every line, its two ends included, in order."""
    ends = pd.DataFrame(
        {
            "place": places.of[: 2 * len(lines)],
            "line": np.repeat(np.arange(len(lines)), 2),
            "chainage_m": np.column_stack([np.zeros(len(lines)), lines.plan_length_m]).ravel(),
        }
    )
    return pd.concat([ends, places.tees[ends.columns]]).sort_values(["line", "chainage_m"], ignore_index=True)


def _split(lines: Lines, places: Places) -> tuple[Lines, Ints, Ints, Floats]:
    """The pieces between cuts, the line that each came from, and the places and chainages of its ends."""
    cuts = _cuts(lines, places)
    line, along, place = (cuts[name].to_numpy() for name in ("line", "chainage_m", "place"))
    cut_xyz = np.column_stack([places.xy[place], lines.at(line, along)[:, 2]])
    moved = np.hypot(*(cut_xyz[:, :2] - lines.at(line, along)[:, :2]).T) + EXACT_M
    begins = np.flatnonzero((np.diff(line) == 0) & (np.diff(place) != 0))

    # Each vertex falls in the piece that begins at the last cut before it.
    cut_lines = Lines(np.column_stack([along, 0 * along, 0 * along]), offsets(np.bincount(line)))
    before, _ = cut_lines.locate(lines.line, lines.chainage_m)
    inner = (lines.chainage_m > along[before] + moved[before]) & (
        lines.chainage_m < along[before + 1] - moved[before + 1]
    )
    inner &= np.isin(before, begins)
    piece = np.concatenate([begins, before[inner], begins])
    order = np.argsort(piece, kind="stable")
    xyz = np.concatenate([cut_xyz[begins], lines.xyz[inner], cut_xyz[begins + 1]])[order]
    plan = Lines(xyz, offsets(np.unique(piece, return_counts=True)[1]))
    both = np.column_stack([begins, begins + 1])
    return plan, line[begins], place[both], along[both]


def _moved_ends(lines: Lines, places: Places, nodes: pd.DataFrame, snap_m: float) -> list[Finding]:
    place = places.of[: 2 * len(lines)]
    ends = np.column_stack([lines.first, lines.last]).ravel()
    moved = np.hypot(*(lines.xyz[ends, :2] - places.xy[place]).T)
    if moved.max() < NOTICED_M:
        return []
    x, y = places.xy[place[moved.argmax()]]
    name = nodes["id"].iat[place[moved.argmax()]]
    message = Message("ends_joined", count=int((moved >= NOTICED_M).sum()), value=moved.max(), id=name)
    return [Finding("ends_joined", "note", message, name, value=moved.max(), limit=snap_m, x=x, y=y)]


def _named_in_order(network: Network) -> Network:
    keys = place_keys(network.frame, network.node_xy)
    node_order = np.argsort(keys, kind="stable")
    row = np.argsort(node_order)
    source = network.nodes["draws_from"].to_numpy()
    nodes = network.nodes.assign(draws_from=np.where(source >= 0, row[source], -1))
    pipes = network.pipes.assign(start=row[network.ends[:, 0]], end=row[network.ends[:, 1]])
    pair = keys[network.ends[:, 0]] + keys[network.ends[:, 1]]
    order = np.lexsort((pipes["dn"], network.plan.plan_length_m.round(2), pair))

    given, code = pipes["id"], pd.Series(codes(pair))
    names = given.where(~given.duplicated(keep=False), given + "-" + code.str[:3]).fillna("P-" + code)
    pipes = pipes.assign(id=pd.Series(distinct(names.iloc[order]), order))
    nodes = nodes.iloc[node_order].reset_index(drop=True)
    return Network(network.frame, pipes, network.plan, nodes, network.layers).only(order)

"""The user's points as the nodes of the network."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.errors import Problems
from rasante.model.findings import Finding
from rasante.model.frame import LocalFrame
from rasante.model.ids import distinct, place_ids
from rasante.model.messages import Message, some
from rasante.model.network import SOURCES

MARKS = ("no_air_valve", "no_drain")  # they overrule the design near them, and are no part of the network
_YIELDING = ("junction", "demand", "level_pin", "drain", "air_valve", "hydrant")  # weakest first


def name_points(points: pd.DataFrame, frame: LocalFrame) -> pd.DataFrame:
    made = place_ids("N", frame, points[["x", "y"]].to_numpy(float))
    return points.assign(id=points["id"].fillna(pd.Series(made, points.index, dtype=object)))


def nodes_at_places(
    points: pd.DataFrame, place: Ints, xy: Floats, on_pipe: Flags, frame: LocalFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    """One node for each place, in their order; after them, the sources that a pump stands on.

    ``also`` lists the kinds of the other points that stood at a node.
    """
    findings = [_off_pipe(point) for point in points[~on_pipe[place]].itertuples()]
    points = points.assign(place=place, draws_from=-1, also="")[on_pipe[place]].sort_values("id", kind="stable")
    shared = points["place"].duplicated(keep=False)
    problems = Problems()
    merged, sources = [], []
    for _, group in points[shared].groupby("place"):
        is_source = group["kind"].isin(SOURCES)
        if is_source.sum() == 1 and (group["kind"] == "pump").any():
            sources.append(group[is_source])
            group = group[~is_source].assign(draws_from=len(xy) + len(sources) - 1)
        merged.append(_merge(group, problems, findings))
    problems.refuse()

    nodes = pd.concat([points[~shared], *merged]).set_index("place", drop=False).reindex(range(len(xy)))
    nodes = nodes.assign(place=np.arange(len(xy)), id=nodes["id"].fillna(pd.Series(place_ids("J", frame, xy))))
    nodes = pd.concat([nodes, *sources], ignore_index=True)
    at = xy[nodes.pop("place").to_numpy(np.int64)]
    nodes = nodes.fillna({"kind": "junction", "draws_from": -1, "also": ""}).astype({"draws_from": np.int64})
    return nodes.assign(x=at[:, 0], y=at[:, 1], id=distinct(nodes["id"])), findings


def _off_pipe(point: pd.Series) -> Finding:
    matters = point.kind not in _YIELDING or abs(point.demand_lps) > 0
    message = Message("node_off_pipe", id=point.id)
    return Finding("node_off_pipe", "error" if matters else "warning", message, point.id, x=point.x, y=point.y)


def _merge(group: pd.DataFrame, problems: Problems, findings: list[Finding]) -> pd.DataFrame:
    """Points at one place as one node: the device among them, with all their demand."""
    if len(group) == 1:
        return group
    strength = group["kind"].map({kind: rank for rank, kind in enumerate(_YIELDING)}).fillna(len(_YIELDING))
    group = group.loc[strength.sort_values(ascending=False, kind="stable").index]
    devices = group[~group["kind"].isin(_YIELDING)]
    if len(devices) > 1 and (devices["kind"].nunique() > 1 or devices["kind"].iat[0] != "valve"):
        problems.add("devices_at_one_place", ids=some(devices["id"]), kinds=some(devices["kind"]))
    node = group.bfill().iloc[:1]
    first = node.iloc[0]
    message = Message("nodes_merged", id=first["id"], others=some(group["id"].iloc[1:]))
    findings.append(Finding("nodes_merged", "note", message, first["id"], x=first["x"], y=first["y"]))
    return node.assign(demand_lps=group["demand_lps"].sum(min_count=1), also=" ".join(group["kind"].iloc[1:]))

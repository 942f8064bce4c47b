"""The engineer's own valves, drains and hydrants, and the marks that remove ours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.messages import Message, some
from rasante.topology.places import nearest_places

REACH_M = 15.0  # a mark removes what the design would place this near to it
SAME_PLACE_M = 0.9
AT_NODE_M = 0.02
LAYERS = {"air_valve": "air_valves", "drain": "drains", "valve": "line_valves", "hydrant": "hydrants"}


def given(design: Design, kind: str) -> pd.DataFrame:
    """The input nodes of this kind as places, and an existing network's own layer of them."""
    nodes = design.network.nodes
    also = [kinds for kinds in nodes["also"].unique() if kind in kinds.split()]
    rows = np.flatnonzero((nodes["kind"] == kind) | nodes["also"].isin(also))
    found, points = at_nodes(design, rows), design.network.layers.get(LAYERS[kind])
    if points is not None and len(points):
        others = _on_pipes(design, points).dropna().astype({"pipe": np.int64, "node": np.int64})
        found = pd.concat([found, others], ignore_index=True)
        found = found[(found["node"] < 0) | ~found["node"].duplicated()].reset_index(drop=True)
    return found.assign(reason="given")


def _on_pipes(design: Design, points: pd.DataFrame) -> pd.DataFrame:
    """Each point's place on the nearest pipe, or NaN where none is within reach."""
    network = design.network
    shapes = shapely.points(points[["x", "y"]].to_numpy(float))
    point, pipe, along = nearest_places(network, shapes, design.basis.levels.valve_reach_m)
    at_start, at_end = along < AT_NODE_M, along > network.plan.plan_length_m[pipe] - AT_NODE_M
    node = np.select([at_start, at_end], list(network.ends[pipe].T), -1)
    return pd.DataFrame({"pipe": pipe, "chainage_m": along, "node": node}, point).reindex(range(len(points)))


def off_pipes(design: Design) -> list[Finding]:
    """The valves of an existing network's layers that stand on no pipe."""
    findings = []
    for name in LAYERS.values():
        if len(points := design.network.layers.get(name, ())):
            lost = design.network.layers[name][_on_pipes(design, points)["pipe"].isna().to_numpy()]
            limit = design.basis.levels.valve_reach_m
            message = Message("valves_off_pipes", layer=name, count=len(lost), ids=some(lost["id"]), limit=limit)
            findings += [Finding("node_off_pipe", "warning", message, x=x, y=y) for x, y in lost[["x", "y"]].values[:1]]
    return findings


def without_given(design: Design, *kinds: str) -> Design:
    """As if the engineer had drawn none of these."""
    network = design.network
    nodes = network.nodes.assign(kind=network.nodes["kind"].mask(network.is_kind(*kinds), "junction"), also="")
    layers = {name: layer for name, layer in network.layers.items() if name not in map(LAYERS.get, kinds)}
    return replace(design, network=replace(network, nodes=nodes, layers=layers))


def at_nodes(design: Design, nodes: Ints) -> pd.DataFrame:
    pipe, at_end = np.divmod(design.network.any_leg[nodes], 2)
    return pd.DataFrame({"pipe": pipe, "chainage_m": at_end * design.network.plan.plan_length_m[pipe], "node": nodes})


def xy_of(design: Design, places: pd.DataFrame) -> Floats:
    return design.network.plan.at(places["pipe"].to_numpy(np.int64), places["chainage_m"].to_numpy(float))[:, :2]


def near(xy: Floats, others: Floats, reach_m: float) -> Flags:
    if not len(others) or not len(xy):
        return np.zeros(len(xy), bool)
    return np.asarray(cKDTree(others).query(xy)[0] <= reach_m)


def overruled(design: Design, places: pd.DataFrame, kind: str) -> tuple[pd.DataFrame, list[Finding]]:
    """The places without those that the engineer removed, and a finding for each of those that was required."""
    network = design.network
    marks = network.layers["marks"]
    marks = marks.loc[marks["kind"] == f"no_{kind}", ["x", "y"]].to_numpy(float)
    own = (places["reason"] == "given").to_numpy()
    removed = near(xy_of(design, places), marks, REACH_M) & ~own
    gone = places[removed & (places["need"] != "advisory").to_numpy()] if "need" in places else places[removed]
    # One that was only moved a little still serves.
    gone = gone[~near(xy_of(design, gone), xy_of(design, places[own]), REACH_M)]
    name = "line_valve" if kind == "valve" else kind
    pipe, along = gone["pipe"].to_numpy(np.int64), gone["chainage_m"].to_numpy()
    findings = network.at_pipes(pipe, f"{name}_missing", "warning", f"{name}_removed", chainage_m=along)
    return places[~removed].reset_index(drop=True), findings


def beside_given(design: Design, found: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The engineer's own, and those found that do not stand on one of them."""
    own = given(design, kind)
    return pd.concat([own, found[~near(xy_of(design, found), xy_of(design, own), SAME_PLACE_M)]], ignore_index=True)

"""The engineer's own valves, drains and hydrants, and the marks that remove ours."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding

REACH_M = 15.0  # a mark removes what the design would place this near to it
SAME_PLACE_M = 0.9


def given(design: Design, kind: str) -> pd.DataFrame:
    """The input nodes of this kind, as places."""
    nodes = design.network.nodes
    also = [kinds for kinds in nodes["also"].unique() if kind in kinds.split()]
    rows = np.flatnonzero((nodes["kind"] == kind) | nodes["also"].isin(also))
    return at_nodes(design, rows).assign(reason="given")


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

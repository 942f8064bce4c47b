"""The engineer's own air valves and drains, and the marks that remove ours."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.design import Design

REACH_M = 15.0  # a mark removes what the design would place this near to it
SAME_PLACE_M = 0.9


def given(design: Design, kind: str) -> pd.DataFrame:
    """The input nodes of this kind, as places."""
    nodes = design.network.nodes
    rows = np.flatnonzero((nodes["kind"] == kind) | nodes["also"].str.contains(kind))
    return at_nodes(design, rows).assign(reason="given")


def at_nodes(design: Design, nodes: Ints) -> pd.DataFrame:
    pipe, at_end = np.divmod(design.network.any_leg[nodes], 2)
    return pd.DataFrame({"pipe": pipe, "chainage_m": at_end * design.network.plan.plan_length_m[pipe], "node": nodes})


def xy_of(design: Design, places: pd.DataFrame) -> Floats:
    return design.network.plan.at(places["pipe"].to_numpy(np.int64), places["chainage_m"].to_numpy(float))[:, :2]


def near(xy: Floats, others: Floats, reach_m: float) -> Flags:
    if not len(others):
        return np.zeros(len(xy), bool)
    return np.asarray(cKDTree(others).query(xy)[0] <= reach_m)


def overruled(design: Design, places: pd.DataFrame, kind: str) -> Design:
    """The layer of this kind without what the engineer removed, and a finding for each of those."""
    network = design.network
    marks = network.layers["marks"]
    removed = near(xy_of(design, places), marks.loc[marks["kind"] == f"no_{kind}", ["x", "y"]].to_numpy(float), REACH_M)
    removed &= (places["reason"] != "given").to_numpy()
    gone = places[removed]
    # One that was only moved a little still serves.
    gone = gone[~near(xy_of(design, gone), xy_of(design, places[places["reason"] == "given"]), REACH_M)]
    findings = network.at_pipes(
        gone["pipe"].to_numpy(np.int64),
        f"{kind}_missing",
        "warning",
        f"{kind}_removed",
        chainage_m=gone["chainage_m"].to_numpy(),
    )
    layer = design.placed({"air_valve": "AV", "drain": "DR"}[kind], places[~removed])
    return design.with_layers(**{f"{kind}s": layer}).with_findings(findings)


def beside_given(design: Design, found: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The engineer's own, and those found that do not stand on one of them."""
    own = given(design, kind)
    return pd.concat([own, found[~near(xy_of(design, found), xy_of(design, own), SAME_PLACE_M)]], ignore_index=True)

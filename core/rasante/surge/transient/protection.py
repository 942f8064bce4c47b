"""Air vessels, surge tanks and relief valves: from the nodes' fields to the solver, and back to a layer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rasante.model.arrays import Floats, Ints
from rasante.model.design import Design
from rasante.model.errors import Problems
from rasante.model.findings import Finding
from rasante.model.messages import some
from rasante.model.units import M_PER_BAR, G
from rasante.surge.transient.boundaries import POLYTROPIC
from rasante.surge.transient.layout import Layout

DISCHARGE = 0.6  # of a vessel's orifice and of a relief valve
RELIEF_BAND = 0.1  # a relief valve is fully open this share above its setting
VESSEL = ["vessel_m3", "vessel_air_m3", "vessel_in_mm", "vessel_out_mm"]
FIELDS = [*VESSEL, "surge_tank_m2", "overflow_m", "relief_bar", "relief_mm"]


def given_protection(layout: Layout) -> pd.DataFrame:
    """The nodes that have any, by their row. A vessel with only one of its volumes is half full of air."""
    nodes = layout.zones.design.network.nodes
    table = nodes.reindex(columns=FIELDS).astype(float)
    table["vessel_air_m3"] = table["vessel_air_m3"].fillna(table["vessel_m3"] / 2)
    table["vessel_m3"] = table["vessel_m3"].fillna(2 * table["vessel_air_m3"])
    vessel, tank, relief = (table[name].notna() for name in ("vessel_m3", "surge_tank_m2", "relief_bar"))
    head, axis = layout.head_m[: len(nodes)], layout.axis_m[: len(nodes)]

    def named(kind: str) -> pd.Series:
        return (nodes["kind"] == kind) | nodes["also"].str.contains(kind)

    problems = Problems()
    for key, wrong in (
        ("surge_vessel_volume", (named("air_vessel") & ~vessel) | (table["vessel_air_m3"] >= table["vessel_m3"])),
        ("surge_tank_section", named("surge_tank") & ~tank),
        ("surge_relief_fields", (named("relief_valve") & ~relief) | (relief != table["relief_mm"].notna())),
        ("surge_two_stores", vessel & tank),
        ("surge_device_open", (vessel | tank | relief) & layout.fixed[: len(nodes)]),
        ("surge_device_dry", (vessel | tank) & (head < axis)),
        ("surge_tank_spills", tank & (table["overflow_m"] < head)),
        ("surge_relief_open", axis + table["relief_bar"] * M_PER_BAR < head),
    ):
        if wrong.any():
            problems.add(key, ids=some(nodes["id"][wrong]))
    problems.refuse()
    return table[(vessel | tank | relief) & np.isfinite(head)]


def protected(sites: Any, layout: Layout, table: pd.DataFrame) -> Any:
    """A copy of the layout's sites with these devices at rest."""
    sites, point = sites.copy(), table.index.to_numpy(np.int64)
    chosen, head = sites[point], layout.head_m[point]

    def column(name: str, empty: float = 0.0) -> Floats:
        return table[name].fillna(empty).to_numpy(float)

    def orifice(name: str, empty: float) -> Floats:
        return DISCHARGE * np.pi * column(name, empty) ** 2 / 4e6 * np.sqrt(2 * G)

    chosen["air"] = chosen["air_most"] = column("vessel_air_m3")
    chosen["air_constant"] = (head - chosen["axis"] + chosen["atmosphere"]) * chosen["air"] ** POLYTROPIC
    chosen["tank_area"], chosen["overflow"] = column("surge_tank_m2"), column("overflow_m", np.inf)
    chosen["level"] = chosen["level_least"] = chosen["level_most"] = head
    chosen["loss_in"], chosen["loss_out"] = (orifice(name, np.inf) ** -2 for name in ("vessel_in_mm", "vessel_out_mm"))
    chosen["relief_head"] = chosen["axis"] + column("relief_bar") * M_PER_BAR
    chosen["relief_span"] = RELIEF_BAND * column("relief_bar") * M_PER_BAR
    chosen["relief_orifice"] = orifice("relief_mm", 0.0)
    sites[point] = chosen
    return sites


def duties(sites: Any, point: Ints) -> pd.DataFrame:
    """What each device went through in a run, from its sites and their points of the layout."""
    store = {"max_flow_lps": 1000 * sites["stored_most"]}
    kinds = {
        "air_vessel": ("air", {**store, "max_air_m3": sites["air_most"]}),
        "surge_tank": ("tank_area", {**store, "min_level_m": sites["level_least"], "max_level_m": sites["level_most"]}),
        "relief_valve": ("relief_orifice", {"max_flow_lps": 1000 * sites["relief_most"]}),
    }
    tables = [
        pd.DataFrame({"node": point, "kind": kind, **more})[sites[has] > 0] for kind, (has, more) in kinds.items()
    ]
    return pd.concat(tables, ignore_index=True)


def device_layer(design: Design, table: pd.DataFrame, runs: list[pd.DataFrame], state: str) -> pd.DataFrame:
    """The devices with the extremes of all these runs."""
    extremes = {"max_air_m3": "max", "max_flow_lps": "max", "min_level_m": "min", "max_level_m": "max"}
    found = pd.concat(runs).groupby(["node", "kind"], as_index=False).agg(extremes)
    node = found["node"].to_numpy(np.int64)
    sizes = table.reindex(node).reset_index(drop=True)
    sizes.loc[found["kind"] != "air_vessel", VESSEL[:2]] = np.nan
    sizes.loc[found["kind"] == "relief_valve", VESSEL[2:]] = np.nan
    names, (x, y) = design.network.nodes["id"].to_numpy()[node], design.network.node_xy[node].T
    ids = [f"{name}/{kind}/{state}" for name, kind in zip(names, found["kind"], strict=True)]
    return found.join(sizes).assign(id=ids, state=state, node_id=names, x=x, y=y, z=design.nodes["axis_m"][node])


def device_findings(design: Design, devices: pd.DataFrame) -> Iterator[Finding]:
    at_node = design.network.at_node
    for row in devices.itertuples():
        if row.max_air_m3 > row.vessel_m3:
            yield at_node(row.node, "surge_vessel_empties", "error", value=row.max_air_m3, limit=row.vessel_m3)
        if row.min_level_m < row.z:
            yield at_node(row.node, "surge_tank_empties", "error", value=row.min_level_m, limit=row.z)
        if row.max_level_m >= row.overflow_m:
            yield at_node(row.node, "surge_tank_overflows", "warning", limit=row.overflow_m)

"""The stage that gives each thrust its block, or its length of restrained joints."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from rasante.fittings.anchors import slope_anchors, transition_anchors, transition_legs
from rasante.fittings.blocks import Seat, size_blocks
from rasante.fittings.curves import with_curves
from rasante.fittings.lengths import held_reaches, merged_reaches, with_lengths
from rasante.fittings.thrust import PUSH, fitting_places, heading, with_forces
from rasante.model.arrays import Flags, Floats, best_in_group, unit
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.profile.soil import Ground, ground_at

COLLARED = ("reducer", "valve", "slope", "transition")


def restrain(design: Design) -> Design:
    """A fused or welded pipe holds itself, and gets concrete only where it ends at a socket."""
    design = design.with_layers(bends=with_curves(design))
    forces = with_forces(design, fitting_places(design))
    forces = with_lengths(design, forces, ground_at(design, forces["x"], forces["y"]))
    forces["held_by"] = np.where(_holds_itself(design, forces), "pipe", "block")
    if design.basis.thrust.held_by == "joints":
        forces.loc[(forces["held_by"] == "block") & forces["restrained_length_m"].notna(), "held_by"] = "joints"
    anchors = [slope_anchors(design).assign(manual_push=0.0)]
    if len(transition_legs(design)):
        anchors.append(transition_anchors(design, held_reaches(design, forces[forces["held_by"] == "pipe"])))
    anchors = [with_forces(design, each).assign(held_by="block") for each in anchors if len(each)]
    table = design.placed("TB", pd.concat([forces, *anchors], ignore_index=True))
    table["dn"] = design.network.pipes["dn"].to_numpy()[table["pipe"]]
    table = _with_blocks(design, table, ground_at(design, table["x"], table["y"]))
    table.loc[table["held_by"] == "pipe", "restrained_length_m"] = 0.0

    way = _direction(design, table)
    table["azimuth_deg"] = design.network.frame.azimuth_deg(table[["x", "y"]].to_numpy(), way)
    reaches = held_reaches(design, table)
    required = (table["held_by"] == "joints").to_numpy()[reaches["force"]]
    uses = {"required": reaches[required], "alternative": reaches[~required]}
    lengths = [merged_reaches(design, each, use) for use, each in uses.items() if len(each)]
    footprints = _footprints(design, table, way)
    layers = {"thrust_blocks": table, "block_footprints": footprints}
    design = design.with_layers(**layers, restrained_lengths=pd.concat(lengths) if lengths else pd.DataFrame())
    return design.with_findings([*_unheld(design, table), *_enlarged(design, table), *_overlapping(design, footprints)])


def _holds_itself(design: Design, forces: pd.DataFrame) -> Flags:
    network, node = design.network, forces["node"].to_numpy(np.int64)
    socketed = ~network.pipes["self_restrained"].to_numpy(bool)
    socket_at = np.bincount(network.ends[socketed].ravel(), minlength=len(network.nodes)) > 0
    return ~np.where(node >= 0, socket_at[node], socketed[forces["pipe"]])


def _with_blocks(design: Design, table: pd.DataFrame, ground: Ground) -> pd.DataFrame:
    rows, pipes = np.flatnonzero(table["held_by"] == "block"), design.network.pipes

    def column(name: str) -> Floats:
        return table[name].to_numpy()[rows]

    pipe = column("pipe")
    surface = design.stations.at("ground_m", pipe, column("chainage_m"))
    seat = Seat.on(
        ground.take(rows),
        across_kn=column("horizontal_kn") * column("overload"),
        up_kn=column("vertical_kn") * column("overload"),
        manual_kn=column("manual_force_kn"),
        outer_m=pipes["outer_diameter_mm"].to_numpy()[pipe] / 1000,
        bore_mm=pipes["inner_diameter_mm"].to_numpy()[pipe],
        depth_m=surface - column("z"),
        collar=table["cause"].isin(COLLARED).to_numpy()[rows],
    )
    blocks = size_blocks(seat, design.basis.thrust).set_axis(rows)
    soil = {name: getattr(seat, name) for name in ("bearing_kpa", "unit_weight_kn_m3")}
    water = np.where(np.isfinite(seat.water_depth_m), seat.water_depth_m, np.nan)
    table = table.join(blocks.assign(**soil, water_depth_m=water, top_m=surface - blocks["top_depth_m"]))
    unneeded = table["held_by"] != "block"
    table.loc[~unneeded & table["volume_m3"].isna(), "held_by"] = "nothing"
    table.loc[unneeded, "volume_m3"] = 0.0
    return table


def _direction(design: Design, table: pd.DataFrame) -> Floats:
    """In plan: that of the force, or the pipe's where the force is as good as vertical."""
    push = unit(table[PUSH].to_numpy(float))[:, :2]
    own = heading(design, table["pipe"].to_numpy(), table["chainage_m"].to_numpy())[:, :2]
    return unit(np.where(np.hypot(*push.T)[:, None] > 1e-3, push, own))


def _footprints(design: Design, table: pd.DataFrame, way: Floats) -> pd.DataFrame:
    """A block behind its fitting starts at the pipe's wall. The others are centred on the pipe."""
    built = (table["volume_m3"] > 0).to_numpy()
    blocks, way = table[built], way[built]
    face, back, length = (blocks[name].to_numpy() for name in ("width_m", "back_width_m", "length_m"))
    outer = design.network.pipes["outer_diameter_mm"].to_numpy()[blocks["pipe"]] / 1000
    near = np.where(blocks["position"] == "behind", outer / 2, -length / 2)
    along = np.column_stack([near, near + length, near + length, near])
    aside = np.column_stack([-back, -face, face, back]) / 2
    left = way[:, ::-1] * (-1, 1)
    corners = (
        blocks[["x", "y"]].to_numpy()[:, None] + along[..., None] * way[:, None] + aside[..., None] * left[:, None]
    )
    return blocks.assign(geometry=shapely.polygons(corners) if len(blocks) else [])


def _unheld(design: Design, table: pd.DataFrame) -> list[Finding]:
    """One finding for each pipe, at its greatest force."""
    if (loose := table[table["held_by"] == "nothing"]).empty:
        return []
    worst = loose.iloc[best_in_group(loose["pipe"].to_numpy(), loose["force_kn"].to_numpy())]
    worst = worst.assign(count=loose.groupby("pipe").size().to_numpy())
    can = worst["restrained_length_m"].notna()
    return [
        finding
        for key, rows in (("thrust_block", worst[can]), ("thrust_block_alone", worst[~can]))
        for finding in design.network.at_pipes(
            rows["pipe"].to_numpy(),
            "thrust_block",
            "error",
            key,
            **{name: rows[name].to_numpy() for name in ("chainage_m", "count", "restrained_length_m", "bearing_kpa")},
            value=rows["force_kn"].to_numpy(),
            largest=design.basis.thrust.largest_m,
        )
    ]


def _overlapping(design: Design, blocks: pd.DataFrame) -> list[Finding]:
    """Each block counts on its own weight and its own soil. One note for them all, at the largest."""
    shapes = blocks["geometry"].to_numpy(object)
    one, other = shapely.STRtree(shapes).query(shapes)
    one, other = one[one < other], other[one < other]
    meet = shapely.intersects(shapes[one], shapes[other])
    if not meet.any():
        return []
    crowded = blocks.iloc[np.union1d(one[meet], other[meet])]
    most = crowded.nlargest(1, "volume_m3")
    about = {"chainage_m": most["chainage_m"].to_numpy(), "value": most["volume_m3"].to_numpy(), "count": len(crowded)}
    return design.network.at_pipes(most["pipe"].to_numpy(), "block_overlap", "note", **about)


def _enlarged(design: Design, table: pd.DataFrame) -> list[Finding]:
    """One note for them all, at the block that grew most."""
    grown = table[table["enlarged"] > 0]
    if grown.empty:
        return []
    most = grown.iloc[[int(np.argmax(grown["volume_m3"] - grown["manual_volume_m3"]))]]
    return design.network.at_pipes(
        most["pipe"].to_numpy(),
        "block_enlarged",
        "note",
        chainage_m=most["chainage_m"].to_numpy(),
        value=most["volume_m3"].to_numpy(),
        limit=most["manual_volume_m3"].to_numpy(),
        count=len(grown),
        factor=design.basis.thrust.safety_factor,
    )

"""Demand given on points, along pipes or in polygons, brought to the nodes with its total conserved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from rasante.demand.formulas import M3_D_PER_LPS, fixtures_flow_lps, peak_flow_lps
from rasante.demand.uses import PARTS, has_uses, uses
from rasante.model.arrays import Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding
from rasante.model.messages import Message, some
from rasante.model.network import OPEN_TO_AIR, Network
from rasante.topology.graph import components
from rasante.topology.places import nearest_places, plan_shapes

LAYERS = ("demands", "connections")
_DRAW_NOTHING = (*OPEN_TO_AIR, "pump", "prv", "psv", "fcv", "check_valve")


def allocate_demand(design: Design) -> Design:
    """Sets the nodes' ``demand_lps`` to the peak and ``mean_demand_lps`` to the mean."""
    network, rules = design.network, design.basis.demand
    layers = {name: network.layers[name] for name in LAYERS if has_uses(network.layers.get(name, {}), "demand_lps")}
    if not (layers or has_uses(network.nodes) or has_uses(network.pipes, "demand_lps")):
        return design
    parts = uses(network.nodes, rules).to_numpy(copy=True)
    along = uses(network.pipes, rules).to_numpy() * _shares(network)[:, None]
    _to_ends(network, parts, np.arange(len(along)), np.full(len(along), 0.5), along)
    findings = []
    for name, layer in layers.items():
        shapes = np.asarray(layer["geometry"], object)
        area = shapely.area(shapes)
        drawn = uses(layer, rules, np.where(area > 0, area, np.nan)).to_numpy()
        feature, pipe, part, share = _on_pipes(network, shapes, rules.reach_m)
        _to_ends(network, parts, pipe, part, drawn[feature] * share[:, None])
        if len(lost := np.setdiff1d(np.flatnonzero(drawn.any(axis=1)), feature)):
            findings.append(_unreached(name, layer.iloc[lost], rules.reach_m))
    return _at_peak(design, pd.DataFrame(parts, columns=PARTS)).with_findings(findings)


def _shares(network: Network) -> Floats:
    """Each pipe's part of the feature that it was cut from, which may have had several lines."""
    length = pd.Series(network.plan.plan_length_m)
    feature = network.pipes["feature"].to_numpy()
    return np.asarray(length / length.groupby(feature).transform("sum"))


def _to_ends(network: Network, nodes: Floats, pipe: Ints, part: Floats, amounts: Floats) -> None:
    """The nearer end takes more. A source or a device takes none, unless both ends are such."""
    can = ~network.is_kind(*_DRAW_NOTHING)[network.ends[pipe]]
    to_end = np.where(can.all(axis=1), part, np.where(can[:, 0], 0.0, 1.0))
    only_source = ~can.any(axis=1) & network.is_kind("reservoir")[network.ends[pipe, 1]]
    to_end = np.where(only_source, 0.0, to_end)
    np.add.at(nodes, network.ends[pipe, 0], amounts * (1 - to_end)[:, None])
    np.add.at(nodes, network.ends[pipe, 1], amounts * to_end[:, None])


def _on_pipes(network: Network, shapes: np.ndarray, reach_m: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Rows of feature, pipe, how far along it (0 to 1) and share. A polygon is shared by the length of pipe in it.

    Distribution pipes come before mains. What holds no pipe goes to the nearest one within reach.
    """
    lines, length = plan_shapes(network), network.plan.plan_length_m
    areas = np.flatnonzero(shapely.area(shapes) > 0)
    outlines = shapely.make_valid(shapes[areas])
    area, pipe = shapely.STRtree(lines).query(outlines, "intersects")
    pieces = shapely.intersection(outlines[area], lines[pipe])
    inside = shapely.length(pieces)
    has_street = np.bincount(area, inside * ~network.is_main[pipe], len(areas)) > 0
    kept = (inside > 0.01) & ~(has_street[area] & network.is_main[pipe])
    area, pipe, pieces, inside = area[kept], pipe[kept], pieces[kept], inside[kept]
    xy, piece = shapely.get_coordinates(pieces, return_index=True)
    at = pd.Series(shapely.line_locate_point(lines[pipe[piece]], shapely.points(xy))).groupby(piece)
    middle = ((at.min() + at.max()) / 2).to_numpy()
    found = [(areas[area], pipe, middle / length[pipe], inside / np.bincount(area, inside, len(areas))[area])]

    rest = np.setdiff1d(np.arange(len(shapes)), areas[area])
    for among in (~network.is_main, None):
        if len(rest) and (among is None or among.any()):
            row, pipe, along = nearest_places(network, shapes[rest], reach_m, among)
            found.append((rest[row], pipe, along / length[pipe], np.ones(len(row))))
            rest = np.delete(rest, row)
    feature, pipe, part, share = (np.concatenate(column) for column in zip(*found, strict=True))
    return feature, pipe, part, share


def _unreached(name: str, lost: pd.DataFrame, reach_m: float) -> Finding:
    x, y = shapely.get_coordinates(shapely.point_on_surface(lost["geometry"].iloc[0]))[0]
    message = Message("demand_unreached", layer=name, count=len(lost), ids=some(lost["source_id"]), limit=reach_m)
    return Finding("demand_unreached", "error", message, value=len(lost), limit=reach_m, x=x, y=y)


def _at_peak(design: Design, parts: pd.DataFrame) -> Design:
    """Peaks and simultaneity belong to a zone as a whole: the pipes that are joined without passing a tank."""
    network, rules, count = design.network, design.basis.demand, len(parts)
    legs = np.arange(network.ends.size).reshape(-1, 2)
    ends = np.where(network.is_kind("reservoir", "tank")[network.ends], count + legs, network.ends)
    zone = components(count + legs.size, ends)[:count]
    mean, fixtures = (np.bincount(zone, parts[name])[zone] for name in ("peaking_lps", "fixtures"))
    factor = peak_flow_lps(mean, rules.day_factor, rules.hour_factor) / np.maximum(mean, 1e-12)
    steady = parts["given_lps"] + parts["fixtures"] * fixtures_flow_lps(fixtures, rules.fixture_lps) / fixtures.clip(
        1e-12
    )
    peak = steady + parts["peaking_lps"] * factor + parts["irrigation_lps"] * 24 / rules.irrigation_hours
    means = steady + parts["peaking_lps"] + parts["irrigation_lps"]

    draws = (peak != 0) | network.nodes["demand_lps"].notna()
    kind = network.nodes["kind"].mask(network.is_kind("junction") & (peak > 0), "demand")
    nodes = network.nodes.assign(kind=kind, demand_lps=peak.where(draws), mean_demand_lps=means.where(draws))
    total, most = means.clip(0).sum(), peak.clip(0).sum()
    message = Message(
        "demand_allocated", daily=total * M3_D_PER_LPS, mean=total, value=most, count=int((peak > 0).sum())
    )
    note = Finding("demand_allocated", "note", message, value=most)
    return replace(design, network=replace(network, nodes=nodes)).with_findings([note])

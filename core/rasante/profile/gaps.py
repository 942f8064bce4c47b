"""Holes in the terrain: a short one is bridged, and a pipe with a long one is left out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rasante.model.arrays import Flags, Floats, Ints, gather
from rasante.model.design import Design, Profile
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.messages import Message
from rasante.topology.graph import matrix, nearest

_CAUSES = ("terrain_long_triangles", "terrain_fill", "crs_doubtful")


def bridge_gaps(design: Design) -> Design:
    """The ground is bridged along the pipes that stay, so that the result alone gives the same ground again."""
    while (profile := design.stations)["bridged"].any():
        ground, lost = _bridged(design, profile["ground_m"])
        if (lost[profile["pipe"]] & profile["bridged"] & ~np.isnan(profile["edge_m"])).any():
            # A pipe along the rim of a clipped raster is still on it.
            ground, lost = _bridged(design, np.where(lost[profile["pipe"]], profile["edge_m"], profile["ground_m"]))
        if not lost.any():
            design = design.with_stations(ground_m=ground)
            break
        design = design.with_findings(_left_out(design, lost))
        if lost.all():
            partly = [each.message for each in design.findings if each.message.key == "partly_off_terrain"]
            problem = Message("no_whole_pipe", first=partly[0]) if partly else Message("no_pipe_on_terrain")
            raise InputError(problem, *(each.message for each in design.findings if each.message.key in _CAUSES))
        design = keep_pipes(design, np.flatnonzero(~lost))
    design = replace(design, profile=Profile(design.stations.stations.drop(columns="edge_m", errors="ignore")))
    nodes = design.network.nodes.assign(ground_m=design.at_nodes(design.stations["ground_m"]))
    return replace(design, network=replace(design.network, nodes=nodes))


def keep_pipes(design: Design, pipes: Ints) -> Design:
    """These pipes alone, in this order."""
    rows, start = gather(design.stations.start, pipes)
    stations = design.stations.stations.iloc[rows].reset_index(drop=True)
    profile = Profile(stations.assign(pipe=np.repeat(np.arange(len(pipes)), np.diff(start))))
    return replace(design, network=design.network.only(pipes), profile=profile)


def _left_out(design: Design, lost: Flags) -> list[Finding]:
    profile, network, limit = design.stations, design.network, design.basis.terrain.max_gap_m
    off = np.where(profile["bridged"], profile["chainage_m"], np.nan)
    whole = np.logical_and.reduceat(profile["bridged"], profile.start[:-1])
    some = np.flatnonzero(lost & ~whole)
    start, end = (each.reduceat(off, profile.start[:-1])[some] for each in (np.fmin, np.fmax))
    reach = {"chainage_m": start, "start": start, "end": end, "limit": limit}
    return [
        *network.at_pipes(some, "terrain_gap", "error", "partly_off_terrain", **reach),
        *network.at_pipes(np.flatnonzero(lost & whole), "terrain_gap", "error", "off_terrain", limit=limit),
    ]


def _bridged(design: Design, known_m: Floats) -> tuple[Floats, Flags]:
    """The ground with its gaps filled, and the pipes whose gap is too long. A gap runs on through nodes."""
    profile, limit, nodes = design.stations, design.basis.terrain.max_gap_m, len(design.network.nodes)
    place = np.arange(len(profile)) + nodes
    place[profile.end_rows] = design.network.ends
    ground = np.full(nodes + len(profile), np.nan)
    np.fmax.at(ground, place, known_m)

    rows = profile.lines.segments
    rows = rows[np.isnan(ground[place[rows]] + ground[place[rows + 1]])]
    edges, length = np.column_stack([place[rows], place[rows + 1]]), np.diff(profile["chainage_m"])[rows]
    shore = np.isin(np.arange(len(ground)), edges) & ~np.isnan(ground)
    distance, origin = nearest(len(ground), edges, length, shore)
    # Where the ways in from two sides meet, they measure the whole gap.
    meets = origin[edges[:, 0]] != origin[edges[:, 1]]
    span = np.zeros(len(design.network.pipes))
    gap = np.where(meets, distance[edges].sum(axis=1) + length, distance[edges].max(axis=1))
    np.maximum.at(span, profile["pipe"][rows], gap)
    furthest = np.maximum.reduceat(np.where(np.isnan(ground), distance, 0)[place], profile.start[:-1])
    adrift = np.logical_and.reduceat(np.isnan(known_m), profile.start[:-1]) & (furthest > limit / 2)

    near = distance[edges].max(axis=1) <= limit
    return _straight_across(ground, edges[near], length[near])[place], (span > limit) | adrift


def _straight_across(ground: Floats, edges: Ints, length_m: Floats) -> Floats:
    """Each missing height is its neighbours' mean, weighted by nearness: a straight line, and level at a free end."""
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    if not len(edges):
        return ground
    used, ends = np.unique(edges, return_inverse=True)
    weights = matrix(len(used), ends.reshape(-1, 2), 1 / np.maximum(length_m, 1e-3))
    missing, ground = np.isnan(ground[used]), ground.copy()
    balance = laplacian(weights + weights.T).tocsr()[missing]
    ground[used[missing]] = spsolve(balance[:, missing].tocsc(), -(balance[:, ~missing] @ ground[used[~missing]]))
    return ground

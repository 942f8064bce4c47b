"""Holes in the terrain: a short one is bridged, and a pipe with a long one is left out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rasante.model.arrays import Floats, Ints, gather
from rasante.model.design import Design, Profile
from rasante.model.errors import InputError
from rasante.model.messages import Message


def bridge_gaps(design: Design) -> Design:
    profile, limit = design.stations, design.basis.terrain.max_gap_m
    if profile["bridged"].any():
        ground, span = _bridged(design)
        span = np.maximum.reduceat(span, profile.start[:-1])
        lost = span > limit
        if lost.all():
            raise InputError(Message("no_pipe_on_terrain"))
        findings = design.network.at_pipes(np.flatnonzero(lost), "terrain_gap", "error", "off_terrain", limit=limit)
        design = keep_pipes(design.with_stations(ground_m=ground), np.flatnonzero(~lost)).with_findings(findings)
    nodes = design.network.nodes.assign(ground_m=design.at_nodes(design.stations["ground_m"]))
    return replace(design, network=replace(design.network, nodes=nodes))


def keep_pipes(design: Design, pipes: Ints) -> Design:
    """These pipes alone, in this order."""
    rows, start = gather(design.stations.start, pipes)
    stations = design.stations.stations.iloc[rows].reset_index(drop=True)
    profile = Profile(stations.assign(pipe=np.repeat(np.arange(len(pipes)), np.diff(start))))
    return replace(design, network=design.network.only(pipes), profile=profile)


def _bridged(design: Design) -> tuple[Floats, Floats]:
    """The ground with its gaps filled by straight lines, and the length of the gap that each station is in."""
    profile, ends = design.stations, design.network.ends.ravel()
    pipe, along, ground = profile["pipe"], profile["chainage_m"], profile["ground_m"].copy()

    # A node in a gap takes its height from the nearest ground along its pipes, weighted by distance.
    before, after = _known_beside(ground, pipe)
    end = profile.end_rows.ravel()
    seen = np.column_stack([after[end[0::2]], before[end[1::2]]]).ravel()
    reach = np.where(seen >= 0, np.abs(along[seen] - along[end]), np.inf)
    weight = 1 / np.maximum(reach, 1e-6)
    total = np.bincount(ends, weight)
    height = np.bincount(ends, weight * np.nan_to_num(ground[seen])) / np.where(total > 0, total, np.nan)
    ground[end] = np.where(np.isnan(ground[end]), height[ends], ground[end])

    before, after = _known_beside(ground, pipe)
    span = np.where((before >= 0) & (after >= 0), along[after] - along[before], np.inf)
    part = (along - along[before]) / np.maximum(span, 1e-9)
    return ground[before] + part * (ground[after] - ground[before]), span


def _known_beside(ground: Floats, pipe: Ints) -> tuple[Ints, Ints]:
    """The nearest station of the same pipe with a height, at or before each station and at or after it; else -1."""
    rows = np.arange(len(ground))
    before = np.maximum.accumulate(np.where(np.isnan(ground), 0, rows))
    after = np.minimum.accumulate(np.where(np.isnan(ground), rows[-1], rows)[::-1])[::-1]
    before, after = (np.where((pipe[near] == pipe) & ~np.isnan(ground[near]), near, -1) for near in (before, after))
    return before, after

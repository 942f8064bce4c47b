"""What an envelope means for the pipe."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from rasante.model.arrays import Floats, best_in_group
from rasante.model.design import Design
from rasante.model.findings import Finding, Severity
from rasante.model.messages import Message
from rasante.model.units import M_PER_BAR
from rasante.surge.estimate import Estimate
from rasante.surge.formulas import vapour_level_m

SLACK_M = 0.1  # an open air valve holds the pipe a few centimetres under the atmosphere
PROTECTION = ("vessel_m3", "vessel_air_m3", "surge_tank_m2", "relief_bar")


def estimate_findings(design: Design, estimate: Estimate) -> Iterator[Finding]:
    """An estimate is rough, so each zone gets at most one finding on each side of its envelope."""
    profile, settings, zones = design.stations, design.basis.surge, estimate.zones
    axis, pipe = profile["axis_m"], profile["pipe"]
    zone = zones.zone[zones.ends[pipe, 0]]

    def worst(rule: str, severity: Severity, key: str, excess: Floats, **columns: Any) -> list[Finding]:
        rows = np.flatnonzero(excess > 0)
        rows = rows[best_in_group(zone[rows], excess[rows])]
        values = {name: np.broadcast_to(column, len(pipe))[rows] for name, column in columns.items()}
        return design.network.at_pipes(
            pipe[rows], rule, severity, key, chainage_m=profile["chainage_m"][rows], **values
        )

    peak, pma = (profile["surge_max_head_m"] - axis) / M_PER_BAR, design.by_station("pma_bar")
    # A pipe that fails with no surge at all is the class check's to report.
    over = np.where(profile["design_pressure_bar"] < pma, peak - pma - 1e-6, 0.0)
    closure_s = np.ceil(design.pipes["shortest_closure_s"][pipe] * 10) / 10
    by_valve = estimate.closure.head_m >= estimate.rise_m
    curable = by_valve & np.isfinite(closure_s)
    about = {"value": peak, "limit": pma}
    yield from worst("surge_pma", "warning", "surge_pma_closure", over * curable, closure_s=closure_s, **about)
    yield from worst("surge_pma", "warning", "surge_pma_estimate", over * ~curable, **about)

    low = estimate.lowest_m - axis
    watched = design.network.is_main[pipe] & (profile["pressure_m"] >= settings.min_pressure_m)
    boiling = np.where(watched, vapour_level_m(axis) - estimate.lowest_m, 0.0)
    under = np.where(watched & ~np.isin(zone, zone[boiling > 0]), settings.min_pressure_m - SLACK_M - low, 0.0)
    yield from worst(
        "surge_vapour", "warning", "surge_vapour_estimate", boiling, value=low, limit=vapour_level_m(axis) - axis
    )
    yield from worst("surge_vacuum", "note", "surge_vacuum_estimate", under, value=low, limit=settings.min_pressure_m)

    if len(estimate.closure.cases):
        yield from closure_assumed(design)
    if settings.events or design.network.nodes.reindex(columns=PROTECTION).notna().to_numpy().any():
        yield Finding("surge_not_modelled", "note", Message("surge_needs_transient"))


def closure_assumed(design: Design) -> Iterator[Finding]:
    if design.basis.surge.closure_s is None:
        stop_s = design.basis.surge.stop_s
        yield Finding("surge_closure_assumed", "note", Message("surge_closure_assumed", value=stop_s), value=stop_s)

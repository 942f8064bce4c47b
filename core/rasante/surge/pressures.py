"""Design pressure (DP), the surge, maximum design pressure (MDP) and test pressure (STP) at every station."""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Floats, Values
from rasante.model.basis.surge import DesignPressure
from rasante.model.design import Design
from rasante.model.units import M_PER_BAR
from rasante.surge.estimate import estimate_surge
from rasante.surge.formulas import vapour_level_m
from rasante.surge.verdicts import estimate_findings, transient_findings


def max_design_pressure_bar(
    dp_bar: Values, surge_bar: Values, surge_calculated: Values = False, rules: DesignPressure | None = None
) -> Values:
    """The largest of 1.2 DP, DP + 2 bar and DP plus the surge. ``rules`` is a basis's ``design_pressure``.

    Source: Algeciras supply standard.

    >>> [float(max_design_pressure_bar(dp, surge)) for dp, surge in [(6, 1), (15, 1), (6, 4)]]
    [8.0, 18.0, 10.0]
    """
    rules = rules or DesignPressure()
    reached = np.add(dp_bar, surge_bar)
    least = np.maximum(np.multiply(rules.mdp_ratio, dp_bar), np.add(dp_bar, rules.mdp_margin_bar))
    alone = np.logical_and(surge_calculated, not rules.margins_after_transient)
    return np.asarray(np.where(alone, reached, np.maximum(reached, least)))[()]


def system_test_pressure_bar(
    mdp_bar: Values, surge_calculated: Values = False, rules: DesignPressure | None = None
) -> Values:
    """MDP + 1 bar where the surge was calculated; else the lesser of MDP + 5 bar and 1.5 MDP.

    Source: Molecor PVC-O manual and the Algeciras supply standard, pressure tests.

    >>> float(system_test_pressure_bar(8))
    12.0
    """
    rules = rules or DesignPressure()
    estimated = np.minimum(np.add(mdp_bar, rules.test_margin_bar), np.multiply(rules.test_ratio, mdp_bar))
    return np.asarray(np.where(surge_calculated, np.add(mdp_bar, rules.test_transient_margin_bar), estimated))[()]


def design_pressures(design: Design) -> Design:
    """Where no pressure is known, the basis's design pressure stands, or else the class's allowable one."""
    profile, rules = design.stations, design.basis.design_pressure
    axis, pipe = profile["axis_m"], profile["pipe"]
    steady_m = np.fmax(profile["pressure_m"], profile["static_pressure_m"])
    if "max_pressure_m" in profile:
        steady_m = np.fmax(steady_m, profile["max_pressure_m"])
    pfa = design.by_station("pfa_bar")
    dp = np.where(np.isnan(steady_m), design.basis.pressure.design_bar or pfa, steady_m.clip(0, None) / M_PER_BAR)

    estimate = estimate_surge(design)
    zones = estimate.zones
    shortest = estimate.shortest_closure_s(design.by_station("pma_bar") * M_PER_BAR - steady_m)
    cases = estimate.cases
    cases = cases.assign(shortest_closure_s=np.where(cases["event"] == "closure", shortest[cases["zone"]], np.nan))
    design = design.with_layers(surge_estimates=cases)
    design = design.with_pipes(wave_speed_ms=zones.speed_ms, shortest_closure_s=shortest[zones.zone[zones.ends[:, 0]]])
    design = design.with_stations(design_pressure_bar=dp)

    highest, lowest = axis + steady_m + estimate.rise_m, estimate.lowest_m
    calculated = np.zeros(len(axis), bool)
    if design.basis.surge.method == "transient":
        from rasante.surge.transient.study import study_transients  # only this method needs the compiled solver

        design, high, low = study_transients(design, zones)
        calculated = ~np.isnan(high)
        highest, lowest = np.where(calculated, high, highest), np.where(calculated, low, lowest)
    rise = _into_closed_pipes(design, np.maximum(highest - axis - steady_m, 0.0))
    design = design.with_stations(
        surge_max_head_m=np.fmax(highest, np.where(zones.live[pipe], np.nan, axis + steady_m + rise)),
        surge_min_head_m=np.maximum(lowest, np.minimum(vapour_level_m(axis), profile["head_m"])),
    )
    design = design.with_pipes(surge_m=np.maximum.reduceat(rise, profile.start[:-1]))

    mdp = max_design_pressure_bar(dp, np.nan_to_num(rise) / M_PER_BAR, calculated, rules)
    if rules.test_from == "dp":
        test = np.maximum(dp, np.minimum(rules.test_ratio * dp, pfa))
    else:
        test = system_test_pressure_bar(mdp, calculated, rules)
    design = design.with_stations(max_design_pressure_bar=mdp, test_pressure_bar=test)
    return design.with_findings(
        [*estimate_findings(design, estimate, ~calculated), *transient_findings(design, calculated)]
    )


def _into_closed_pipes(design: Design, rise_m: Floats) -> Floats:
    """A closed pipe may be shut at either end, so it takes the greater surge of the two."""
    network, profile = design.network, design.stations
    closed = (network.pipes["status"] == "closed").to_numpy()
    if not closed.any():
        return rise_m
    at_node = np.zeros(len(network.nodes))
    np.fmax.at(at_node, network.ends[~closed], rise_m[profile.end_rows[~closed]])
    return np.where(closed[profile["pipe"]], at_node[network.ends].max(axis=1)[profile["pipe"]], rise_m)

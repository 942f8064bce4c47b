"""The network in service: all that is solved beside the design's own steady state."""

from __future__ import annotations

from dataclasses import replace

from rasante.hydraulics.devices import with_devices
from rasante.hydraulics.envelope import with_scenarios
from rasante.hydraulics.flows import orient, solve_ends
from rasante.hydraulics.period import with_period
from rasante.hydraulics.scenarios import with_design_demands
from rasante.model.design import Design
from rasante.model.progress import Progress, silent


def direct(design: Design) -> Design:
    """Each pipe running with its design flow. One that a scenario or the period reverses is marked ``two_way``."""
    design = orient(with_design_demands(design))
    if design.profile is None or not (design.basis.scenarios or design.basis.extended.run):
        return design
    return replace(design, network=with_period(with_scenarios(solve_ends(replace(design, profile=None)))).network)


def operate(design: Design, progress: Progress = silent) -> Design:
    """A solved design with its scenarios, its extended period, their envelope, and its devices' reports."""
    return with_devices(with_period(with_scenarios(design), progress))

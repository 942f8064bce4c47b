"""The cases that sizes must serve: the scenarios of the basis, and a fire at each hydrant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rasante.hydraulics.scenarios import scenarios
from rasante.model.arrays import Floats
from rasante.model.design import Design
from rasante.model.network import Network


@dataclass(frozen=True)
class Case:
    """Demands and pressures are by node. The network gives the levels and what is shut."""

    name: str
    network: Network
    demand_lps: Floats
    min_pressure_m: Floats  # NaN where there is no limit
    limits_velocity: bool = True


def cases(design: Design) -> list[Case]:
    """The design's own comes first. A fire is too short and too rare for the limit on velocity."""
    found = [
        Case(each.name, each.network, each.demand_lps, each.min_pressure_m, not each.is_fire)
        for each in scenarios(design)
    ]
    return found + _fires(design, found[0]) if design.basis.fire.run else found


def _fires(design: Design, base: Case) -> list[Case]:
    network, fire = design.network, design.basis.fire
    is_hydrant = network.is_kind("hydrant") | network.nodes["also"].str.contains("hydrant").to_numpy(bool)
    hydrants = np.flatnonzero(network.nodes["id"].isin(fire.hydrants) if fire.hydrants else is_hydrant)
    found = []
    for node in hydrants:
        apart = np.hypot(*(network.node_xy[hydrants] - network.node_xy[node]).T)
        running = np.isin(np.arange(len(is_hydrant)), hydrants[np.argsort(apart, kind="stable")[: fire.at_once]])
        least = np.where(running | ~np.isnan(base.min_pressure_m), fire.min_pressure_m, np.nan)
        name = f"fire_flow {network.nodes['id'].iat[node]}"
        found.append(Case(name, base.network, base.demand_lps + fire.flow_lps * running, least, False))
    return found

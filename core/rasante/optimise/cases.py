"""The cases that sizes must serve: the scenarios of the basis, and a fire at each hydrant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rasante.hydraulics.fire import hydrant_nodes, running_together
from rasante.hydraulics.scenarios import scenarios
from rasante.model.arrays import Floats
from rasante.model.design import Design
from rasante.model.network import Network

HALF_PIPE_M = 0.15  # a hydrant's pressure is measured at the ground, and a node's at the axis


@dataclass(frozen=True)
class Case:
    """Demands and pressures are by node. The network gives the levels and what is shut."""

    name: str
    network: Network
    demand_lps: Floats
    min_pressure_m: Floats  # NaN where there is no limit
    limits_velocity: bool = True


def cases(design: Design, laid: Design | None = None) -> list[Case]:
    """The design's own comes first. A fire is too short and too rare for the limit on velocity.

    ``laid`` is an earlier design of the same pipes, which tells where hydrants will be placed.
    """
    found = [
        Case(each.name, each.network, each.demand_lps, each.min_pressure_m, not each.is_fire)
        for each in scenarios(design)
    ]
    return found + _fires(design, found[0], laid) if design.basis.fire.run else found


def _fires(design: Design, base: Case, laid: Design | None) -> list[Case]:
    network, fire = design.network, design.basis.fire
    node = hydrant_nodes(network, design.basis)
    xy, ground = network.node_xy[node], network.nodes["ground_m"].to_numpy()
    height = np.zeros(len(node))  # of the hydrant, over its node's ground
    if laid and not fire.hydrants and len(placed := laid.layers["hydrants"].query("reason != 'given'")):
        # A hydrant along a pipe is tried at the pipe's far end, which asks a little more of it.
        profile, places = design.stations, placed[["x", "y"]].to_numpy(float)
        station = KDTree(np.column_stack([profile["x"], profile["y"]])).query(places)[1]
        end = network.ends[profile["pipe"][station], 1]
        node, xy = np.concatenate([node, end]), np.concatenate([xy, places])
        height = np.concatenate([height, profile["ground_m"][station] - ground[end]])
    depth = 0.0 if design.profile is None else design.basis.cover.min_m + HALF_PIPE_M
    served, found = np.where(np.isnan(base.min_pressure_m), np.nan, fire.min_pressure_m), {}
    for group in running_together(xy, fire.at_once):
        key = tuple(np.sort(node[group]))
        if key not in found:
            demand = base.demand_lps + fire.flow_lps * np.bincount(node[group], minlength=len(ground))
            found[key] = Case(
                f"fire_flow {network.nodes['id'].iat[key[0]]}", base.network, demand, served.copy(), False
            )
        np.fmax.at(found[key].min_pressure_m, node[group], fire.min_pressure_m + depth + height[group])
    return list(found.values())

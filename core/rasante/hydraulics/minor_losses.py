"""The loss coefficient of each pipe, from the fittings that were placed on it."""

from __future__ import annotations

import numpy as np

from rasante.model import bundled
from rasante.model.arrays import Floats
from rasante.model.design import Design
from rasante.model.network import OPEN_TO_AIR
from rasante.topology.chains import find_chains


def minor_loss_k(design: Design) -> Floats:
    """A pipe's own ``minor_loss_k`` stands in place of its fittings'."""
    given = design.network.pipes["minor_loss_k"].to_numpy(float)
    placed = design.basis.hydraulics.minor_losses and "bends" in design.layers
    return np.where(np.isnan(given), _bends(design) + _nodes(design) if placed else 0.0, given)


def _bends(design: Design) -> Floats:
    bends, table = design.layers["bends"], bundled.toml("catalogues/minor_losses.toml")
    each = {
        fittings: np.interp(
            [float(angle) for angle in fittings.split("+") if angle], table["bend_deg"], table["bend_k"]
        ).sum()
        for fittings in set(bends["fittings"])
    }
    return np.bincount(bends["pipe"], bends["fittings"].map(each).to_numpy(float), len(design.network.pipes))


def _nodes(design: Design) -> Floats:
    network, table = design.network, bundled.toml("catalogues/minor_losses.toml")
    chains = find_chains(network, across_roles=True)
    inner = np.delete(np.arange(len(chains.pipe)), chains.start[:-1])
    onward = 2 * chains.pipe[inner] + chains.backward[inner]
    arriving = 2 * chains.pipe[inner - 1] + ~chains.backward[inner - 1]
    node, area = network.ends.ravel(), np.repeat(network.pipes["inner_diameter_mm"].to_numpy() ** 2, 2)
    other = np.full(len(node), -1)
    other[onward], other[arriving] = arriving, onward

    # What each leg loses if water enters the pipe there, and if it leaves. The smaller pipe pays for a reducer.
    ratio = np.where(other >= 0, np.minimum(area / area[other], 1), 1)
    is_open = network.is_kind(*OPEN_TO_AIR)[node]
    entering = np.where(is_open, table["tank_outlet"], table["contraction"] * (1 - ratio))
    leaving = np.where(is_open, table["tank_inlet"], table["expansion"] * (1 - ratio) ** 2)
    forward, backward = entering[0::2] + leaving[1::2], entering[1::2] + leaving[0::2]
    by_direction = np.where(network.pipes["two_way"], np.maximum(forward, backward), forward)

    branch = (other < 0) & (network.degree[node] > 2) & ~is_open
    either_way = (
        table["tee_branch"] * branch + table["open_valve"] * network.is_kind("valve")[node] / network.degree[node]
    )
    return (
        by_direction
        + either_way.reshape(-1, 2).sum(axis=1)
        + table["check_valve"] * (network.pipes["status"] == "check").to_numpy()
    )

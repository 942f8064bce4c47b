"""What a metre of main costs, by its bore, its pressure and the ground that it is in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rasante.model import bundled
from rasante.model.arrays import Floats, Values
from rasante.model.basis import Basis
from rasante.model.catalogue import Size
from rasante.model.compiled import compiled
from rasante.model.units import M_PER_BAR, G
from rasante.optimise.prices import laid_price_per_m

DARCY_F = 0.019  # enough to rank routes; the design that follows uses the basis's own formula
USUAL_BORE_M = 0.15  # for a main whose flow and size are both unknown
DUG_THROUGH_M = 2.0  # a lower hump is cheaper to dig through than to vent and drain
OVER_CLASS_M = 20.0  # of head past the strongest class, which costs the pipe once more
HEAD_STEP_M = 10.0
HEADS = 81


class Tariff(NamedTuple):
    bore_m: Floats
    price: Floats  # by bore, and by static head in steps of HEAD_STEP_M
    turn: float  # of the profile: the mean of an air valve and a drain
    side_slope: float
    bend_m: float
    stock_deg: Floats
    most_ms: float
    most_head_m: float  # that the strongest class takes


def make_tariff(sizes: list[Size], stock_deg: list[float], basis: Basis) -> Tariff:
    """Prices run smoothly from one size or class to the next, so that a search can follow them downhill."""
    bores, prices = [], []
    # A laid line runs deeper than its least cover, so much of its trench is shored.
    shoring = 2 * (basis.cover.min_m + 0.2) * bundled.toml("prices/example.toml")["items"]["shoring"]["each"]
    heads = HEAD_STEP_M * np.arange(HEADS)
    for dn in sorted({size.dn for size in sizes}):
        classes = sorted((size for size in sizes if size.dn == dn), key=lambda size: size.pfa_bar)
        rated = M_PER_BAR * np.array([size.pfa_bar for size in classes])
        each = [laid_price_per_m(size, basis) + shoring for size in classes]
        bores.append(np.median([size.inner_diameter_mm for size in classes]) / 1000)
        prices.append(np.interp(heads, rated - 30, each) * (1 + np.maximum(heads - rated[-1] + 20, 0) / OVER_CLASS_M))
    order = np.argsort(bores)
    turn = (basis.cost.air_valve + basis.cost.drain) / 2
    strongest = M_PER_BAR * max(size.pfa_bar for size in sizes)
    rules, stock = basis.route, np.array(stock_deg, float)
    bores_m, price = np.array(bores)[order], np.array(prices)[order]
    return Tariff(bores_m, price, turn, rules.side_slope_factor, rules.bend_m, stock, basis.velocity.max_ms, strongest)


def gradient(flow_m3s: Values, bore_m: Values) -> Values:
    return 8 * DARCY_F * flow_m3s**2 / (G * np.pi**2 * bore_m**5)


@compiled
def prices_by_head(tariff: Tariff, flow_m3s: float, available: float) -> Floats:
    """Of the bore that carries this flow on the available gradient."""
    bore = (8 * DARCY_F * flow_m3s**2 / (G * np.pi**2 * available)) ** 0.2
    bore = max(bore, (4 * flow_m3s / (np.pi * tariff.most_ms)) ** 0.5) if flow_m3s > 0 else USUAL_BORE_M
    bores, row = tariff.bore_m, 0
    while row + 1 < len(bores) and bores[row + 1] < bore:
        row += 1
    if row + 1 == len(bores):
        return tariff.price[row].copy()
    part = max(bore - bores[row], 0.0) / max(bores[row + 1] - bores[row], 1e-9)
    return tariff.price[row] * (1 - part) + tariff.price[row + 1] * part


@compiled
def metre_price(prices: Floats, head_m: float, side_slope: float, side_factor: float) -> float:
    """A bench cut into a hillside grows with the square of the slope across it."""
    place = min(max(head_m / HEAD_STEP_M, 0.0), HEADS - 1.001)
    row = int(place)
    return (prices[row] + (place - row) * (prices[row + 1] - prices[row])) * (1 + side_factor * side_slope**2)

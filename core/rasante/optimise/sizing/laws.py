"""What a link loses at a flow, in a form that compiled loops can call."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rasante.hydraulics import epanet
from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.compiled import compiled
from rasante.model.units import G

POWER, SWAMEE_JAIN, COLEBROOK, BLASIUS = range(4)
PIPE, CHECK, PUMP, REDUCING_VALVE, FLOAT_VALVE = range(5)
SHUT = 1e9  # m for each m³/s against a check valve
LEAST_GRADIENT = 1e-5
CURVE_POINTS = 129
_FOOT = 0.3048
_DARCY = {"swamee_jain": SWAMEE_JAIN, "colebrook": COLEBROOK, "blasius": BLASIUS}


class Links(NamedTuple):
    """``terms`` is by link and option: resistance, minor resistance, Reynolds number of 1 m³/s, and k / 3.7 D."""

    ends: Ints
    kind: Ints
    terms: Floats
    formula: int
    exponent: float
    setting: Floats  # a valve's outlet head, or the row of a pump's curve
    curves: Floats  # by pump: flows, then heads


def pipe_links(
    ends: Ints, length_m: Floats, bore_m: Floats, roughness: Floats, k: Floats, headloss: str, viscosity_m2s: float
) -> Links:
    """Plain pipes. ``bore_m`` is by link and option; ``roughness`` is C, n or millimetres, as the formula takes.

    The constants are EPANET's, so that its solve confirms ours to a fraction of a millimetre.
    """
    length, rough, area = length_m[:, None], roughness[:, None], np.pi * bore_m**2 / 4
    if headloss == "hazen_williams":
        resistance, exponent = 4.727 * _FOOT ** (4.871 - 3 * 1.852) * length / (rough**1.852 * bore_m**4.871), 1.852
    elif headloss == "manning":
        resistance, exponent = (rough / (1.49 * area)) ** 2 * (bore_m / 4 / _FOOT) ** -1.333 * length / _FOOT**2, 2.0
    else:
        resistance, exponent = length / (2 * (epanet.G if headloss == "swamee_jain" else G) * bore_m * area**2), 2.0
    minor = k[:, None] / (2 * G * area**2)
    terms = np.stack([resistance, minor, bore_m / (area * viscosity_m2s), rough / (3700 * bore_m)], axis=-1)
    return Links(
        np.ascontiguousarray(ends, np.int64),
        np.zeros(len(ends), np.int64),
        np.ascontiguousarray(terms),
        _DARCY.get(headloss, POWER),
        exponent,
        np.zeros(len(ends)),
        np.zeros((0, 2, CURVE_POINTS)),
    )


def with_devices(links: Links, kind: Ints, outlet_head_m: Floats, pump_curves: list[Floats]) -> Links:
    """``pump_curves`` are (m³/s, m) pairs, in the order of the pumps among the links."""
    setting = np.nan_to_num(outlet_head_m).astype(float)
    setting[kind == PUMP] = np.arange(len(pump_curves))
    curves = np.array([_tabulated(curve) for curve in pump_curves], float).reshape(-1, 2, CURVE_POINTS)
    return links._replace(kind=kind.astype(np.int64), setting=setting, curves=curves)


def is_valve(links: Links) -> Flags:
    return links.kind >= REDUCING_VALVE


def _tabulated(curve: Floats) -> Floats:
    """As EPANET reads a curve: a power law through one point or through three from shut-off, else straight lines."""
    flow, head = curve.T
    if len(curve) == 1:
        flow, head = flow * (0, 1, 2), head * (4 / 3, 1, 0)
    if len(flow) == 3 and flow[0] == 0:
        power = np.log((head[0] - head[2]) / (head[0] - head[1])) / np.log(flow[2] / flow[1])
        flows = np.linspace(0, 2 * flow[1], CURVE_POINTS)
        return np.array([flows, head[0] - (head[0] - head[1]) * (flows / flow[1]) ** power])
    flows = np.sort(np.concatenate([flow, np.linspace(flow[0], flow[-1], CURVE_POINTS - len(flow) + 2)[1:-1] + 1e-12]))
    return np.array([flows, np.interp(flows, flow, head)])


@compiled
def _friction_factor(formula: int, reynolds: float, rough: float) -> float:
    turbulent = max(reynolds, 4000.0)
    root = -2 * np.log10(rough + 5.74 / turbulent**0.9)
    if formula == COLEBROOK:
        for _ in range(2):
            inner = rough + 2.51 * root / turbulent
            root -= (root + 2 * np.log10(inner)) / (1 + 2.18 / (turbulent * inner))
    factor = 0.3164 * turbulent**-0.25 if formula == BLASIUS else 1 / (root * root)
    part = min(reynolds / 2000 - 1, 1.0)
    return 0.032 + (factor - 0.032) * part * part * (3 - 2 * part)


@compiled
def pipe_loss(terms: Floats, link: int, option: int, formula: int, exponent: float, flow: float) -> tuple[float, float]:
    """The loss, and its gradient with the flow."""
    size = abs(flow)
    resistance, minor = terms[link, option, 0], terms[link, option, 1] * size
    reynolds = terms[link, option, 2] * size
    if formula == POWER:
        each, power = resistance * size ** (exponent - 1), exponent
    elif reynolds < 2000:
        each, power = resistance * 64 / terms[link, option, 2], 1.0
    else:
        each, power = resistance * size * _friction_factor(formula, reynolds, terms[link, option, 3]), 1.85
    return (each + minor) * flow, max(power * each + 2 * minor, LEAST_GRADIENT)


@compiled
def pump_loss(curves: Floats, pump: int, flow: float) -> tuple[float, float]:
    row = 1
    while row < CURVE_POINTS - 1 and curves[pump, 0, row] < flow:
        row += 1
    fall = (curves[pump, 1, row - 1] - curves[pump, 1, row]) / (curves[pump, 0, row] - curves[pump, 0, row - 1])
    return fall * (max(flow, 0.0) - curves[pump, 0, row]) - curves[pump, 1, row], max(fall, 1.0)


@compiled
def every_loss(links: Links, flow: Floats, widest: Ints) -> Floats:
    terms, curves = links.terms, links.curves
    losses = np.zeros(terms.shape[:2])
    for link in range(len(flow)):
        for option in range(widest[link] + 1):
            if links.kind[link] == PUMP:
                losses[link, option] = pump_loss(curves, int(links.setting[link]), flow[link])[0]
            else:
                losses[link, option] = pipe_loss(terms, link, option, links.formula, links.exponent, flow[link])[0]
    return losses

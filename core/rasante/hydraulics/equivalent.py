"""EPANET has no Colebrook or Blasius, and rounds Manning's constants: the pipe that loses the same there."""

from __future__ import annotations

import numpy as np

from rasante.hydraulics import epanet, friction
from rasante.model.arrays import Floats
from rasante.model.basis.flow import Hydraulics
from rasante.model.units import G

SMOOTH_MM = 1e-6


def length_factor(flow_lps: Floats, bore_mm: Floats, roughness: Floats, settings: Hydraulics) -> Floats:
    """The length at which EPANET loses what the chosen formula does, over the true length."""
    if settings.headloss == "manning":
        radius_m = bore_mm / 4000
        return radius_m ** (-4 / 3) / ((radius_m / epanet.FOOT_M) ** -1.333 / (1.49 * epanet.FOOT_M) ** 2)
    if settings.headloss not in ("colebrook", "blasius"):
        return np.ones(len(flow_lps))
    reynolds = _reynolds(flow_lps, bore_mm, settings)
    factor, rows = np.ones(len(flow_lps)), np.flatnonzero(reynolds > friction.TURBULENT - 100)
    turbulent, relative = np.maximum(reynolds[rows], friction.TURBULENT), roughness[rows] / bore_mm[rows]
    is_colebrook = settings.headloss == "colebrook"
    exact = friction.colebrook(turbulent, relative) if is_colebrook else friction.blasius(turbulent)
    ratio = exact / friction.swamee_jain(turbulent, relative) * epanet.G / G
    # A step at the edge of turbulence would leave a pipe there with no solution.
    factor[rows] += (ratio - 1) * np.minimum((reynolds[rows] - friction.TURBULENT) / 100 + 1, 1)
    return factor


def equivalent_roughness(
    flow_lps: Floats, bore_mm: Floats, roughness: Floats, settings: Hydraulics
) -> tuple[Floats, Floats]:
    """The roughness that does the same at these flows, and a length factor where even a smooth pipe loses too much."""
    factor = length_factor(flow_lps, bore_mm, roughness, settings)
    if settings.headloss == "manning":
        return roughness * np.sqrt(factor), np.ones(len(factor))
    if settings.headloss not in ("colebrook", "blasius"):
        return roughness, factor
    reynolds = _reynolds(flow_lps, bore_mm, settings)
    turbulent = np.maximum(reynolds, friction.TURBULENT)
    wanted = factor * friction.swamee_jain(turbulent, roughness / bore_mm)
    solved = np.maximum(3.7 * bore_mm * (10 ** (-0.5 / np.sqrt(wanted)) - 5.74 / turbulent**0.9), SMOOTH_MM)
    solved = np.where(reynolds >= friction.TURBULENT, solved, roughness)
    return solved, wanted / friction.swamee_jain(turbulent, solved / bore_mm)


def _reynolds(flow_lps: Floats, bore_mm: Floats, settings: Hydraulics) -> Floats:
    speed = friction.velocity_ms(np.abs(np.nan_to_num(flow_lps)) / 1000, bore_mm / 1000)
    return speed * bore_mm / 1000 / settings.viscosity_m2s

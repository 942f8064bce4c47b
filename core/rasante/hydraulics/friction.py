"""Head loss in a full pipe."""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Values
from rasante.model.units import G

TURBULENT = 4000.0  # the Reynolds number from which the turbulent formulas hold


def velocity_ms(flow_m3s: Values, bore_m: Values) -> Values:
    return flow_m3s / (np.pi * bore_m**2 / 4)


def swamee_jain(reynolds: Values, relative_roughness: Values) -> Values:
    """Darcy's friction factor as EPANET has it: f = 0.25 / log10(k / 3.7 D + 5.74 / Re^0.9)². For Re above 4,000."""
    return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2


def colebrook(reynolds: Values, relative_roughness: Values) -> Values:
    """Darcy's friction factor from 1 / √f = -2 log10(k / 3.7 D + 2.51 / (Re √f)). For Re above 4,000.

    >>> round(float(colebrook(1e5, 1e-4)), 5)
    0.01851
    """
    root = swamee_jain(reynolds, relative_roughness) ** -0.5
    for _ in range(2):  # Newton's method, from within 3 % to a part in 10^9
        inner = relative_roughness / 3.7 + 2.51 * root / reynolds
        root = root - (root + 2 * np.log10(inner)) / (1 + 2 / np.log(10) * 2.51 / (reynolds * inner))
    return root**-2


def blasius(reynolds: Values) -> Values:
    """Darcy's friction factor of a smooth pipe: f = 0.3164 Re^-0.25. For Re from 4,000 to 100,000.

    >>> round(blasius(50_000), 5)
    0.02116
    """
    return 0.3164 * reynolds**-0.25


def darcy_slope(friction_factor: Values, flow_m3s: Values, bore_m: Values) -> Values:
    """Head lost in each metre: J = f v² / (2 g D).

    >>> round(darcy_slope(0.02, 0.030, 0.150) * 1000, 2)
    19.59
    """
    return friction_factor * velocity_ms(flow_m3s, bore_m) ** 2 / (2 * G * bore_m)


def mougnie_ms(bore_m: Values, manning_n: Values) -> Values:
    """The highest advisable velocity: v = 1.5 (0.013 / n) √(D + 0.05).

    Source: Molecor PVC-O manual and the Algeciras supply standard.

    >>> round(float(mougnie_ms(0.189, 0.009)), 2)
    1.06
    """
    return 1.5 * 0.013 / manning_n * np.sqrt(bore_m + 0.05)

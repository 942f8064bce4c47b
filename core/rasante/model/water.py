"""Properties of water and air that depend on temperature and altitude."""

from __future__ import annotations

from itertools import pairwise
from math import exp

import numpy as np

from rasante.model.arrays import Values
from rasante.model.units import WATER_KG_M3, G

SEA_LEVEL_PA = 101325.0
# °C and mm²/s. Source: Pavco Biaxial manual, kinematic viscosity.
_VISCOSITY = ((0, 1.76), (10, 1.31), (12, 1.24), (20, 1.0), (30, 0.8), (40, 0.66), (60, 0.48), (80, 0.36), (100, 0.3))


def viscosity_m2s(temperature_c: float) -> float:
    """From 0 to 100 °C, in geometric steps between the rows of the table.

    >>> round(viscosity_m2s(15) * 1e6, 2)
    1.14
    """
    for (cold, thick), (warm, thin) in pairwise(_VISCOSITY):
        if cold <= temperature_c <= warm:
            return float(1e-6 * thick * (thin / thick) ** ((temperature_c - cold) / (warm - cold)))
    raise ValueError(temperature_c)


def vapour_head_m(temperature_c: float) -> float:
    """Vapour pressure as a head, by Tetens's formula.

    >>> round(vapour_head_m(20), 2)
    0.24
    """
    return 610.78 * exp(17.27 * temperature_c / (temperature_c + 237.3)) / (WATER_KG_M3 * G)


def atmosphere_pa(altitude_m: Values) -> Values:
    """The standard atmosphere, for the altitudes at which water is piped.

    >>> round(float(atmosphere_pa(2000)))
    79495
    """
    return SEA_LEVEL_PA * (1 - 2.25577e-5 * np.clip(altitude_m, -500, 6000)) ** 5.2559


def atmosphere_m(altitude_m: Values) -> Values:
    """The standard atmosphere as a head of water.

    >>> round(float(atmosphere_m(0)), 2)
    10.33
    """
    return atmosphere_pa(altitude_m) / (WATER_KG_M3 * G)

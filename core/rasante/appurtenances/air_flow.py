"""Air through an orifice, and the flow of water that carries air down a slope."""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Values
from rasante.model.units import G

GAS_CONSTANT = 287.05  # J/(kg K)
AIR_K = 288.15
CHOKED_RATIO = 0.5283


def air_density_kg_m3(absolute_pa: Values) -> Values:
    return absolute_pa / (GAS_CONSTANT * AIR_K)


def air_mass_flow_kgs(orifice_mm: Values, upstream_pa: Values, downstream_pa: Values, cd: Values = 0.6) -> Values:
    """Isentropic flow through a nozzle at 15 °C, choked below a pressure ratio of 0.5283. Pressures are absolute.

    m = Cd A p sqrt(7 / (R T) (r^(10/7) - r^(12/7)))

    >>> round(float(air_mass_flow_kgs(100, 101325, 101325 - 34500, 0.7) / 1.225), 2)
    1.04
    """
    ratio = np.clip(downstream_pa / upstream_pa, CHOKED_RATIO, 1.0)
    flux = upstream_pa * np.sqrt(7 / (GAS_CONSTANT * AIR_K) * (ratio ** (10 / 7) - ratio ** (12 / 7)))
    return cd * np.pi / 4 * (orifice_mm / 1000) ** 2 * flux


def orifice_for_mm(mass_kgs: Values, upstream_pa: Values, downstream_pa: Values, cd: Values = 0.6) -> Values:
    """The orifice that passes this much air."""
    return np.sqrt(mass_kgs / air_mass_flow_kgs(1.0, upstream_pa, downstream_pa, cd))


def sweeping_velocity_ms(bore_m: Values, fall_rad: Values) -> Values:
    """The velocity that carries a large air pocket down a slope: 1.1 (0.61 + 0.56 sqrt(sin θ)) sqrt(g D).

    Source: Escarameia, HR Wallingford. Tested in 150 mm pipe on slopes up to 22.5°.

    >>> round(float(sweeping_velocity_ms(0.3, np.radians(2))), 2)
    1.35
    """
    return 1.1 * (0.61 + 0.56 * np.sqrt(np.sin(np.clip(fall_rad, 0, np.pi / 2)))) * np.sqrt(G * bore_m)

"""Design pressure (DP), maximum design pressure (MDP) and test pressure (STP) at every station."""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Values
from rasante.model.design import Design
from rasante.model.units import M_PER_BAR


def system_test_pressure_bar(mdp_bar: Values, surge_calculated: bool) -> Values:
    """MDP + 1 bar where the surge was calculated; else the lesser of MDP + 5 bar and 1.5 MDP.

    Source: Molecor PVC-O manual and the Algeciras supply standard, pressure tests.

    >>> float(system_test_pressure_bar(8, False))
    12.0
    """
    return mdp_bar + 1 if surge_calculated else np.minimum(mdp_bar + 5, 1.5 * mdp_bar)


def design_pressures(design: Design) -> Design:
    """Where no pressure is known, the basis's design pressure stands, or else the class's allowable one."""
    profile = design.stations
    steady = np.fmax(profile["pressure_m"], profile["static_pressure_m"]).clip(0, None) / M_PER_BAR
    dp = np.where(np.isnan(steady), design.basis.pressure.design_bar or design.by_station("pfa_bar"), steady)
    mdp = np.maximum(1.2 * dp, dp + 2)
    return design.with_stations(
        design_pressure_bar=dp, max_design_pressure_bar=mdp, test_pressure_bar=system_test_pressure_bar(mdp, False)
    )

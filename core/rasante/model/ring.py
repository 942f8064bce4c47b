"""The pipe as a ring: how stiff it is, and the outside pressure under which it collapses."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model import catalogue
from rasante.model.arrays import Floats, Values


def ring_stiffness_kpa(modulus_mpa: Values, outer_diameter_mm: Values, wall_mm: Values) -> Values:
    """S = (E / 12) (e / Dm)³, with Dm = OD - e.

    Source: Molecor PVC-O manual, which misprints the exponent as 2. Its catalogue values rest on the mean wall.

    >>> round(ring_stiffness_kpa(4000, 250, 6.85), 2)
    7.45
    """
    return 1000 * modulus_mpa / 12 * (wall_mm / (outer_diameter_mm - wall_mm)) ** 3


def collapse_pressure_kpa(stiffness_kpa: Values, poisson: Values = 0.4) -> Values:
    """The pressure difference that collapses a round pipe with no support from the soil: 24 S / (1 - ν²).

    No safety factor is in it. Source: Molecor PVC-O manual, behaviour under vacuum.

    >>> round(collapse_pressure_kpa(7))
    200
    """
    return 24 * stiffness_kpa / (1 - poisson**2)


def material_column(pipes: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A number from each pipe's material."""
    which, materials = pd.factorize(pipes["material"])
    return np.array([catalogue.material(each).get(name, default) for each in materials], float)[which]


def pipe_stiffness_kpa(pipes: pd.DataFrame) -> Floats:
    """The short-term ring stiffness of a network's pipes, on their least wall."""
    outer, wall = (pipes[name].to_numpy(float) for name in ("outer_diameter_mm", "wall_mm"))
    return ring_stiffness_kpa(material_column(pipes, "modulus_mpa"), outer, wall)


def pipe_collapse_kpa(pipes: pd.DataFrame) -> Floats:
    """The unsupported collapse pressure of a network's pipes, on their least wall."""
    return collapse_pressure_kpa(pipe_stiffness_kpa(pipes), material_column(pipes, "poisson"))

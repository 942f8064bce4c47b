"""The stock size of an air valve or a drain for a main, from a table."""

from __future__ import annotations

import numpy as np

from rasante.model import bundled
from rasante.model.arrays import Floats


def stock_dn(kind: str, main_dn: Floats) -> Floats:
    """Never larger than the main."""
    table = bundled.toml("catalogues/appurtenances.toml")[kind]
    return np.minimum(np.array(table["dn"], float)[np.searchsorted(table["main_up_to_dn"], main_dn)], main_dn)

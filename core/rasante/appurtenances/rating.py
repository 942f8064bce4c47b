"""The pressure class of the valves, once the surge and the pressure of each test section are known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.stock import next_up, pipe_values, series, station_values
from rasante.model.arrays import Floats
from rasante.model.design import Design

SURGE_FACTOR, TEST_MARGIN_BAR = 1.2, 5.0  # a valve's PMA is 1.2 PN, and its PEA is 5 bar more


def rate_valves(design: Design) -> Design:
    rated = {name: design.layers[name] for name in ("air_valves", "drains", "line_valves")}
    return design.with_layers(**{name: own.assign(pn_bar=_class_bar(design, own)) for name, own in rated.items()})


def _class_bar(design: Design, places: pd.DataFrame) -> Floats:
    """Where no pressure is known, the design pressure is the pipe's rating, and the valve matches the pipe."""
    names = ("design", "max_design", "test", "section")
    steady, surge, *tests = (station_values(design, places, f"{name}_pressure_bar") for name in names)
    test = np.fmax(*tests)
    needed = np.fmax.reduce([steady, surge / SURGE_FACTOR, (test - TEST_MARGIN_BAR) / SURGE_FACTOR])
    unknown = np.isnan(station_values(design, places, "static_pressure_m")) & (not design.basis.pressure.design_bar)
    needed = np.where(unknown | np.isnan(needed), pipe_values(design, places, "pfa_bar"), needed)
    needed = np.fmax(needed, design.basis.line_valves.min_pn_bar)
    return np.maximum(next_up(series("valve", "pn_bar"), needed), np.ceil(needed - 1e-9))

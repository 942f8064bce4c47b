"""Rasante designs pressurised water mains and networks over a terrain.

The names in ``__all__`` are the public interface. The modules under this one are not, and may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from rasante.model.errors import InputError, OutputError, RasanteError
from rasante.model.version import VERSION

__version__ = VERSION

# Loaded on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "air_valve": "api.appurtenances",
    "catalogue_pipe": "api.appurtenances",
    "drain_time_h": "api.appurtenances",
    "connection_flow_lps": "demand.formulas",
    "fixtures_flow_lps": "demand.formulas",
    "peak_flow_lps": "demand.formulas",
    "bent_pipe": "api.restraint",
    "jointed_curve": "api.restraint",
    "restrained_length_m": "api.restraint",
    "thrust_block": "api.restraint",
    "thrust_kn": "api.restraint",
    "check": "api.check",
    "compare": "api.compare",
    "design": "api.design",
    "export": "api.export",
    "Result": "api.result",
    "read_result": "api.result",
    "route": "api.route",
    "size": "api.size",
    "plot_economic_diameters": "api.size",
    "solve": "api.solve",
    "critical_length_m": "surge.formulas",
    "pump_inertia_kgm2": "surge.formulas",
    "series_wave_speed_ms": "surge.formulas",
    "shortest_closure_s": "surge.formulas",
    "stopping_time_s": "surge.formulas",
    "surge_head_m": "surge.formulas",
    "wave_speed_ms": "surge.formulas",
    "max_design_pressure_bar": "surge.pressures",
    "system_test_pressure_bar": "surge.pressures",
    "collapse_pressure_kpa": "model.ring",
    "ring_stiffness_kpa": "model.ring",
    "allowed_leakage_lph": "works.formulas",
    "buckling_pressure_kpa": "works.formulas",
    "equivalent_cover_m": "works.formulas",
    "hypochlorite_l": "works.formulas",
    "make_up_water_l": "works.formulas",
    "ring_deflection_pct": "works.formulas",
    "shoring_pressure_kpa": "works.formulas",
    "thermal_movement_mm": "works.formulas",
    "traffic_load_kpa": "works.formulas",
}
__all__ = ["InputError", "OutputError", "RasanteError"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rasante' has no attribute {name!r}")
    return getattr(import_module(f"rasante.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

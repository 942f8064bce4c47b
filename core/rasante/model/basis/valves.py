"""The tables of the basis on what is placed along the pipe."""

from __future__ import annotations

from rasante.model.basis.section import Section, key, table


class AirValves(Section):
    max_spacing_m: float = key(600.0, "Maximum spacing (m)", "Separación máxima (m)", ge=10)
    slope_change: float = key(0.03, "Marked change of slope (m/m)", "Cambio marcado de pendiente (m/m)", gt=0)
    marked_summit_m: float = key(
        2.0, "Marked summit, in distribution (m)", "Punto alto marcado, en distribución (m)", ge=0
    )


class ValveTables(Section):
    air_valves: AirValves = table(AirValves, "Air valves", "Ventosas")

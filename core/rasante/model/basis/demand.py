"""The tables of the basis that turn people, dwellings and land into flow."""

from __future__ import annotations

from pydantic import NonNegativeFloat

from rasante.model.basis.section import Section, key, table


class Demand(Section):
    person_l_d: float = key(200.0, "Per person (l/day)", "Dotación por habitante (l/día)", ge=0)
    dwelling_m3_d: float = key(0.9, "Per dwelling of no stated size (m³/day)", "Por vivienda sin tamaño (m³/día)", ge=0)
    area_l_m2_d: dict[str, NonNegativeFloat] = table(dict, "By land use (l/m²/day)", "Por uso del suelo (l/m²/día)")
    occupant_l_d: dict[str, NonNegativeFloat] = table(dict, "By use, per occupant (l/day)", "Por uso y plaza (l/día)")
    irrigation_m3_ha_d: float = key(18.0, "Irrigation (m³/ha/day)", "Riego (m³/ha/día)", ge=0)
    irrigation_hours: float = key(24.0, "Hours of irrigation a day", "Horas de riego al día", gt=0, le=24)
    network_efficiency: float = key(1.0, "Share of the supply that arrives", "Rendimiento de la red", gt=0, le=1)
    safety_factor: float = key(1.0, "Factor for growth and doubt", "Coeficiente de crecimiento y seguridad", gt=0)
    day_factor: float | None = key(None, "Peak day over mean day", "Coeficiente punta diario", ge=1)
    hour_factor: float | None = key(None, "Peak hour over its day's mean", "Coeficiente punta horario", ge=1)
    reach_m: float = key(200.0, "Farthest from a pipe (m)", "Distancia máxima a una tubería (m)", gt=0)


class DemandTables(Section):
    demand: Demand = table(Demand, "Demand", "Demanda")

"""The tables of the basis on thrust and the soil that holds it."""

from __future__ import annotations

from rasante.model.basis.section import Section, key, table


class Thrust(Section):
    pressure_bar: float | None = key(None, "Pressure for thrust (bar)", "Presión para los empujes (bar)", gt=0)
    safety_factor: float = key(1.5, "Safety factor", "Coeficiente de seguridad", ge=1.5, le=10)
    concrete_kn_m3: float = key(23.0, "Weight of concrete (kN/m³)", "Peso del hormigón (kN/m³)", ge=15, le=30)


class Soil(Section):
    unit_weight_kn_m3: float = key(18.0, "Unit weight (kN/m³)", "Peso específico (kN/m³)", gt=0, le=30)
    friction_deg: float = key(30.0, "Friction angle (°)", "Ángulo de rozamiento (°)", ge=0, le=60)
    bearing_kpa: float = key(100.0, "Bearing capacity (kPa)", "Tensión admisible (kPa)", ge=0)


class RestraintTables(Section):
    thrust: Thrust = table(Thrust, "Thrust", "Empujes")
    soil: Soil = table(Soil, "Soil", "Suelo")

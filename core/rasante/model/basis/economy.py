"""The tables of the basis that price one choice against another."""

from __future__ import annotations

from rasante.model.basis.section import Section, key, table


class Cost(Section):
    excavation_m3: float = key(25.0, "Excavation, per m³", "Excavación, por m³", ge=0)
    air_valve: float = key(2500.0, "An air valve", "Una ventosa", ge=0)
    drain: float = key(2000.0, "A drain", "Un desagüe", ge=0)


class EconomyTables(Section):
    cost: Cost = table(Cost, "Costs", "Costes")

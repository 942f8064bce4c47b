"""The tables of the basis that say how the input is read."""

from __future__ import annotations

from typing import Literal

from rasante.model.basis.section import Section, key, table


class Pipes(Section):
    material: str | None = key(None, "Material", "Material")
    dn: float | str | None = key(None, "Nominal diameter (mm)", "Diámetro nominal (mm)")
    pressure_class: str | float | None = key(None, "Pressure class", "Clase de presión")
    role: Literal["main", "distribution"] = key("main", "Role", "Función")


class Topology(Section):
    snap_m: float = key(0.25, "Ends join within (m)", "Tolerancia de unión (m)", ge=0, le=100)


class Terrain(Section):
    max_gap_m: float = key(100.0, "Longest gap that is bridged (m)", "Mayor hueco que se interpola (m)", ge=0)


class Levels(Section):
    reference: Literal["axis", "invert", "crown"] = key("axis", "Given levels are of the", "Las cotas dadas son de")


class InputTables(Section):
    pipes: Pipes = table(Pipes, "Pipes that do not say", "Tuberías sin datos")
    fields: dict[str, str] = table(dict, "Our field = your column", "Nuestro campo = su columna")
    layers: dict[str, str] = table(dict, "Files of the other layers", "Archivos de las demás capas")
    topology: Topology = table(Topology, "Topology", "Topología")
    terrain: Terrain = table(Terrain, "Terrain", "Terreno")
    levels: Levels = table(Levels, "Existing levels", "Cotas existentes")

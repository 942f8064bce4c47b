"""The tables of the basis on the civil works."""

from __future__ import annotations

from rasante.model.basis.section import Section, key, table


class Trench(Section):
    width_m: float | None = key(None, "Width (m)", "Anchura (m)", gt=0, le=20)


class WorksTables(Section):
    trench: Trench = table(Trench, "Trench", "Zanja")

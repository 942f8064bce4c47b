"""The tables of the basis on water hammer, and on the design and test pressures that follow from it."""

from __future__ import annotations

from typing import Literal

from rasante.model.basis.section import Section, key, table


class Surge(Section):
    method: Literal["estimate", "transient"] = key("estimate", "Method", "Método")
    closure_s: float | None = key(None, "Time in which outflows stop (s)", "Tiempo de cierre (s)", ge=0)
    wave_speed_ms: float | None = key(None, "Wave speed (m/s)", "Celeridad (m/s)", ge=20, le=1600)


class SurgeTables(Section):
    surge: Surge = table(Surge, "Water hammer", "Golpe de ariete")

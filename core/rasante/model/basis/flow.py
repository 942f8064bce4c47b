"""The tables of the basis that govern flow and pressure."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from rasante.model.basis.section import Section, key, table
from rasante.model.errors import InputError
from rasante.model.messages import Message

Headloss = Literal["colebrook", "hazen_williams", "manning", "blasius", "swamee_jain"]


class Hydraulics(Section):
    headloss: Headloss = key("colebrook", "Head loss formula", "Fórmula de pérdida de carga")
    viscosity_m2s: float = key(1.139e-6, "Kinematic viscosity (m²/s)", "Viscosidad cinemática (m²/s)", ge=1e-7, le=1e-3)
    minor_losses: bool = key(True, "Count minor losses", "Contar pérdidas localizadas")


class Pressure(Section):
    design_bar: float | None = key(
        None, "Design pressure with no source (bar)", "Presión de diseño sin fuente (bar)", gt=0
    )
    min_m: float = key(10.0, "Minimum at demands (m)", "Mínima en los consumos (m)", ge=0)
    float_valve_max_m: float = key(60.0, "Most head on a float valve (m)", "Carga máxima en un flotador (m)", gt=0)


class Velocity(Section):
    min_ms: float = key(0.3, "Minimum velocity (m/s)", "Velocidad mínima (m/s)", ge=0)
    max_ms: float = key(2.5, "Maximum velocity (m/s)", "Velocidad máxima (m/s)", gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_ms > self.max_ms:
            raise InputError(Message("basis_order", low="velocity.min_ms", high="velocity.max_ms"))
        return self


class FlowTables(Section):
    hydraulics: Hydraulics = table(Hydraulics, "Hydraulics", "Hidráulica")
    pressure: Pressure = table(Pressure, "Pressure", "Presión")
    velocity: Velocity = table(Velocity, "Velocity", "Velocidad")

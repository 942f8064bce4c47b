"""The keys of the basis on how results are presented."""

from __future__ import annotations

import datetime
from typing import Any, Literal

from pydantic import field_validator

from rasante.model.basis.section import Section, key, table


class Documents(Section):
    units: Literal["si", "us"] = key("si", "Units", "Unidades")
    paper: Literal["A1", "A3"] = key("A1", "Paper", "Formato del papel")
    horizontal_scale: int | None = key(None, "Horizontal scale, 1 to", "Escala horizontal, 1 a", ge=50, le=100_000)
    vertical_scale: int | None = key(None, "Vertical scale, 1 to", "Escala vertical, 1 a", ge=10, le=100_000)
    project: str = key("", "Project", "Proyecto")
    client: str = key("", "Client", "Promotor")
    author: str = key("", "Designed by", "Proyectista")
    checker: str = key("", "Checked by", "Revisado por")
    date: str = key("", "Date of issue", "Fecha")
    number: str = key("", "Drawing number", "Número de plano")
    revision: str = key("", "Revision", "Revisión")

    @field_validator("project", "client", "author", "checker", "date", "number", "revision", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """TOML reads ``date = 2026-03-01`` and ``revision = 2`` as a date and a number."""
        return str(value) if isinstance(value, int | float | datetime.date) else value


class DocumentTables(Section):
    language: Literal["en", "es"] = key("en", "Language", "Idioma")
    documents: Documents = table(Documents, "Drawings and reports", "Planos e informes")

"""The keys of the basis on how results are presented."""

from __future__ import annotations

from typing import Literal

from rasante.model.basis.section import Section, key


class DocumentTables(Section):
    language: Literal["en", "es"] = key("en", "Language", "Idioma")

"""English or Spanish, following QGIS's locale. Each text stands in the code with both its wordings."""

from __future__ import annotations

import json
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication


@cache
def language() -> str:
    return "es" if (QgsApplication.locale() or "").lower().startswith("es") else "en"


def tr(en: str, es: str) -> str:
    return es if language() == "es" else en


def number(value: float, decimals: int = 0) -> str:
    """With a decimal point in both languages, like the findings, the basis and the drawings."""
    return f"{value:,.{decimals}f}".replace(",", "\u202f")


def label(labelled: dict[str, Any]) -> str:
    """The label of a layer, a field or a choice of the engine's description."""
    return str(labelled[language()])


@cache
def _wording() -> dict[str, Any]:
    """The files of ``wording`` merge. Each holds topics, and each topic codes with their English and Spanish."""
    topics: dict[str, Any] = defaultdict(dict)
    for path in sorted(Path(__file__).with_name("wording").glob("*.json")):
        for topic, pairs in json.loads(path.read_text(encoding="utf-8")).items():
            topics[topic].update(pairs)
    return topics


def worded(topic: str, code: str, otherwise: str | None = None) -> str:
    """The name for a command, a parameter, a rule or a coded value, which the engine knows only by its code."""
    pair = _wording()[topic].get(code)
    return tr(*pair) if pair else otherwise or code.replace("_", " ").replace("-", " ").capitalize()

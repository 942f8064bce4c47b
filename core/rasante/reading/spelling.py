"""Values as people write them. Each parser returns None for what it cannot read."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from itertools import pairwise
from math import isfinite

from rasante.model import fields


def plain(text: object) -> str:
    """Lower case, with no accents, spaces or punctuation.

    >>> plain("Fundición dúctil")
    'fundicionductil'
    """
    return "".join(letter for letter in unicodedata.normalize("NFKD", str(text)).lower() if letter.isalnum())


def number(value: object) -> float | None:
    text = str(value).strip()
    try:
        found = float(text.replace(",", ".") if re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", text) else text)
    except ValueError:
        return None
    return found if isfinite(found) else None


def text(value: object) -> str:
    """A whole number that a table stored as a real one loses its ``.0``."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


@cache
def _spellings(choices: str) -> dict[str, str]:
    return {
        plain(spelling): code
        for code, choice in fields.choices(choices).items()
        for spelling in (code, choice["en"], choice["es"], *choice.get("spellings", ()))
    }


def choice(value: object, choices: str) -> str | None:
    return _spellings(choices).get(plain(text(value)))


def diameter_mm(value: object) -> float | None:
    """
    >>> diameter_mm("DN 110")
    110.0
    """
    return number(re.sub(r"(?i)^\s*dn|mm\s*$", "", str(value)))


def pressure_class(value: object) -> str | None:
    """
    >>> [pressure_class(value) for value in ("NP16", 12.5, "k-9")]
    ['PN16', 'PN12.5', 'K9']
    """
    match = re.fullmatch(r"(PN|NP|C|K|PR|SDR|)[\s\-_]*(\d+(?:[.,]\d+)?)\s*(?:BAR)?", text(value).upper())
    if match is None:
        return None
    return f"{match[1] if match[1] not in ('', 'NP') else 'PN'}{float(match[2].replace(',', '.')):g}"


def curve(value: object) -> str | None:
    """Flow and head pairs, with the head falling as the flow rises.

    >>> curve("0 62;30  55; 45 41;")
    '0 62; 30 55; 45 41'
    """
    pairs = [[number(part) for part in pair.split()] for pair in str(value).split(";") if pair.strip()]
    points = [
        (p[0], p[1]) for p in pairs if len(p) == 2 and p[0] is not None and p[1] is not None and min(p[0], p[1]) >= 0
    ]
    falls = all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(points))
    if not points or len(points) < len(pairs) or not falls or (len(points) == 1 and min(points[0]) == 0):
        return None
    return "; ".join(f"{flow:.10g} {head:.10g}" for flow, head in points)

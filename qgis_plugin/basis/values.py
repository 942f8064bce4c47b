"""A value of the basis as the text of a box, and back."""

from __future__ import annotations

import json
import math
from typing import Any

from ..language import tr
from .keys import Key


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, list) and not any(isinstance(one, (list, dict)) for one in value):
        return "; ".join(map(as_text, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def in_words(key: Key, value: Any) -> str:
    if value in (None, "", [], {}):
        return tr("not set", "sin fijar")
    if isinstance(value, list) and (member := key.member()) and member.codes:
        return ", ".join(in_words(member, one) for one in value)
    return key.codes.get(value, as_text(value)) if key.is_scalar and isinstance(value, (str, int)) else as_text(value)


def from_text(key: Key, text: str) -> Any:
    """None for an empty box. Raises ValueError, worded for the user."""
    if not (text := text.strip()):
        return None
    if key.is_scalar:
        return _scalar(key, text)
    if "array" in key.types and (member := key.member()) and member.is_scalar:
        parts = text.split(";" if ";" in text or "string" not in member.types else ",")
        return [_scalar(member, part.strip()) for part in parts if part.strip()]
    try:
        return json.loads(text)
    except ValueError:
        raise ValueError(tr("write it like [[0, 1], [30, 0.5]]", "escríbalo como [[0, 1], [30, 0.5]]")) from None


def _scalar(key: Key, text: str) -> Any:
    """A comma is a decimal mark. Where a name is allowed, only what a number would print back as is a number."""
    if key.types == {"boolean"} and text in ("true", "false"):
        return text == "true"
    try:
        number = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        number = math.nan
    if "string" in key.types and not ("number" in key.types and as_text(number) == text.replace(",", ".") != "nan"):
        return text
    if not math.isfinite(number) or (key.types == {"integer"} and not number.is_integer()):
        whole = key.types == {"integer"}
        raise ValueError(
            tr("give a whole number", "dé un número entero") if whole else tr("give a number", "dé un número")
        )
    if not key.allows(number):
        raise ValueError(tr("it must be {0}", "debe ser {0}").format(key.limits))
    return int(number) if number.is_integer() and abs(number) < 1e15 else number

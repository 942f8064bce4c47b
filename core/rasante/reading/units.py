"""The units that a column or a value may be in. A field's own unit is the end of its name."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

from rasante.model.units import M_PER_BAR
from rasante.reading import spelling

_GALLON_L = 3.785411784
# Each unit's spellings, the usual one first.
_LENGTH_M = {
    "m metre metres meter meters metro metros mts msnm masl": 1.0,
    "mm millimetres millimeters milimetros": 0.001,
    "cm centimetres centimeters": 0.01,
    "in inch inches pulg plg pulgada pulgadas pol polegadas pouces": 0.0254,
    "ft feet foot pies pieds": 0.3048,
    "ftUS usft ussurveyfoot footus": 1200 / 3937,
}
_PRESSURE_M = {
    "mca mh2o mce": 1.0,
    "bar": M_PER_BAR,
    "psi": M_PER_BAR / 14.5038,
    "kPa": M_PER_BAR / 100,
    "MPa": M_PER_BAR * 10,
}
_FLOW_LPS = {
    "l/s lps lts/s l/seg": 1.0,
    "l/min lpm": 1 / 60,
    "l/h": 1 / 3600,
    "l/d l/day l/dia": 1 / 86400,
    "m3/s cms": 1000.0,
    "m3/h cmh m3/hr": 1 / 3.6,
    "m3/d cmd m3/day m3/dia m3/j": 1 / 86.4,
    "gpm": _GALLON_L / 60,
    "mgd": _GALLON_L * 1e6 / 86400,
    "cfs": 28.316846592,
}


def _table(field: str) -> dict[str, float]:
    if field.endswith("pressure_m") or field == "setting":
        return _LENGTH_M | _PRESSURE_M
    if field.endswith("_mm") or field == "dn":
        return {names: metres * 1000 for names, metres in _LENGTH_M.items()}
    if field.endswith("_bar"):
        return {names: metres / M_PER_BAR for names, metres in _PRESSURE_M.items()}
    return _LENGTH_M if field.endswith("_m") or field == "z" else _FLOW_LPS if field.endswith("_lps") else {}


@cache
def _factors(field: str) -> dict[str, float]:
    return {spelling.plain(name): factor for names, factor in _table(field).items() for name in names.split()}


def is_unit(written: str) -> bool:
    return any(factor(field, written) for field in ("pressure_m", "flow_lps"))


def known(field: str) -> list[str]:
    """The units that this field can be given in."""
    return [names.split()[0] for names in _table(field)]


def factor(field: str, unit: str) -> float | None:
    """What a number in this unit is multiplied by.

    >>> factor("demand_lps", "m³/s"), factor("head_m", "ft"), factor("head_m", "gpm")
    (1000.0, 0.3048, None)
    """
    return _factors(field).get({'"': "in", "'": "ft"}.get(unit, spelling.plain(unit)))


def quantity(value: object, field: str, unit: str | None = None, mark: str | None = None) -> float | None:
    """A number in the field's unit. A unit written after it wins over that of its column.

    >>> quantity("36 m3/h", "demand_lps")
    10.0
    """
    found = spelling.number(value, mark)
    if found is None and (match := re.fullmatch(r"([+\-−]?[\d.,\s]+)(\D.*)", str(value).strip())):
        found, unit = spelling.number(match[1], mark), match[2]
    scale = 1.0 if unit is None else factor(field, unit)
    return None if found is None or scale is None else found * scale


def in_header(column: str, field: str) -> tuple[str, str | None]:
    """A column's name without the unit at its end, and that unit.

    >>> in_header("Caudal (m3/h)", "demand_lps"), in_header("DIAM_in", "dn"), in_header("cota", "head_m")
    (('Caudal', 'm3/h'), ('DIAM', 'in'), ('cota', None))
    """
    column = unicodedata.normalize("NFKC", column).strip()
    for cut in re.finditer(r"[\s_(\[,]+", column):
        unit = column[cut.end() :].strip(")] ")
        if cut.start() and factor(field, unit) is not None:
            return column[: cut.start()], unit
    return column, None

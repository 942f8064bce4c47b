"""A layer's columns as the input fields of the field catalogue."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rasante.model import fields
from rasante.model.errors import Problems
from rasante.model.messages import Message, some
from rasante.model.network import OWN
from rasante.reading import spelling
from rasante.reading.vectors import Vector

_PARSERS: dict[str, Callable[[object], Any]] = {
    "dn": spelling.diameter_mm,
    "pressure_class": spelling.pressure_class,
    "curve": spelling.curve,
}


def read_attributes(
    vector: Vector, layer: str, mapping: Mapping[str, str], defaults: Mapping[str, Any], problems: Problems
) -> pd.DataFrame:
    """Every field of the layer, parsed, then ``source_id`` and the user's own columns. Numbers are NaN when empty."""
    features = pd.DataFrame(vector.features.drop(columns=vector.features.geometry.name))
    columns = {str(name).lower(): name for name in features.columns}
    table: dict[str, Any] = {}
    taken = set()
    names = features.index.astype(str).to_numpy(object)
    for name, field in fields.layers("input")[layer].fields.items():
        tried = [mapping.get(name, name), name, name[:10], *field.aliases]
        column = next((columns[each.lower()] for each in tried if each.lower() in columns), None)
        raw = pd.Series(None, features.index, object) if column is None else features[column]
        default = defaults.get(name)
        if layer == "pipes" and name in ("dn", "pressure_class"):
            auto = raw.astype(object).fillna(str(default)).astype(str).str.strip().str.lower() == "auto"
            table["auto_dn" if name == "dn" else "auto_class"] = auto
            raw, default = raw.mask(auto), None if default == "auto" else default
        values = _parsed(raw, field, default, vector.name, names, problems)
        table[name] = pd.Series(values, features.index, object if field.type == "text" else float)
        if name == "id":
            names = np.where(pd.isna(values), names, values)
        if str(column).lower() == name:
            taken.add(column)
    own = {f"{OWN}{name}": features[name] for name in features.columns if name not in taken}
    return pd.DataFrame({**table, "source_id": pd.Series(names, features.index, object), **own})


def _parsed(
    raw: pd.Series, field: fields.Field, default: Any, file: str, names: np.ndarray, problems: Problems
) -> np.ndarray:
    """Each distinct value is parsed, and complained of, once."""
    parse = _PARSERS.get(field.name, spelling.text if field.type == "text" else spelling.number)
    if field.choices:
        parse = partial(spelling.choice, choices=field.choices)
    which, distinct = pd.factorize(raw)
    found = []
    for code, given in [*enumerate(distinct.tolist()), (-1, None)]:
        empty = given is None or not str(given).strip()
        value = default if empty else given
        parsed = None if value is None else parse(value)
        if value is not None and (parsed is None or not _within(parsed, field)) and (which == code).any():
            about = {"file": "basis" if empty else file, "features": some(names[which == code]), "field": field.name}
            problems.add("value_unreadable", given=value, wanted=_wanted(field), **about)
        found.append(parsed)
    return np.array(found, object if field.type == "text" else float)[which]


def _within(value: Any, field: fields.Field) -> bool:
    return (field.above is None or value > field.above) and (field.at_least is None or value >= field.at_least)


def _wanted(field: fields.Field) -> Message:
    if field.choices:
        return Message("one_of", choices=", ".join(fields.choices(field.choices)))
    if field.type == "text":
        return Message(f"a_{field.name}")
    bound = (
        f"> {field.above:g}"
        if field.above is not None
        else f"≥ {field.at_least:g}"
        if field.at_least is not None
        else ""
    )
    return Message("a_number_within", bound=bound) if bound else Message("a_number")

"""The user's own values: the rows that they keep or skip, and what each value stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from rasante.model import bundled
from rasante.model.basis.inputs import Columns
from rasante.model.findings import Finding
from rasante.model.messages import Message, some
from rasante.reading import spelling
from rasante.reading.vectors import Vector


def matches(value: Any, pattern: Any) -> bool:
    """In any case and with any accents. ``*`` stands for anything.

    >>> matches("Válvula 110", "valvula*"), matches(1.0, 1), matches("1.5", "15")
    (True, True, False)
    """
    written, wanted = ("" if pd.isna(each) else spelling.text(each) for each in (value, pattern))
    if "*" in wanted:
        return fnmatchcase(spelling.plain(written), "*".join(map(spelling.plain, wanted.split("*"))))
    if any(letter.isdigit() for letter in wanted) and not any(letter.isalpha() for letter in wanted):
        number = spelling.number(wanted)
        return written == wanted or (number is not None and spelling.number(written) == number)
    return spelling.plain(written) == spelling.plain(wanted)


def mapped(value: Any, values: Mapping[str, Any]) -> Any:
    """An exact entry wins over a pattern, and a longer pattern over a shorter."""
    order = sorted(values, key=lambda pattern: ("*" in pattern, -len(pattern)))
    return next((values[pattern] for pattern in order if matches(value, pattern)), value)


def column_named(vector: Vector, name: str) -> Any:
    return next((each for each in vector.table.columns if spelling.plain(each) == spelling.plain(name)), None)


def selected(vector: Vector, rules: Columns) -> Vector:
    """The rows that pass ``keep`` and ``skip``. A rule on a column that the layer does not have passes them all."""
    features, findings = vector.features, []
    for keep, table in ((True, rules.keep), (False, rules.skip)):
        for name, patterns in table.items():
            if (column := column_named(vector, name)) is None:
                continue
            listed = patterns if isinstance(patterns, list) else [patterns]
            which, values = pd.factorize(features[column], use_na_sentinel=False)
            out = np.array([any(matches(value, each) for each in listed) != keep for value in values], bool)
            if out.any():
                count = int(out[which].sum())
                message = Message("rows_skipped", file=vector.name, count=count, column=column, given=some(values[out]))
                findings.append(Finding("rows_skipped", "note", message, value=count))
                features = features[~out[which]]
    return replace(vector, features=features, findings=(*vector.findings, *findings))


def is_out_of_use(value: Any) -> bool:
    return spelling.plain(value).startswith(tuple(bundled.toml_folder("fields")["out_of_use"]["values"]))


def abandoned(vector: Vector) -> list[Finding]:
    """A warning for pipes that say that they are out of use, and that no rule left out."""
    words = bundled.toml_folder("fields")["out_of_use"]
    findings = []
    for column in vector.table.columns:
        if spelling.plain(column).startswith(tuple(words["columns"])):
            values = vector.features[column].dropna().unique()
            gone = [value for value in values if is_out_of_use(value)]
            if gone:
                count = int(vector.features[column].isin(gone).sum())
                message = Message("abandoned_kept", file=vector.name, count=count, column=column, given=gone[0])
                findings.append(Finding("abandoned_kept", "warning", message, value=count))
    return findings

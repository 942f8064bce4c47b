"""A layer as a reader sees it: labelled columns in the reader's units, with codes as words."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rasante.exporting.alignments import Alignments
from rasante.exporting.job import Job
from rasante.exporting.wording import Wording, missing, printable
from rasante.model import fields


class Column(NamedTuple):
    name: str
    label: str
    values: pd.Series
    numeric: bool = False
    decimals: int | None = None  # None: as many as it has

    def texts(self, words: Wording) -> list[str]:
        if self.numeric:
            return [words.number(value, self.decimals) for value in self.values.tolist()]
        return ["" if missing(value) else printable(value) for value in self.values.tolist()]


def columns(job: Job, layer: str, table: pd.DataFrame | None = None, only: Iterable[str] | None = None) -> list[Column]:
    """Those that hold something, in the layer's order or in that of ``only``. The user's own keep their names."""
    table = job.layers[layer] if table is None else table
    known, words, found = fields.layers("result")[layer].fields, job.words, []
    for name in table.columns.drop("geometry", errors="ignore") if only is None else only:
        if name not in table or name.startswith("message_") or table[name].isna().all():
            continue
        values, field = table[name], known.get(name)
        if layer == "findings" and name == "message":
            values = table[f"message_{words.language}"]
        if field is None:
            numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
            found.append(Column(name, name, values, numeric and bool(values.abs().max() < 1e15), None))
        elif field.type in ("text", "datetime"):
            if field.choices:
                values = values.map({code: words.choice(field.choices, code) for code in values.dropna().unique()})
            found.append(Column(name, words.label(layer, field), values))
        else:
            unit = words.unit_of(layer, field)
            whole = field.type == "integer" or (unit is None and (values.dropna() % 1 == 0).all())
            decimals = unit.decimals if unit else 0 if whole else None if values.abs().max() < 0.1 else 2
            found.append(
                Column(
                    name, words.label(layer, field), values.astype(float) * (unit.factor if unit else 1), True, decimals
                )
            )
    return found


def located(lines: Alignments, layer: str, only: Iterable[str] | None = None) -> list[Column]:
    """A placed layer in the order of the drawings, with each row's line and its chainage there after its mark."""
    job = lines.job
    table = job.layers[layer]
    pipe = job.pipe_rows(table["pipe_id"])
    line, at = lines.line[pipe], lines.along(pipe, table["chainage_m"].to_numpy(float))
    order = np.lexsort((at, line))
    place = [
        Column("line", job.words("line"), pd.Series([lines.name(each) for each in line[order]])),
        Column("at", job.words("line_chainage"), pd.Series([job.words.chainage(each) for each in at[order]])),
    ]
    rest = columns(job, layer, table.iloc[order].reset_index(drop=True), only)
    return [*(c for c in rest if c.name == "mark"), *place, *(c for c in rest if c.name != "mark")]


def is_placed(job: Job, layer: str) -> bool:
    table = job.layers[layer]
    return {"mark", "pipe_id", "chainage_m"} <= set(table.columns) and bool(table["chainage_m"].notna().all())

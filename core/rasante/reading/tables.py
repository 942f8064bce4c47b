"""Tables of points or of surveyed stations as features."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rasante.model import bundled
from rasante.model.arrays import Floats
from rasante.model.basis.inputs import Tables
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.ids import distinct
from rasante.model.messages import Message, some
from rasante.reading import formats, limits, spelling, text, units

SUFFIXES = (".csv", ".tsv", ".txt", ".xyz", ".asc", ".pts", ".dat", *text.SHEETS)
HEADER_WITHIN = 50  # rows
SITE_M = 50_000.0  # points that are all further than this from 0, 0 are not on a grid of their own
_TOTALS = ("total", "totals", "totales", "totaux", "sum", "suma", "soma")
Rows = list[list[Any]]


@dataclass(frozen=True)
class Table:
    name: str
    cells: pd.DataFrame  # indexed by the row's number in the file; None where empty
    decimal: str | None
    findings: tuple[Finding, ...]
    order_assumed: bool  # it has no header, so east and north may be the other way round

    def column(self, role: str, mapping: dict[str, str] | None = None) -> str | None:
        return usual_column(list(self.cells.columns), role, (mapping or {}).get(role))

    def numbers(self, column: str, parse: Any = spelling.number) -> Floats:
        cells = self.cells[column]
        found = np.full(len(cells), np.nan)
        if self.decimal != ",":
            found = pd.to_numeric(cells, errors="coerce").to_numpy(float, copy=True)
        for row in np.flatnonzero(~np.isfinite(found) & cells.notna().to_numpy()):
            cell = cells.iat[row]
            value = np.nan if spelling.is_empty(cell) else parse(cell, self.decimal)
            if value is None:
                key = "number_unreadable" if parse(cell, ".") is None else "number_ambiguous"
                raise InputError(Message(key, file=self.name, features=cells.index[row], field=column, given=cell))
            found[row] = value
        return found


def usual_column(columns: list[Any], role: str, stated: str | None = None) -> str | None:
    """The column that holds a coordinate, a chainage or the name of a line."""
    names = [stated] if stated else bundled.toml_folder("fields")["table_columns"][role]
    found = {spelling.plain(units.in_header(str(name), "z")[0]): name for name in columns}
    found |= {spelling.plain(name): name for name in columns}
    return next((found[name] for name in map(spelling.plain, names) if name in found), None)


def read_table(path: Path, sheet: str | None, role: str, options: Tables, mapping: dict[str, str]) -> Table:
    """A table of places: it has coordinates, shapes in WKT, or chainages."""
    rows, findings = _rows(path, sheet, role, options, lambda rows: _header(rows, mapping))
    if (top := _header(rows, mapping)) is not None:
        return _table(path, rows, top + 1, [spelling.text(cell) for cell in rows[top]], options, findings)
    top = next((k for k, row in enumerate(rows[:HEADER_WITHIN]) if _count_numbers(row) >= 2), None)
    columns = re.split(r"[\s,;]+", options.columns.strip()) if options.columns else None
    if top is not None and columns is None and role == "terrain":
        columns = _usual_order(rows[top : top + 50])
    if top is None or columns is None:
        raise InputError(Message("table_columns", file=path, columns=some(_first_row(rows), 12)))
    width = max(map(len, rows[top : top + 50]))  # a code or a remark may follow
    columns += [f"column{k + 1}" for k in range(len(columns), width)]
    table = _table(path, [row[: len(columns)] for row in rows], top, columns, options, findings)
    return replace(table, order_assumed=not options.columns)


def read_plain(
    source: str | os.PathLike[str],
    required: Mapping[str, Sequence[str]],
    options: Tables,
    optional: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """A table with no places. Each of our columns is given with its other names, and comes back under ours."""
    file, _, sheet = os.fspath(source).partition("|layername=")
    known = {**(optional or {}), **required}
    ours = {spelling.plain(each): name for name, others in known.items() for each in (*others, name)}

    def our_name(cell: Any) -> str:
        """A unit after the name is passed only if it is ours."""
        written = spelling.text(cell)
        bare, _, unit = written.rpartition("(")
        name = ours.get(spelling.plain(bare))
        if name and units.factor(name, unit.strip(") ")) == 1:
            return name
        if name and spelling.plain(written) not in ours and units.factor(name, unit.strip(") ")):
            raise InputError(Message("table_unit", file=file, column=written, name=name))
        return ours.get(spelling.plain(written), name or written)

    def named(row: list[Any]) -> list[str]:
        return [our_name(cell) for cell in row]

    def header(rows: Rows) -> int | None:
        return next((k for k, row in enumerate(rows[:HEADER_WITHIN]) if set(named(row)) >= set(required)), None)

    rows, findings = _rows(Path(file), sheet or None, "", options, header)
    # A comment starts with #, but so does a spreadsheet's error, whose row must not vanish.
    rows = [[] if row and re.match(r"#(?!N/[AD]|[¡¿]?[A-Z/0]+[!?]$)", str(row[0])) else row for row in rows]
    if (top := header(rows)) is None:
        first = max(rows[:HEADER_WITHIN], key=lambda row: len(set(named(row)) & set(known)), default=[])
        missing = ", ".join(name for name in required if name not in named(first))
        raise InputError(Message("table_lacks", file=file, missing=missing, columns=some(first, 12) or "-"))
    columns = named(rows[top])
    if twice := [name for name in known if columns.count(name) > 1]:
        raise InputError(Message("table_column_twice", file=file, name=twice[0]))
    rows = [columns if row == rows[top] else row for row in rows]
    table = _table(Path(file), rows, top + 1, columns, options, findings)
    return replace(table, cells=table.cells.rename(columns=our_name))


def _rows(
    path: Path, sheet: str | None, role: str, options: Tables, header: Callable[[Rows], int | None]
) -> tuple[Rows, list[Finding]]:
    findings = []
    if path.suffix.lower() in text.SHEETS:
        sheets = text.sheet_rows(path)
        chosen = [each for each in sheets if spelling.plain(each) == spelling.plain(sheet or role)]
        if not chosen and sheet is None:
            chosen = [each for each, rows in sheets.items() if len(sheets) == 1 or header(rows) is not None]
        if len(chosen) != 1:
            raise InputError(Message("layer_choice", file=path, role=sheet or role, layers=", ".join(sheets)))
        rows = sheets[chosen[0]]
    else:
        written, guess = text.read_text(path, options.encoding)
        rows = text.text_rows(written, path)
        findings += [text.encoding_guessed(path, guess)] if guess else []
    if not any(cell != "" for row in rows for cell in row):
        raise InputError(Message("file_empty", file=path))
    limits.check("terrain_points" if role == "terrain" else "features", len(rows), path)
    return rows, findings


def _first_row(rows: Rows) -> list[Any]:
    return next((row for row in rows if sum(cell != "" for cell in row) > 1), rows[0] if rows else [])


def _are_units(row: list[Any]) -> bool:
    written = [each for cell in row if (each := spelling.text(cell).strip("()[]-"))]
    return bool(written) and all(map(units.is_unit, written))


def _table(path: Path, rows: Rows, top: int, columns: list[str], options: Tables, findings: list[Finding]) -> Table:
    if top < len(rows) and _are_units(rows[top]):
        below = [spelling.text(cell).strip("()[]") for cell in rows[top]] + [""] * len(columns)
        columns, top = [f"{a} ({b})" if units.is_unit(b) else a for a, b in zip(columns, below, strict=False)], top + 1
    last = next((k for k in range(len(rows) - 1, top, -1) if any(cell != "" for cell in rows[k])), None)
    if last and spelling.plain(next(cell for cell in rows[last] if cell != "")) in _TOTALS:
        rows = rows[:last]
    width = max(len(columns), max(map(len, rows[top:]), default=0))
    filled = [row + [""] * (width - len(row)) for row in rows[top:]]
    cells = pd.DataFrame(filled, range(top + 1, len(rows) + 1), range(width), object)
    cells = cells.mask(cells.isna() | (cells == ""), None).dropna(how="all")
    if (spilt := cells.iloc[:, len(columns) :].notna().any(axis=1)).any():
        raise InputError(Message("table_ragged", file=path, features=some(cells.index[spilt])))
    cells = cells.iloc[:, : len(columns)].set_axis(distinct(each or "column" for each in columns), axis=1)
    again = np.array([each or None for each in columns], object)  # the header, on a new page
    cells = cells[~(cells.to_numpy() == again).all(axis=1)]
    cells = cells.drop(columns=[each for each in cells if each.startswith("column") and cells[each].isna().all()])
    decimal = options.decimal or spelling.decimal_mark(cells.head(500).to_numpy().ravel())
    return Table(str(path), cells, decimal, tuple(findings), False)


def _count_numbers(row: list[Any]) -> int:
    return sum(spelling.number(cell, ".") is not None for cell in row)


def _header(rows: list[list[Any]], mapping: dict[str, str]) -> int | None:
    """The first row that names where things are."""
    for number, row in enumerate(rows[:HEADER_WITHIN]):
        has = {
            role for role in ("x", "y", "lon", "lat", "wkt", "chainage") if usual_column(row, role, mapping.get(role))
        }
        if has >= {"x", "y"} or has >= {"lon", "lat"} or "wkt" in has:
            return number
        if "chainage" in has and sum(cell != "" for cell in row) > 1 and not _count_numbers(row):
            return number
    return None


def _usual_order(rows: list[list[Any]]) -> list[str] | None:
    """A surveyor's list: a point's name or none, two coordinates, a height, and perhaps a code."""
    rows = [row for row in rows if _count_numbers(row) >= 3]
    width = min(map(len, rows), default=0)
    is_number = [all(spelling.number(row[k], ".") is not None for row in rows) for k in range(width)]
    if width >= 4 and all(is_number[1:4]):
        names = [row[0] for row in rows]
        counts = all(spelling.text(name).isdigit() and int(float(name)) < 100_000 for name in names)
        return ["id", "x", "y", "z"] if not is_number[0] or (counts and len(set(names)) == len(names)) else None
    return ["x", "y", "z"] if width >= 3 and all(is_number[:3]) else None


def _degrees(value: object, mark: str | None) -> float | None:
    """Decimal degrees, or degrees, minutes and seconds with a hemisphere.

    >>> _degrees("3°30'36\\" W", None)
    -3.51
    """
    if (found := spelling.number(value, mark or ",")) is not None and "." not in str(value):
        return found
    match = re.fullmatch(
        r"(-?)([\d.,]+)\s*[°º]?\s*(?:([\d.,]+)\s*['′’]\s*)?(?:([\d.,]+)\s*(?:[\"″”]|'')\s*)?([NSEWO]?)",
        re.sub(r"^([NSEWO])\s*(.*)", r"\2\1", str(value).upper()),
    )
    if match is None:
        return None
    parts = [spelling.number((each or "0").replace(",", ".")) for each in match.groups()[1:4]]
    if None in parts:
        return None
    total = sum((part or 0) / 60**place for place, part in enumerate(parts))
    return -total if match[1] or match[5] in ("S", "W", "O") else total


def shapes_of(table: Table, mapping: dict[str, str], has_crs: bool) -> tuple[np.ndarray, list[str], bool]:
    """Each row's shape, the columns that gave it, and whether it is in longitude and latitude."""
    x, y, lon, lat, z, wkt = (table.column(role, mapping) for role in ("x", "y", "lon", "lat", "z", "wkt"))
    if wkt:
        shapes = formats.from_wkt(table.cells[wkt].to_numpy(object, na_value=None))
        if (wrong := pd.isna(shapes) & table.cells[wkt].notna()).any():
            raise InputError(Message("wkt_unreadable", file=table.name, features=some(table.cells.index[wrong])))
        return shapes, [wkt], False
    in_degrees = bool(lon and lat and not (x and y and (has_crs or "x" in mapping)))
    x, y = (lon, lat) if in_degrees else (x, y)
    if x is None or y is None:
        return np.full(len(table.cells), None, object), [], False
    xyz = [table.numbers(each, _degrees if in_degrees else spelling.number) for each in (x, y)]
    # A receiver with no fix writes 0, 0. On a site grid that is a place like any other.
    reach = np.hypot(*xyz)
    is_site = not in_degrees and (not (reach > 0).any() or reach[reach > 0].min() < SITE_M)
    located = np.isfinite(reach) & ((reach > 0) | is_site)
    in_degrees = in_degrees and bool((np.abs(xyz[1][located]) <= 90).all())
    shapes = np.where(located, shapely.points(*xyz, *([table.numbers(z)] if z else [])), np.array(None))
    return shapes, [x, y], in_degrees


def lines_through(
    table: Table, points: np.ndarray, mapping: dict[str, str], own: list[str]
) -> tuple[pd.DataFrame, Any, pd.Index]:
    """A pipe through the stations of each line, in order of chainage. It is cut where one of ``own`` changes.

    Last come the rows that are on no pipe.
    """
    line, chainage = table.column("line", mapping), table.column("chainage", mapping)
    line = line if line and table.cells[line].notna().any() else None
    cells = table.cells.assign(**({line: table.cells[line].ffill()} if line else {}))
    group = pd.factorize(cells[line])[0] + 1 if line else np.zeros(len(cells), np.int64)
    along = table.numbers(chainage, spelling.chainage_m) if chainage else np.zeros(len(cells))
    located = ~pd.isna(points)
    if not line and chainage and pd.Series(along[located]).dropna().eq(0).sum() > 1:
        group = np.cumsum(along == 0)  # each line starts again from 0
    order = np.lexsort((along if np.isfinite(along[located]).all() else 0 * group, group))
    order = order[located[order]]
    cells, group = cells.iloc[order], group[order]
    cells = cells.assign(**cells[own].groupby(group).ffill().groupby(group).bfill()) if own else cells
    xyz = shapely.get_coordinates(points[order], include_z=bool(shapely.has_z(points).any()))

    first = np.flatnonzero(group[1:] == group[:-1])
    if not len(first):
        raise InputError(Message("no_pipes", file=table.name))
    kind = pd.factorize(pd.Series(map(str, cells[own].to_numpy().tolist())))[0]
    begins = (np.diff(first, prepend=-2) > 1) | (np.diff(kind[first], prepend=-1) != 0)
    piece = np.cumsum(begins) - 1
    ends = np.append(begins[1:], True)
    rows, piece = np.concatenate([first, first[ends] + 1]), np.concatenate([piece, piece[ends]])
    order = np.lexsort((rows, piece))
    pipes = cells.iloc[first[begins]][own].assign(**({"id": cells[line].iloc[first[begins]]} if line else {}))
    unused = table.cells.index.difference(cells.index[rows])
    return pipes, shapely.linestrings(xyz[rows[order]], indices=piece[order]), unused

"""The user's own pipe catalogue: a CSV file, as a spreadsheet saves it."""

from __future__ import annotations

import codecs
import csv
import io
from dataclasses import replace
from pathlib import Path
from typing import Any

from rasante.model import catalogue
from rasante.model.basis import Basis
from rasante.model.catalogue import Catalogue, Size
from rasante.model.errors import InputError, Problems
from rasante.model.messages import Message
from rasante.reading import designations, spelling

REQUIRED = ("material", "dn", "pressure_class")
DIMENSIONS = ("outer_diameter_mm", "inner_diameter_mm", "wall_mm")
OTHERS = ("pfa_bar", "pma_bar", "pea_bar", "laying_length_m", "joint_deg", "bend_radius_m", "stiffness_n_m2")


def read_catalogue(basis: Basis) -> Catalogue:
    """Ours, under the file that the basis names."""
    if not (file := basis.catalogue.file):
        return Catalogue(basis)
    problems, found = Problems(), dict[tuple[str, float, str], Size]()
    for line, row in _rows(file):
        try:
            pipe = _size(row)
            if found.setdefault((pipe.material, pipe.dn, pipe.pressure_class), pipe) != pipe:
                raise InputError(Message("catalogue_repeated"))
        except InputError as error:
            problems.add("catalogue_line", file=file, line=line, problem=error.problems[0])
    problems.refuse()
    if not found:
        raise InputError(Message("catalogue_empty", file=file))
    return Catalogue(basis, tuple(found.values()))


def _rows(file: str) -> list[tuple[int, dict[str, str]]]:
    """Each row's line number, and its cells that are not empty."""
    try:
        raw = Path(file).read_bytes()
    except OSError as error:
        raise InputError(Message("file_unreadable", file=file, cause=error.strerror)) from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    first = next((line for line in text.splitlines() if "pressure" in line.lower() and line[:1] != "#"), "")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=max(",;\t", key=first.count), skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(Message("file_unreadable", file=file, cause=error)) from None
    lines = [(line, cells) for line, cells in lines if any(cells) and not cells[0].startswith(("#", "sep="))]
    known = {spelling.plain(name): name for name in (*REQUIRED, *DIMENSIONS, *OTHERS, "joint")}
    header = [known.get(spelling.plain(cell), "") for cell in lines[0][1]] if lines else []
    if missing := [name for name in REQUIRED if name not in header]:
        raise InputError(Message("catalogue_columns", file=file, missing=", ".join(missing)))
    for line, cells in lines[1:]:
        if any(cells[len(header) :]):
            raise InputError(Message("catalogue_line", file=file, line=line, problem=Message("catalogue_cells")))
    return [(line, {k: v for k, v in zip(header, cells, strict=False) if k and v}) for line, cells in lines[1:]]


def _size(row: dict[str, str]) -> Size:
    """What a row leaves out comes from our pipe of that size and class."""
    material, dn, pressure_class = (_cell(row, name) for name in REQUIRED)
    given = {name: _cell(row, name) for name in (*DIMENSIONS, *OTHERS) if name in row}
    if "inner_diameter_mm" not in given and "wall_mm" not in given:
        raise InputError(Message("catalogue_no_bore"))
    ours = catalogue.size(material, dn, pressure_class)
    outer = given.setdefault("outer_diameter_mm", ours.outer_diameter_mm)
    bore = given.setdefault("inner_diameter_mm", outer - 2 * given.get("wall_mm", 0))
    wall = given.setdefault("wall_mm", (outer - bore) / 2)
    # The listed bore of iron is a name and that of PVC-O a mean, so the wall need only fit.
    if not (0.3 * outer <= bore < outer and 0 < wall <= (outer - bore) / 2 + max(0.15, 0.05 * wall)):
        raise InputError(Message("catalogue_dimensions", outer=outer, bore=bore, wall=wall))
    for name in ("pma_bar", "pea_bar"):
        given.setdefault(name, getattr(ours, name) * given.get("pfa_bar", ours.pfa_bar) / ours.pfa_bar)
    pipe = replace(catalogue.jointed(ours, _cell(row, "joint")) if "joint" in row else ours, derived=False)
    if pipe.pfa_bar < ours.pfa_bar and "pfa_bar" not in given:
        given = {name: value for name, value in given.items() if name in row or name in DIMENSIONS}
    pipe = replace(pipe, dn=dn, **given)
    if min(pipe.pma_bar, pipe.pea_bar) < pipe.pfa_bar:
        raise InputError(Message("catalogue_ratings", pfa=pipe.pfa_bar, pma=pipe.pma_bar, pea=pipe.pea_bar))
    return pipe


def _cell(row: dict[str, str], name: str) -> Any:
    text = row.get(name, "")
    value: Any
    if name in ("material", "joint"):
        value = spelling.choice(text, name)
    elif name == "pressure_class":
        value = designations.pressure_class(text)
    elif name == "bend_radius_m" and text.lower() == "inf":
        value = float("inf")
    else:
        value = designations.millimetres(text) if name == "dn" else spelling.number(text)
        if value is not None and not (0 <= value <= 45 if name == "joint_deg" else value > 0):
            value = None
    if value is None:
        raise InputError(Message("catalogue_value", name=name, given=text))
    return value

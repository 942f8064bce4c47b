"""A model as the text of an INP file, in metres and litres a second."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING
from unicodedata import combining, normalize

import numpy as np

from rasante.hydraulics import epanet
from rasante.model.units import G

if TYPE_CHECKING:
    from rasante.hydraulics.model import Model

FORMULAS = {
    "hazen_williams": ("H-W", "hazen_c"),
    "manning": ("C-M", "manning_n"),
    **dict.fromkeys(("colebrook", "blasius", "swamee_jain"), ("D-W", "roughness_mm")),
}
_PLAIN = re.compile(r"(?!\[)[!#-:<-~]{1,31}")
_STATUS = {"open": "Open", "closed": "Closed", "check": "CV"}


@dataclass(frozen=True)
class Names:
    """The id of every point and link, and a comment for some of them."""

    points: Sequence[object]
    links: Sequence[object]
    point_notes: Mapping[int, str] = field(default_factory=dict)
    link_notes: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def numbers(cls, points: int, links: int) -> Names:
        return cls(range(points), range(links))


def epanet_ids(ids: Iterable[str]) -> list[str]:
    """Distinct ids that every EPANET takes: at most 31 plain characters, with no space, semicolon or quote.

    >>> epanet_ids(["Depósito alto", "Deposito_alto", "a;b"])
    ['Deposito_alto~1', 'Deposito_alto', 'a_b']
    """
    names = list(ids)
    first = {name: row for row, name in reversed(list(enumerate(names))) if _PLAIN.fullmatch(name)}
    taken, kept = set(first), set(first.values())
    for row in (row for row in range(len(names)) if row not in kept):
        bare = "".join(letter for letter in normalize("NFKD", names[row]) if not combining(letter))
        name = stem = re.sub(r"[^\w.:-]", "_", bare, flags=re.ASCII)[:24] or "_"
        for number in count(1):
            if name not in taken:
                break
            name = f"{stem}~{number}"
        taken.add(name)
        names[row] = name
    return names


def model_text(model: Model, names: Names | None = None) -> str:
    names = names or Names.numbers(len(model.points), len(model.links))
    settings, least = model.basis.hydraulics, model.basis.pressure.min_m
    options = ["[OPTIONS]", "UNITS LPS", f"HEADLOSS {FORMULAS[settings.headloss][0]}", "TRIALS 200", "ACCURACY 0.00001"]
    options += [f"VISCOSITY {settings.viscosity_m2s / epanet.VISCOSITY_M2S:.8g}"]
    if settings.pressure_driven:
        options += ["DEMAND MODEL PDA", "MINIMUM PRESSURE 0", f"REQUIRED PRESSURE {max(least, 0.1)}"]
    return "\n".join([*_points(model, names), *_links(model, names), *options, model.schedule, ""])


def _points(model: Model, names: Names) -> Iterator[str]:
    points, name, note = model.points.iloc[model.used_points], names.points, names.point_notes.get
    free = points[points["head_m"].isna()]
    patterns = free["pattern"].fillna("").tolist() if "pattern" in free else [""] * len(free)
    yield "[JUNCTIONS]"
    for row, z, q, pattern in zip(free.index, free["elevation_m"], free["demand_lps"], patterns, strict=True):
        yield f"{name[row]} {z:.10g} {q:.12g} {pattern}{note(row, '')}"
    fixed = points[points["head_m"].notna()]
    stores = fixed["tank"].notna().to_numpy() if "tank" in fixed else np.zeros(len(fixed), bool)
    yield "[RESERVOIRS]"
    yield from (f"{name[row]} {head:.12g}{note(row, '')}" for row, head in fixed["head_m"][~stores].items())
    yield "[TANKS]"
    yield from (f"{name[row]} {fixed['tank'][row]}{note(row, '')}" for row in fixed.index[stores])


def _links(model: Model, names: Names) -> Iterator[str]:
    """In the model's own order, which is then EPANET's: a section may come twice."""
    links, point, name, note = model.links.iloc[model.used_links], names.points, names.links, names.link_notes.get
    level, section = model.points["elevation_m"].to_numpy(), ""
    later: dict[str, list[str]] = {"[CURVES]": [], "[STATUS]": []}
    links = links.assign(k=links["k"] * epanet.G_MINOR / G)
    wanted = ("kind", "start", "end", "length_m", "bore_mm", "roughness", "k", "status", "setting", "curve")
    for row, kind, start, end, length, bore, roughness, k, status, setting, curve in zip(
        links.index.tolist(), *(links[column].tolist() for column in wanted), strict=True
    ):
        if kind == "pipe":
            heading, data = "[PIPES]", f"{length:.10g} {bore:.8g} {roughness:.8g} {k:.8g} {_STATUS[status]}"
        elif kind == "pump":
            heading, data = "[PUMPS]", f"HEAD {name[row]}"
            later["[CURVES]"] += [f"{name[row]} {flow:.10g} {lift:.10g}" for flow, lift in curve]
        else:
            held = setting - {"prv": level[end], "psv": level[start], "fcv": 0.0}[kind]
            heading, data = "[VALVES]", f"{bore:.8g} {kind.upper()} {held:.10g} 0"
        if kind != "pipe" and status == "closed":
            later["[STATUS]"].append(f"{name[row]} Closed")
        if heading != section:
            yield (section := heading)
        yield f"{name[row]} {point[start]} {point[end]} {data}{note(row, '')}"
    for heading, lines in later.items():
        yield from (heading, *lines)

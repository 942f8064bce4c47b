"""Each pipe's bore, wall, ratings and roughness: its own where it states them, else the catalogue's."""

from __future__ import annotations

from dataclasses import asdict

import pandas as pd

from rasante.model import catalogue
from rasante.model.basis import Basis
from rasante.model.errors import InputError, Problems
from rasante.model.findings import Finding
from rasante.model.messages import Message, some

SPECIFIES = ["material", "dn", "pressure_class"]
_OF_MATERIAL = ("roughness_mm", "hazen_c", "manning_n")


def specify(pipes: pd.DataFrame, basis: Basis, file: str) -> tuple[pd.DataFrame, list[Finding]]:
    problems, findings, rows = Problems(), [], []
    for name in SPECIFIES:
        if pipes[name].isna().any():
            problems.add(
                "pipe_unspecified", file=file, field=name, features=some(pipes["source_id"][pipes[name].isna()])
            )
    problems.refuse()

    groups = pipes.groupby(SPECIFIES)
    for (material, dn, pressure_class), names in groups["source_id"]:
        try:
            size = catalogue.size(material, dn, pressure_class)
        except InputError as error:
            problems.add("in_features", file=file, features=some(names), problem=error.problems[0])
            continue
        if size.derived:
            findings.append(Finding("size_derived", "note", Message("size_derived", pipes=some(names), **asdict(size))))
        facts = catalogue.material(material)
        rows.append(
            {**asdict(size), "allowance_deg": size.allowance_deg, **{name: facts[name] for name in _OF_MATERIAL}}
        )
    problems.refuse()

    listed = pd.DataFrame(rows).drop(columns=[*SPECIFIES, "derived"]).iloc[groups.ngroup()].set_axis(pipes.index)
    # A pipe that states only one of its diameters keeps the catalogue's wall.
    walls = listed["outer_diameter_mm"] - listed["inner_diameter_mm"]
    wider = pipes["inner_diameter_mm"] >= listed["outer_diameter_mm"]
    listed["outer_diameter_mm"] = listed["outer_diameter_mm"].mask(wider, pipes["inner_diameter_mm"] + walls)
    listed["inner_diameter_mm"] = (pipes["outer_diameter_mm"] - walls).fillna(listed["inner_diameter_mm"])
    pipes = pipes.assign(
        **{name: pipes[name].fillna(listed[name]) if name in pipes else listed[name] for name in listed}
    )
    bore = pipes["inner_diameter_mm"]
    for key, wrong in (
        ("bore_impossible", (bore >= pipes["outer_diameter_mm"]) | (bore < 3) | (bore > 10_000)),
        ("roughness_impossible", pipes["roughness_mm"] > bore / 4),
    ):
        if wrong.any():
            problems.add(key, file=file, features=some(pipes["source_id"][wrong]))
    problems.refuse()
    return pipes, findings

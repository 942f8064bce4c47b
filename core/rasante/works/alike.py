"""Findings on a fault that a whole town shares, because its streets have the same pipe in the same ground."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rasante.model.arrays import Floats, best_in_group
from rasante.model.design import Design
from rasante.model.findings import Finding, Severity
from rasante.model.messages import Message, some

FEW = 5
KIND = ["material", "dn", "pressure_class"]


def stretches_alike(design: Design, rule: str, severity: Severity, excess: Floats, **columns: Any) -> list[Finding]:
    """As ``Design.stretches``, but where many distribution pipes of one kind fail, the worst speaks for them all."""
    network, profile = design.network, design.stations
    by_pipe = np.fmax.reduceat(excess, profile.start[:-1])
    failing = np.flatnonzero((by_pipe > 0) & ~network.is_main)
    if len(failing) <= FEW:
        return design.stretches(rule, severity, excess, None, **columns)
    kind = network.pipes.iloc[failing].groupby(KIND, dropna=False).ngroup().to_numpy()
    names, silent, others = network.pipes["id"].to_numpy(), np.zeros(len(by_pipe), bool), {}
    for worst in best_in_group(kind, by_pipe[failing].round(6)):
        rest = failing[(kind == kind[worst]) & (failing != failing[worst])]
        if len(rest) >= FEW:
            silent[rest], others[names[failing[worst]]] = True, names[rest]

    def speaking(finding: Finding) -> Finding:
        if (rest := others.pop(finding.feature_id, None)) is None:
            return finding
        return replace(finding, message=Message("pipes_alike", first=finding.message, count=len(rest), ids=some(rest)))

    found = design.stretches(rule, severity, np.where(silent[profile["pipe"]], 0, excess), None, **columns)
    return [speaking(each) for each in found]

"""The rules on what the pipe and its joints can take."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rasante.model.design import Design
from rasante.model.findings import Finding


def strength_findings(design: Design) -> Iterator[Finding]:
    dp, pfa = design.stations["design_pressure_bar"], design.by_station("pfa_bar")
    named = design.by_station("pressure_class")
    yield from design.stretches("pressure_class", "error", dp - pfa - 1e-6, value=dp, limit=pfa, pressure_class=named)

    # Each fitting brings one more joint.
    bends = design.layers["bends"]
    joints = (bends["fittings"].str.count(r"\+") + 1) * design.network.pipes["joint_deg"].to_numpy()[bends["pipe"]]
    taken = bends["allowance_deg"] + np.where(bends["fittings"] == "", 0, joints)
    awkward = bends.assign(taken=taken)[bends["joint_deg"] > taken + 1e-6]
    pipe, along, left, limit = (awkward[name].to_numpy() for name in ("pipe", "chainage_m", "joint_deg", "taken"))
    yield from design.network.at_pipes(pipe, "bend_angle", "note", chainage_m=along, value=left, limit=limit)

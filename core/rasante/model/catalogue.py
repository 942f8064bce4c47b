"""The pipe catalogue: materials and their sizes, from ``data/catalogues``."""

from __future__ import annotations

import csv
from dataclasses import dataclass, replace
from functools import cache
from math import degrees
from typing import Any

from rasante.model import bundled
from rasante.model.errors import InputError
from rasante.model.messages import Message

PSI_PER_BAR = 14.5038
IRON_STRENGTH_MPA = 420.0
IRON_SAFETY = 3.0


@dataclass(frozen=True)
class Size:
    """One pipe of the catalogue. PFA, PMA and PEA are its allowable working, surge and test pressures."""

    material: str
    dn: float
    pressure_class: str
    outer_diameter_mm: float
    inner_diameter_mm: float
    wall_mm: float
    pfa_bar: float
    pma_bar: float
    pea_bar: float
    laying_length_m: float
    joint_deg: float
    bend_radius_m: float  # the tightest cold bend; infinite for a rigid pipe
    derived: bool = False

    @property
    def allowance_deg(self) -> float:
        """The turn that one pipe takes with no fitting: its joint, and the chord angle of a cold bend, L / 2R.

        Source: Molecor PVC-O manual, cold bending.

        >>> round(size("pvc_o", 250, "PN16").allowance_deg, 3)
        5.254
        """
        bent = degrees(self.laying_length_m / (2 * self.bend_radius_m))
        return self.joint_deg + min(bent, material(self.material).get("max_cold_bend_deg", 0.0))


def material(name: str) -> dict[str, Any]:
    """A material's table in ``materials.toml``."""
    return dict(bundled.toml("catalogues/materials.toml")[name])


@cache
def sizes(name: str) -> tuple[Size, ...]:
    """The listed sizes of a material."""
    path = bundled.DATA / "catalogues" / f"{name}.csv"
    if not path.exists():
        return ()
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return tuple(
        Size(name, pressure_class=row.pop("pressure_class"), derived=False, **{k: float(v) for k, v in row.items()})
        for row in csv.DictReader(lines)
    )


def iron_pfa_bar(outer_mm: float, least_wall_mm: float) -> float:
    """Allowable pressure of a ductile iron pipe: 20 e Rm / (3 (OD - e)), with Rm = 420 MPa.

    >>> round(iron_pfa_bar(222, 4.8), 1)
    61.9
    """
    return 20 * least_wall_mm * IRON_STRENGTH_MPA / (IRON_SAFETY * (outer_mm - least_wall_mm))


@cache
def size(name: str, dn: float, pressure_class: str) -> Size:
    """The listed pipe, or one derived from its class. The class is spelt like ``PN16``, ``C40`` or ``SDR11``."""
    listed = sizes(name)
    for row in listed:
        if row.dn == dn and row.pressure_class == pressure_class:
            return row
    facts = material(name)
    family = pressure_class.rstrip("0123456789.")
    number = float(pressure_class[len(family) :])
    if family not in facts["classes"] or number <= (2 if family == "SDR" else 0):
        forms = ", ".join(facts["classes"])
        raise InputError(Message("class_not_for_material", pressure_class=pressure_class, material=name, forms=forms))
    derive = _plastic if facts["sized_by"] == "outer" else _iron
    like = min(listed or sizes(facts["laid_like"]), key=lambda row: abs(row.dn - dn))
    return replace(derive(facts, like, dn, family, number), material=name, pressure_class=pressure_class, derived=True)


def _plastic(facts: dict[str, Any], like: Size, dn: float, family: str, number: float) -> Size:
    """The wall from hoop stress: PN = 2 σ / (SDR - 1)."""
    hoop_bar = 20 * facts["design_stress_mpa"]
    pfa = {"PN": number, "PR": number / PSI_PER_BAR, "SDR": hoop_bar / max(number - 1, 1)}[family]
    wall = min(max(dn / (hoop_bar / pfa + 1), facts["least_wall_mm"]), 0.4 * dn)
    bore = dn - 2 * wall * facts["mean_wall_ratio"]
    radius = facts["bend_radius_ratio"] * dn / 1000
    pma, pea = facts["pma_ratio"] * pfa, min(pfa + 5, 1.5 * pfa)
    return Size(
        "", dn, "", dn, round(bore, 1), round(wall, 1), pfa, pma, pea, like.laying_length_m, like.joint_deg, radius
    )


def _iron(facts: dict[str, Any], like: Size, dn: float, family: str, number: float) -> Size:
    """The wall from a thickness class, K (0.5 + DN / 1000), or from the pressure that it must hold."""
    outer = dn + like.outer_diameter_mm - like.dn
    tolerance = 1.3 + dn / 1000
    if family == "K":
        wall = max(6.0, number * (0.5 + dn / 1000))
        pfa = min(iron_pfa_bar(outer, wall - (tolerance if wall > 6 else 1.3)), 85.0)
    else:
        pfa = number
        wall = max(3.0, IRON_SAFETY * pfa * outer / (20 * IRON_STRENGTH_MPA + IRON_SAFETY * pfa)) + tolerance
    pma = facts["pma_ratio"] * pfa
    rated = replace(like, pfa_bar=pfa, pma_bar=pma, pea_bar=pma + 5)
    return replace(rated, dn=dn, outer_diameter_mm=outer, inner_diameter_mm=dn, wall_mm=round(wall, 1))

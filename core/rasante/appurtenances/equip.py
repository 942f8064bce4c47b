"""The stage that places what a laid and solved pipe needs."""

from __future__ import annotations

from rasante.appurtenances.air_valves import place_air_valves
from rasante.appurtenances.drains import place_drains
from rasante.model.design import Design


def equip(design: Design) -> Design:
    return place_drains(place_air_valves(design))

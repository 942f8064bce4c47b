"""The stage that plans the civil works."""

from __future__ import annotations

from rasante.model.design import Design
from rasante.works.trench import dig_trench


def plan_works(design: Design) -> Design:
    return dig_trench(design)

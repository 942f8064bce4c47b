"""The stage that plans the civil works."""

from __future__ import annotations

from rasante.model.design import Design
from rasante.works.above_ground import carry_above_ground
from rasante.works.buried import check_rings
from rasante.works.commissioning import plan_tests
from rasante.works.trench import dig_trench


def plan_works(design: Design) -> Design:
    return plan_tests(carry_above_ground(check_rings(dig_trench(design))))

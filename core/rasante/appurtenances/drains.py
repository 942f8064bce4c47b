"""Where drains go, and how large they are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.emptying import Emptying, outlet_resistance
from rasante.appurtenances.extremes import turning_points
from rasante.appurtenances.line_valves import STUB_M, beside
from rasante.appurtenances.overrides import beside_given
from rasante.appurtenances.reaches import Reaches
from rasante.appurtenances.runs import PLACE
from rasante.appurtenances.sectors import apart_from
from rasante.appurtenances.stock import by_table, largest_on, next_up, pipe_values, series
from rasante.model.arrays import Floats, Ints
from rasante.model.design import Design
from rasante.model.findings import Finding

WORTHWHILE = 0.9  # a larger drain must cut the time to this share; beyond that, the main's own friction governs


def drain_places(design: Design, valves: pd.DataFrame, reaches: Reaches) -> pd.DataFrame:
    """At the sags of mains, where a shut valve holds water back, and once in each sector of the streets."""
    drains = beside_given(design, turning_points(design, high=False), "drain")[PLACE]
    held = apart_from(design, reaches, beside(design, valves, falling=False), drains)
    drains = pd.concat([drains, held], ignore_index=True)
    if not design.network.is_main.all():
        streets = reaches.groups(~design.network.is_main[reaches.pipe])
        # The stub between a main and a street's valve empties with the main.
        length = np.bincount(streets + 1, reaches.length_m)[streets + 1]
        stub = (length < STUB_M) & np.isin(reaches.sector, reaches.sector[design.network.is_main[reaches.pipe]])
        drains = _one_in_each(reaches, reaches.groups((streets >= 0) & ~stub), drains)
    return _one_in_each(reaches, reaches.sector, drains) if design.basis.drains.at_outlets else drains


def _one_in_each(reaches: Reaches, group: Ints, drains: pd.DataFrame) -> pd.DataFrame:
    """With one more at the lowest point of each group of reaches that has none."""
    touched = np.isin(reaches.shut_ends, reaches.vertex_at(drains[drains["node"] >= 0], shut=True)).any(axis=1)
    drained = np.append(group[reaches.reach_at(drains)], group[touched])
    lowest = reaches.lowest(group)
    return pd.concat([drains, lowest[~lowest.index.isin(drained)].assign(reason="sector")], ignore_index=True)


def sized_drains(design: Design, drains: pd.DataFrame, emptying: Emptying) -> tuple[pd.DataFrame, Floats]:
    """The table's size, or a larger one if that is too slow. Also the flow as each reach starts to empty."""
    rules, main_dn = design.basis.drains, pipe_values(design, drains, "dn")
    stock = series("drain", "stock_dn")
    most = largest_on(stock, main_dn)
    dn = np.minimum(by_table("drain", "dn", "main_up_to_dn", main_dn), most)
    time_h = emptying.time_s(outlet_resistance(dn, rules.discharge_coefficient)) / 3600
    slow = time_h > rules.max_time_h
    while slow.any():
        larger = np.minimum(next_up(stock, dn + 1), most)
        quicker = emptying.time_s(outlet_resistance(larger, rules.discharge_coefficient)) / 3600
        slow &= (quicker < WORTHWHILE * time_h) | (quicker <= rules.max_time_h)
        dn, time_h = np.where(slow, larger, dn), np.where(slow, quicker, time_h)
        slow &= time_h > rules.max_time_h
    flow, wet = emptying.flow_m3s(outlet_resistance(dn, rules.discharge_coefficient)), emptying.wet
    sized = drains.assign(
        dn=dn,
        volume_m3=emptying.total(emptying.volume_m3[wet]),
        head_m=emptying.highest(emptying.high_m[wet]),
        flow_lps=1000 * emptying.highest(flow[wet]),
        time_h=time_h,
    )
    return sized, flow


def slow_drains(design: Design, drains: pd.DataFrame) -> list[Finding]:
    slow = drains[drains["time_h"] > design.basis.drains.max_time_h]
    pipe, along, time_h, volume = (slow[name].to_numpy() for name in ("pipe", "chainage_m", "time_h", "volume_m3"))
    return design.network.at_pipes(
        pipe, "drain_time", "note", chainage_m=along, value=time_h, limit=design.basis.drains.max_time_h, volume=volume
    )

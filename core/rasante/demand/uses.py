"""What each feature draws, from the fields that say who or what it supplies."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.demand.formulas import M3_D_PER_LPS
from rasante.model.arrays import Floats
from rasante.model.basis.demand import Demand
from rasante.model.errors import InputError
from rasante.model.messages import Message, some

FIELDS = ("population", "dwellings", "land_use", "irrigated_ha", "daily_m3", "fixtures")
PARTS = ["peaking_lps", "irrigation_lps", "fixtures", "given_lps"]


def has_uses(table: pd.DataFrame, *also: str) -> bool:
    return any(name in table and table[name].notna().any() for name in (*FIELDS, *also))


def uses(table: pd.DataFrame, rules: Demand, own_area_m2: Floats | float = np.nan) -> pd.DataFrame:
    """By feature: the mean flow that has a peak, the mean flow of irrigation, fixtures, and a flow given as it is.

    A given flow stands alone. People are counted once: by ``population`` if it is there, else by their dwellings.
    """

    def column(name: str) -> Floats:
        return table[name].to_numpy(float, na_value=np.nan) if name in table else np.full(len(table), np.nan)

    each = np.full(len(table), rules.dwelling_m3_d)
    for name, steps in (("dwelling_m2", rules.flat_m3_d), ("plot_m2", rules.house_m3_d)):
        limits, demands = np.array(sorted(steps)).T
        row = np.searchsorted(limits, np.nan_to_num(column(name))).clip(0, len(limits) - 1)
        each = np.where(np.isnan(column(name)), each, demands[row])
    homes = np.where(
        np.isnan(column("population")), column("dwellings") * each, column("population") * rules.person_l_d / 1e3
    )
    area = np.where(np.isnan(column("floor_area_m2")), own_area_m2, column("floor_area_m2"))
    daily = [homes, _by_use(table, rules, area, column("occupants"), homes), column("daily_m3")]
    gross = rules.safety_factor / rules.network_efficiency / M3_D_PER_LPS
    parts = [np.nansum(daily, axis=0) * gross, column("irrigated_ha") * rules.irrigation_m3_ha_d * gross]
    parts.append(np.where(parts[0] > 0, 0, column("fixtures")))
    given = column("demand_lps")
    derived = np.nan_to_num(np.column_stack(parts)) * (np.nan_to_num(given) == 0)[:, None]
    return pd.DataFrame(np.column_stack([derived, np.nan_to_num(given)]), columns=PARTS)


def _by_use(table: pd.DataFrame, rules: Demand, area_m2: Floats, occupants: Floats, homes: Floats) -> Floats:
    """In m³ a day. A use with no rate is only a label where the feature counts its people."""
    if "land_use" not in table:
        return np.zeros(len(table))
    use = table["land_use"].astype("string").str.strip().str.lower()
    by_area, by_occupant = (
        use.map({name.lower(): rate for name, rate in rates.items()}).to_numpy(float, na_value=np.nan)
        for rates in (rules.area_l_m2_d, rules.occupant_l_d)
    )
    litres = np.where(np.isnan(occupants * by_occupant), area_m2 * by_area, occupants * by_occupant)
    counted = table.reindex(columns=["demand_lps", "daily_m3", "irrigated_ha", "fixtures"]).notna().any(axis=1)
    if (unknown := use.notna().to_numpy() & np.isnan(litres) & np.isnan(homes) & ~counted.to_numpy()).any():
        known = {"areas": some(rules.area_l_m2_d, 20), "occupants": some(rules.occupant_l_d, 20)}
        raise InputError(Message("demand_use", uses=some(use[unknown]), **known))
    return litres / 1000

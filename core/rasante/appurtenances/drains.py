"""Where drains go."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.extremes import turning_points
from rasante.appurtenances.overrides import beside_given, overruled
from rasante.appurtenances.stock import stock_dn
from rasante.model.arrays import best_in_group
from rasante.model.design import Design
from rasante.model.network import OPEN_TO_AIR
from rasante.topology.graph import components


def place_drains(design: Design) -> Design:
    drains = beside_given(design, turning_points(design, high=False), "drain")
    drains = pd.concat([drains, _sector_drains(design, drains)], ignore_index=True)
    main_dn = design.network.pipes["dn"].to_numpy()[drains["pipe"].to_numpy(np.int64)]
    return overruled(design, drains.assign(dn=stock_dn("drain", main_dn)), "drain")


def _sector_drains(design: Design, drains: pd.DataFrame) -> pd.DataFrame:
    """The lowest point of each group of distribution pipes that valves shut off together, unless it has a drain."""
    network, axis = design.network, design.stations.axis
    count, street = len(network.pipes), ~network.is_main
    pipe, node = np.repeat(np.arange(count), 2), network.ends.ravel()
    joined = street[pipe] & ~network.is_kind("valve", "prv", "pump", *OPEN_TO_AIR)[node]
    sector = components(count + len(network.nodes), np.column_stack([pipe, count + node])[joined])
    at_node = drains["node"].to_numpy(np.int64)
    drained = np.concatenate([sector[drains["pipe"].to_numpy(np.int64)], sector[count + at_node[at_node >= 0]]])
    rows = np.flatnonzero((street & ~np.isin(sector[:count], drained))[axis.line])
    lowest = rows[best_in_group(sector[axis.line[rows]], -axis.xyz[rows, 2].round(4))]
    return pd.DataFrame(
        {"pipe": axis.line[lowest], "chainage_m": axis.chainage_m[lowest], "node": -1, "reason": "sector"}
    )

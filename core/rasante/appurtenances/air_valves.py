"""Where air valves go."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.extremes import extremes, turning_points
from rasante.appurtenances.overrides import beside_given, overruled
from rasante.appurtenances.spacing import between_summits
from rasante.appurtenances.stock import stock_dn
from rasante.model.design import Design


def place_air_valves(design: Design) -> Design:
    summits = pd.concat([turning_points(design, high=True), _marked_summits(design)])
    vents = beside_given(design, summits.drop_duplicates(["pipe", "chainage_m"]), "air_valve")
    valves = pd.concat([vents, between_summits(design, vents)], ignore_index=True)
    main_dn = design.network.pipes["dn"].to_numpy()[valves["pipe"].to_numpy(np.int64)]
    dn = stock_dn("air_valve", main_dn)
    return overruled(
        design, valves.assign(kind="combination", dn=dn, inflow_orifice_mm=dn, outflow_orifice_mm=dn), "air_valve"
    )


def _marked_summits(design: Design) -> pd.DataFrame:
    """Service connections vent a distribution pipe, except where it stands well above its neighbours."""
    network = design.network
    found = extremes(design, True, np.ones(len(network.pipes), bool) & ~network.is_main.all())
    on_main = np.append(np.bincount(network.ends[network.is_main].ravel(), minlength=len(network.nodes)) > 0, False)
    marked = found["prominence_m"] >= design.basis.air_valves.marked_summit_m
    in_street = ~network.is_main[found["pipe"]] & ~on_main[found["node"]] & (found["legs"] > 1)
    return found[marked & in_street].assign(reason="marked_summit")

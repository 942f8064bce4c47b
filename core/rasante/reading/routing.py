"""What a route is asked for: its two ends, its pipe, and the layers that steer it."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rasante.model.arrays import Floats
from rasante.model.basis import Basis
from rasante.model.errors import InputError, Problems
from rasante.model.frame import LocalFrame
from rasante.model.messages import Message, some
from rasante.model.network import OWN
from rasante.reading import designations, spelling
from rasante.reading.crs import parse_crs
from rasante.reading.project import read_layer
from rasante.reading.vectors import VectorSource


def two_points(start: str, end: str, flow_lps: float, crs: Any) -> gpd.GeoDataFrame:
    """A reservoir and a demand, from text such as ``430100.5,4581200``."""
    problems, points = Problems(), []
    for option, text in (("--start", start), ("--end", end)):
        xy = pd.to_numeric(pd.Series(text.split(",")), errors="coerce").to_numpy(float)
        if len(xy) != 2 or not np.isfinite(xy).all():
            problems.add("route_point", option=option, text=text)
        points.append(xy)
    if crs is None:
        problems.add("route_point_crs")
    if not 0 < flow_lps < np.inf:
        problems.add("valves_argument_positive", name="--flow", given=flow_lps)
    problems.refuse()
    columns = {"id": ["start", "end"], "kind": ["reservoir", "demand"], "level_m": [0, None]}
    return gpd.GeoDataFrame(
        columns | {"demand_lps": [None, flow_lps]}, geometry=shapely.points(points), crs=parse_crs(crs)
    )


def asked_pipe(basis: Basis) -> tuple[str, float, str]:
    """The material, diameter and class of the basis; empty, or 0, where it leaves one open."""
    problems, found = Problems(), dict[str, Any]()
    for name, parse in (
        ("material", lambda given: spelling.choice(given, "material")),
        ("dn", designations.millimetres),
        ("pressure_class", designations.pressure_class),
    ):
        given = getattr(basis.pipes, name)
        if given is not None and str(given).strip().lower() != "auto":
            found[name] = parse(given)
            if not found[name] or (name == "dn" and found[name] < 0):
                problems.add("route_pipe", name=name, given=given)
    problems.refuse()
    return found.get("material", ""), found.get("dn", 0.0), found.get("pressure_class", "")


def read_shapes(source: VectorSource | None, role: str, frame: LocalFrame, basis: Basis, crs: Any) -> pd.DataFrame:
    """The lines and areas of a layer, in the local frame, with its own columns."""
    if source is None:
        return pd.DataFrame({"geometry": np.zeros(0, object)})
    # The basis's rules on columns are for the nodes.
    table = read_layer(source, role, frame, Basis(tables=basis.tables), crs)[0]
    shapes = shapely.make_valid(shapely.force_2d(np.asarray(table["geometry"], object)))
    kept = shapely.get_dimensions(shapes) > 0
    if len(kept) and not kept.any():
        raise InputError(Message("route_wrong_shapes", file=source_name(source, role), role=role))
    return table.assign(geometry=shapes)[kept]


def crossing_costs(table: pd.DataFrame, file: str, basis: Basis) -> Floats:
    """Each one's column ``cost``, or else the basis's ``route.crossing``."""
    cost = np.full(len(table), basis.route.crossing)
    names = [name for name in table if spelling.plain(name.removeprefix(OWN)) in ("cost", "coste", "costo")]
    for row, cell in enumerate(table[names[0]] if names else ()):
        if not spelling.is_empty(cell):
            number = spelling.number(cell, basis.tables.decimal)
            cost[row] = np.nan if number is None else number
    if (wrong := ~(cost >= 0)).any():
        raise InputError(Message("route_crossing_cost", file=file, features=some(table["source_id"][wrong])))
    return cost


def source_name(source: VectorSource | None, role: str) -> str:
    return role if isinstance(source, pd.DataFrame) else str(source)

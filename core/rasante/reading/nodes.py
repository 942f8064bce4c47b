"""The user's layers of points, and of tanks drawn as outlines, as one table of nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from rasante.model.errors import Problems
from rasante.model.findings import Finding
from rasante.model.frame import LocalFrame
from rasante.model.messages import Message, some
from rasante.model.network import OPEN_TO_AIR, OWN
from rasante.reading import geometry, spelling
from rasante.reading.vectors import Vector

_COUNTERS = ("fid", "objectid", "ogcfid", "gid", "globalid", "handle")  # they differ even between copies
MOST_LISTED = 20


def points_of(vector: Vector, table: pd.DataFrame, frame: LocalFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """With ``x``, ``y``, a ``kind`` for each, and the ``outline`` of those that were drawn as one."""
    names = table["source_id"].to_numpy()
    shapes, row, findings = geometry.parts(vector, "points", names)
    drawn = shapely.get_dimensions(shapes) > 0
    outline = np.full(len(shapes), None, object)
    outline[drawn] = shapely.convex_hull(shapely.force_2d(geometry.local_shapes(vector, shapes[drawn], frame)))
    xy = np.empty((len(shapes), 2))
    xy[drawn] = shapely.get_coordinates(shapely.centroid(outline[drawn]))
    xy[~drawn] = geometry.to_local(vector, shapely.get_coordinates(shapes[~drawn]), frame, names[row[~drawn]])
    points = table.iloc[row].reset_index(drop=True).assign(x=xy[:, 0], y=xy[:, 1], outline=outline)
    points["demand_lps"] /= np.bincount(row)[row]
    # A Shapefile often has 0 where it means nothing.
    drawn_from = points["kind"].isna() & (points["demand_lps"].abs() > 0)
    points["level_m"] = points["level_m"].mask((points["level_m"] == 0) & drawn_from)
    points["head_m"] = points["head_m"].mask((points["head_m"] == 0) & (drawn_from | (points["level_m"] > 0)))
    has_level = points["head_m"].notna() | points["level_m"].notna()
    implied = np.select([has_level, points["demand_lps"].notna(), drawn], ["reservoir", "demand", "tank"], "junction")
    implied = np.where(drawn & has_level, "tank", implied)
    kind = points["kind"].fillna(pd.Series(implied, points.index, object))

    problems = Problems()
    has_duty = points["curve"].notna() | points[["duty_flow_lps", "duty_head_m"]].notna().all(axis=1)
    for key, wrong in (
        ("pump_without_duty", (kind == "pump") & ~has_duty),
        ("prv_without_setting", kind.isin(("prv", "psv", "fcv")) & points["setting"].isna()),
        ("pin_without_level", (kind == "level_pin") & points["axis_m"].isna()),
    ):
        if wrong.any():
            problems.add(key, file=vector.name, features=some(points["source_id"][wrong]))
    problems.refuse()
    points = points.assign(kind=kind, axis_m=points["axis_m"].where(kind == "level_pin"))
    if (copies := _copies(points)).any():
        first = points[copies].iloc[0]
        message = Message("points_doubled", file=vector.name, features=some(points["source_id"][copies]))
        findings.append(
            Finding("points_doubled", "warning", message, first["source_id"], value=copies.sum(), x=first.x, y=first.y)
        )
    return points[~copies], findings


def _copies(points: pd.DataFrame) -> pd.Series:
    """The points that repeat an earlier one in place and in every column."""
    place = pd.DataFrame({"x": points["x"].round(2), "y": points["y"].round(2)})
    shared = place.duplicated(keep=False)
    if not shared.any():
        return shared
    telling = [
        name
        for name in points.columns.drop(["x", "y", "outline", "source_id"])
        if spelling.plain(name.removeprefix(OWN)) not in _COUNTERS
    ]
    rows = pd.concat([place[shared], points.loc[shared, telling].astype(str)], axis=1)
    return rows.duplicated().reindex(points.index, fill_value=False)


def together(layers: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, list[Finding]]:
    filled = [layer for layer in layers if len(layer)] or list(layers[:1])
    nodes = pd.concat(filled, ignore_index=True)
    for name in nodes.columns[nodes.dtypes.eq(object) & nodes.columns.str.startswith(OWN)] if len(filled) > 1 else ():
        nodes[name] = nodes[name].map(spelling.text, na_action="ignore")  # its type differed between the layers
    unknown = nodes[nodes["kind"].isin(OPEN_TO_AIR) & nodes["head_m"].isna() & nodes["level_m"].isna()]
    groups = [unknown] if len(unknown) > MOST_LISTED else [unknown.iloc[[row]] for row in range(len(unknown))]
    return nodes, [
        Finding(
            "level_assumed",
            "warning",
            Message("level_assumed", id=some(group["source_id"])),
            group["source_id"].iat[0],
            x=group["x"].iat[0],
            y=group["y"].iat[0],
        )
        for group in groups
    ]

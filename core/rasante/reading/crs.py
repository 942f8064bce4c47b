"""A layer's CRS: the one that it states, the one that is given for it, and whether its coordinates can be in it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj

from rasante.model.arrays import Floats
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.frame import transform, transformer
from rasante.model.messages import Message

SITE_GRID = 'ENGCRS["Site grid",EDATUM["Site"],CS[Cartesian,2],AXIS["x",east],AXIS["y",north],LENGTHUNIT["metre",1]]'
BEYOND_DEG = 10.0  # a zone is often used some way past its edge


def parse_crs(crs: Any) -> pyproj.CRS | None:
    """``local`` is a site grid in metres."""
    try:
        return None if crs is None else pyproj.CRS.from_user_input(SITE_GRID if str(crs).lower() == "local" else crs)
    except pyproj.exceptions.CRSError:
        raise InputError(Message("crs_unknown", crs=crs)) from None


def settle(
    name: str, stated: pyproj.CRS | None, given: pyproj.CRS | None, bounds: Floats, option: str = "--crs"
) -> tuple[pyproj.CRS, list[Finding]]:
    """The given CRS serves a layer that states none, or one that its coordinates cannot be in."""
    if stated is not None and "undefined" in stated.name.lower():
        stated = None
    crs, findings = stated or given, []
    if crs is None:
        raise InputError(Message("crs_missing", file=name, option=option))
    if not np.isfinite(bounds).all():
        return crs, []
    about = {"file": name, "crs": crs.name, "x": bounds[0], "y": bounds[1], "option": option}
    if not _possible(crs, bounds):
        if given is None or not _possible(given, bounds):
            raise InputError(Message("crs_impossible", **about))
        crs = given
        findings.append(Finding("crs_replaced", "warning", Message("crs_replaced", used=given.name, **about)))
    elif _outside(crs, bounds):
        findings.append(Finding("crs_doubtful", "warning", Message("crs_doubtful", **about)))
    return crs, findings


def _lon_lat(crs: pyproj.CRS, bounds: Floats) -> Floats:
    return transform(transformer(crs, crs.geodetic_crs), bounds.reshape(2, 2))


def _possible(crs: pyproj.CRS, bounds: Floats) -> bool:
    if crs.geodetic_crs is None:
        return True
    if crs.is_geocentric:
        return False
    corners = bounds.reshape(2, 2)
    if crs.is_geographic:
        radians = np.abs(corners) * crs.axis_info[0].unit_conversion_factor
        return bool((radians <= np.radians((360.5, 90.5))).all())
    if (np.abs(corners) <= (180, 90)).all() and corners.any() and 0 < np.ptp(corners, axis=0).max() < 2:
        return False  # degrees, labelled as metres
    try:
        back = transform(transformer(crs, crs.geodetic_crs), _lon_lat(crs, bounds), "INVERSE")
    except pyproj.exceptions.ProjError:
        return False
    return bool((np.abs(back - corners) < 1000).all())


def _outside(crs: pyproj.CRS, bounds: Floats) -> bool:
    area = crs.area_of_use
    if area is None or not crs.is_projected:
        return False
    lon, lat = _lon_lat(crs, bounds).mean(axis=0)
    past_east = (lon - area.west + BEYOND_DEG) % 360 > (area.east - area.west) % 360.001 + 2 * BEYOND_DEG
    return bool(past_east or not area.south - BEYOND_DEG <= lat <= area.north + BEYOND_DEG)

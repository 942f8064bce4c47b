"""A route on the map, and the way between its chainage and its coordinates."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from itertools import accumulate

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsGeometry,
    QgsPointXY,
)

from ..results.result_file import shape_of
from .curve import Curve
from .route import Leg


class Plan:
    """In the CRS of the result. Chainage is true length on the ground, whatever that CRS is."""

    def __init__(self, legs: list[Leg], starts: list[float], crs: QgsCoordinateReferenceSystem) -> None:
        self.crs = crs
        ruler = QgsDistanceArea()
        ruler.setSourceCrs(crs, QgsCoordinateTransformContext())
        if crs.isGeographic():  # along one pipe, the scale of a projection does not change enough to matter
            ruler.setEllipsoid(crs.ellipsoidAcronym() or "WGS84")
        self._points: list[QgsPointXY] = []
        self._along: list[float] = []
        for leg, start, end in zip(legs, starts, starts[1:]):
            shape = shape_of(leg.pipe)
            points = [] if shape.isEmpty() else shape.asPolyline()[:: -1 if leg.backward else 1]
            if len(points) > 1:
                walked = [0.0, *accumulate(map(ruler.measureLine, points, points[1:]))]
                self._points += points
                self._along += [min(start + (end - start) * part / (walked[-1] or 1), end) for part in walked]
        self._line = QgsGeometry.fromPolylineXY(self._points) if self._points else QgsGeometry()
        self._x = Curve(self._along, [point.x() for point in self._points])
        self._y = Curve(self._along, [point.y() for point in self._points])

    def point(self, chainage: float) -> QgsPointXY | None:
        if self._along:
            chainage = min(max(chainage, self._along[0]), self._along[-1])
        x, y = self._x.at(chainage), self._y.at(chainage)
        return None if x is None or y is None else QgsPointXY(x, y)

    def part(self, start: float, end: float) -> QgsGeometry:
        inner = self._points[bisect_right(self._along, start) : bisect_left(self._along, end)]
        return (
            QgsGeometry.fromPolylineXY([self.point(start), *inner, self.point(end)]) if self._points else QgsGeometry()
        )

    def locate(self, point: QgsPointXY, within: float = float("inf")) -> float | None:
        """The chainage that is nearest to a point, if it is near enough in the units of the CRS."""
        if not self._points:
            return None
        squared, foot, after, _ = self._line.closestSegmentWithContext(point, 1e-20)
        if not 0 <= squared <= within * within:
            return None
        start, end = self._points[after - 1], self._points[after]
        share = start.distance(foot) / (start.distance(end) or 1)
        return self._along[after - 1] + share * (self._along[after] - self._along[after - 1])

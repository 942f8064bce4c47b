"""The route and the cursor of the profile, on the map."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineSymbol,
    QgsPointXY,
    QgsProject,
    QgsSimpleLineSymbolLayer,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from .. import compat
from .axes import ACCENT, PAPER, colour
from .plan import Plan

REACH = 14  # pixels


class MapLink(QObject):
    hovered = pyqtSignal(object)  # the chainage beside the mouse, or None

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self._plan: Plan | None = None
        self._range = 0.0, 0.0
        self.band = QgsRubberBand(canvas, compat.LINE)
        self.band.setSymbol(_rails())
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor(PAPER))
        self.marker.setFillColor(QColor(ACCENT))
        self.marker.setIconSize(13)
        self.marker.setPenWidth(2)
        self.marker.hide()
        canvas.xyCoordinates.connect(self._follow)
        canvas.destinationCrsChanged.connect(self._draw)

    def release(self) -> None:
        self._canvas.xyCoordinates.disconnect(self._follow)
        self._canvas.destinationCrsChanged.disconnect(self._draw)
        self._plan = None
        for item in (self.band, self.marker):
            self._canvas.scene().removeItem(item)

    def show_route(self, plan: Plan | None) -> None:
        self._plan = plan
        self.marker.hide()
        self._draw()

    def show_range(self, start: float, end: float) -> None:
        """Only the part that the profile has in view is outlined."""
        if (start, end) != self._range:
            self._range = start, end
            self._draw()

    def show_cursor(self, at: float | None) -> None:
        point = self.on_map(at)
        if point is not None:
            self.marker.setCenter(point)
        self.marker.setVisible(point is not None)

    def on_map(self, at: float | None) -> QgsPointXY | None:
        if self._plan is None or at is None or (point := self._plan.point(at)) is None:
            return None
        return _moved(point, self._plan.crs, self._canvas.mapSettings().destinationCrs())

    def from_map(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> tuple[QgsPointXY, float] | None:
        """A point of the map in this CRS, and how far a click reaches there."""
        shown = self._canvas.mapSettings().destinationCrs()
        beside = QgsPointXY(point.x() + REACH * self._canvas.mapUnitsPerPixel(), point.y())
        here, there = _moved(point, shown, crs), _moved(beside, shown, crs)
        return None if here is None or there is None else (here, here.distance(there))

    def _draw(self) -> None:
        self.band.reset(compat.LINE)
        if self._plan is not None and not (part := self._plan.part(*self._range)).isEmpty():
            self.band.setToGeometry(part, self._plan.crs)

    def _follow(self, point: QgsPointXY) -> None:
        if self._plan is not None and (found := self.from_map(point, self._plan.crs)):
            self.hovered.emit(self._plan.locate(*found))


def _rails() -> QgsLineSymbol:
    """A line on each side of the route, which leaves the pipe its own colour."""
    symbol = QgsLineSymbol()  # given a list, QGIS 3.22 does not take its layers over, and crashes once they are freed
    symbol.deleteSymbolLayer(0)
    for offset in (-1.3, 1.3):
        rail = QgsSimpleLineSymbolLayer(colour("#ffc400", 230), 0.45)
        rail.setOffset(offset)
        rail.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
        symbol.appendSymbolLayer(rail)
    return symbol


def _moved(
    point: QgsPointXY, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsPointXY | None:
    try:
        return QgsCoordinateTransform(source, target, QgsProject.instance()).transform(point)
    except QgsCsException:
        return None

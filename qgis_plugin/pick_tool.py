"""One or two clicks on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from . import compat


class PickTool(QgsMapTool):
    """Gathers a number of clicks, in the map's CRS. A right click or Escape starts again."""

    picked = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas, clicks: int) -> None:
        super().__init__(canvas)
        self._clicks = clicks
        self._points: list[QgsPointXY] = []
        self._band: QgsRubberBand | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            self._reset()
            return
        self._points.append(QgsPointXY(event.snapPoint()))
        if len(self._points) == self._clicks:
            points = list(self._points)
            self._reset()
            self.picked.emit(points)

    def canvasMoveEvent(self, event: Any) -> None:
        if not self._points:
            return
        if self._band is None:
            self._band = QgsRubberBand(self.canvas(), compat.LINE)
            self._band.setColor(QColor("#e8601c"))
            self._band.setWidth(2)
            self._band.setLineStyle(Qt.PenStyle.DashLine)
        self._band.reset(compat.LINE)
        for point in (*self._points, event.mapPoint()):
            self._band.addPoint(point)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._reset()

    def deactivate(self) -> None:
        self._reset()
        super().deactivate()

    def _reset(self) -> None:
        self._points.clear()
        if self._band is not None:
            self.canvas().scene().removeItem(self._band)
            self._band = None

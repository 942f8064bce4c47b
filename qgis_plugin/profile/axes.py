"""A rectangle of the screen with two scales, and the pens and text that every chart here draws with."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from .curve import Curve
from .wording import number

PAPER, INK, FAINT, GRID, FRAME = "#ffffff", "#263238", "#607080", "#eceff2", "#b8c2ca"
PIECE = 24  # points
ACCENT = "#e8601c"
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True)
class Axes:
    box: QRectF
    left: float
    right: float
    bottom: float
    top: float

    def x(self, value: float) -> float:
        return self.box.left() + (value - self.left) * self.box.width() / (self.right - self.left)

    def y(self, value: float) -> float:
        return self.box.bottom() - (value - self.bottom) * self.box.height() / (self.top - self.bottom)

    def along(self, x: float) -> float:
        return self.left + (x - self.box.left()) * (self.right - self.left) / self.box.width()

    def level(self, y: float) -> float:
        return self.bottom + (self.box.bottom() - y) * (self.top - self.bottom) / self.box.height()

    @property
    def exaggeration(self) -> float:
        return self.box.height() / (self.top - self.bottom) * (self.right - self.left) / self.box.width()

    def lines(self, curve: Curve) -> list[list[QPointF]]:
        x0, y0 = self.x(0), self.y(0)
        across, up = self.box.width() / (self.right - self.left), self.box.height() / (self.top - self.bottom)
        runs = curve.thinned(self.left, self.right, max(int(self.box.width() / 2), 1), 0.4 / up)
        return [[QPointF(x0 + x * across, y0 - y * up) for x, y in zip(*run)] for run in runs]


def colour(name: str, alpha: int = 255) -> QColor:
    made = QColor(name)
    made.setAlpha(alpha)
    return made


def pen(name: str, width: float = 1.0, dashes: tuple[float, ...] = (), alpha: int = 255) -> QPen:
    made = QPen(colour(name, alpha), width)
    made.setCapStyle(Qt.PenCapStyle.FlatCap)
    made.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
    if dashes:
        made.setDashPattern([dash / width for dash in dashes])
    return made


def small_font(font: QFont, bold: bool = False) -> QFont:
    """In pixels, so that a saved picture has the proportions of the screen."""
    made = QFont(font)
    made.setPixelSize(11)
    made.setBold(bold)
    return made


def write(painter: QPainter, box: QRectF, text: str, align: Qt.AlignmentFlag = CENTRE, ink: str = FAINT) -> None:
    painter.setPen(QColor(ink))
    painter.drawText(box, align | Qt.TextFlag.TextDontClip, text)


def width_of(painter: QPainter, text: str) -> float:
    return float(painter.fontMetrics().horizontalAdvance(text))


def stroke(painter: QPainter, lines: list[list[QPointF]], with_pen: QPen) -> None:
    painter.setPen(with_pen)
    for points in lines:
        # Qt is far quicker with a thick line in pieces. A dashed one must be whole, or its pattern would restart.
        size = PIECE if with_pen.widthF() > 1 and with_pen.style() == Qt.PenStyle.SolidLine else len(points)
        for first in range(0, max(len(points) - 1, 1), size):
            painter.drawPolyline(QPolygonF(points[first : first + size + 1]))


def shade(painter: QPainter, points: list[QPointF], brush: object) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(brush)
    painter.drawPolygon(QPolygonF(points))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def down_to(points: list[QPointF], y: float) -> list[QPointF]:
    return [*points, QPointF(points[-1].x(), y), QPointF(points[0].x(), y)]


def rule(painter: QPainter, x0: float, y0: float, x1: float, y1: float, with_pen: QPen) -> None:
    """A line that is upright or level, on the middle of its pixels so that it is sharp."""
    painter.setPen(with_pen)
    painter.drawLine(QPointF(int(x0) + 0.5, int(y0) + 0.5), QPointF(int(x1) + 0.5, int(y1) + 0.5))


def ticks(low: float, high: float, most: float) -> tuple[list[float], int]:
    """Round values between two, and the decimals that they need."""
    least = (high - low) / max(most, 1)
    power = 10 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return values, max(0, -math.floor(math.log10(step) + 1e-9))


def level_grid(painter: QPainter, axes: Axes) -> None:
    values, digits = ticks(axes.bottom, axes.top, axes.box.height() / 26)
    for value in values:
        y = axes.y(value)
        rule(painter, axes.box.left(), y, axes.box.right(), y, pen(GRID))
        if axes.box.top() + 4 < y < axes.box.bottom() - 3:
            write(painter, QRectF(axes.box.left() - 66, y - 8, 60, 16), number(value, digits), RIGHT)


def outline(painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(FRAME))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(int(box.left()) + 0.5, int(box.top()) + 0.5, int(box.width()), int(box.height())))

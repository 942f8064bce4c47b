"""What the cursor of a profile says."""

from __future__ import annotations

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter

from ..language import tr
from .axes import ACCENT, CENTRE, FRAME, INK, LEFT, PAPER, RIGHT, colour, pen, rule, width_of, write
from .picture import Painted
from .section import METRES_PER_BAR, Section
from .wording import number, station

Reading = list[tuple[str, str]]
LINE = 15


def reading(section: Section, at: float) -> Reading:
    """Slope is positive uphill, along the chainage."""
    pipe, axis = section.pipe_at(at), section.value("axis", at)

    def metres(name: str, digits: int) -> str:
        value = section.value(name, at)
        return "" if value is None else f"{number(value, digits)} m"

    slope = section.curves["axis"].slope(at) if axis is not None else None
    low, high = section.value("surge_min", at), section.value("surge_max", at)
    surge = "" if None in (axis, low, high) else f"{number(low - axis, 1)} … {number(high - axis, 1)} m"
    flow = "" if pipe["flow_lps"] is None else f"{number(pipe['flow_lps'], 1)} l/s"
    rated = pipe.get("pfa_bar")
    lines = [
        (tr("Cover", "Recubrimiento"), metres("cover", 2)),
        (tr("Slope", "Pendiente"), "" if slope is None else f"{number(100 * slope, 2, sign=True)} %"),
        (tr("Pressure", "Presión"), metres("pressure", 1)),
        (tr("Static", "Estática"), metres("static_pressure", 1)),
        (tr("In a surge", "Con ariete"), surge),
        (tr("Allowable", "Admisible"), f"{number(rated * METRES_PER_BAR, 1)} m" if rated else ""),
        (tr("Ground", "Terreno"), metres("ground", 2)),
        (tr("Pipe axis", "Eje"), metres("axis", 2)),
        (tr("Flow", "Caudal"), flow and f"{flow} · {number(pipe['velocity_ms'] or 0, 2)} m/s"),
    ]
    return [(tr("Chainage", "Progresiva"), station(at, 1)), *(line for line in lines if line[1])]


def draw_cursor(painter: QPainter, painted: Painted, section: Section, at: float, lines: Reading) -> None:
    axes = painted.axes
    x = axes.x(at)
    rule(painter, x, axes.box.top(), x, painted.foot, pen(ACCENT))
    painter.setPen(pen(PAPER, 1.5))
    painter.setBrush(QColor(ACCENT))
    for level in (section.value(name, at) for name in ("axis", "head")):
        if level is not None and axes.bottom <= level <= axes.top:
            painter.drawEllipse(QPointF(x, axes.y(level)), 4, 4)
    text = station(at, 1)
    width = width_of(painter, text) + 10
    tag = QRectF(min(x - width / 2, axes.box.right() + 10 - width), painted.foot + 2, width, 16)
    painter.drawRoundedRect(tag, 3, 3)
    write(painter, tag, text, CENTRE, PAPER)
    if lines:
        _draw_card(painter, painted, x, lines)


def _draw_card(painter: QPainter, painted: Painted, x: float, lines: Reading) -> None:
    box = painted.axes.box
    lines = lines[: max(int((painted.foot - box.top() - 16) / LINE), 4)]
    width = max(width_of(painter, name + value) for name, value in lines) + 30
    width += -width % 20  # else it would quiver as the digits change
    left = x + 26 if x + 26 + width < box.right() else x - 26 - width
    card = QRectF(int(left) + 0.5, int(box.top()) + 4.5, width, LINE * len(lines) + 8)
    painter.setPen(pen(FRAME))
    painter.setBrush(colour(PAPER, 238))
    painter.drawRoundedRect(card, 4, 4)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for index, (name, value) in enumerate(lines):
        row = QRectF(card.left() + 8, card.top() + 4 + index * LINE, width - 16, LINE)
        write(painter, row, name, LEFT)
        write(painter, row, value, RIGHT, INK)

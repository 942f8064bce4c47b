"""Small graphs: a line's heads, a pressure in time, a cost against size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rasante.exporting.drawing.canvas import Canvas, text_width
from rasante.model.arrays import Floats

WIDTH, TEXT = 180.0, 1.9  # the printed width of a page, and the height of a figure's text


class Curve(NamedTuple):
    label: str
    pen: str
    x: Floats
    y: Floats


def ticks(low: float, high: float, most: int) -> Floats:
    """Round values that reach from ``low`` to ``high``, or just beyond.

    >>> ticks(-3, 17, 5).tolist()
    [-5.0, 0.0, 5.0, 10.0, 15.0, 20.0]
    """
    least = max(high - low, 1.0) / most
    power = 10.0 ** np.floor(np.log10(least))
    step = next(power * k for k in (1, 2, 5, 10) if power * k >= least * (1 - 1e-9))
    first = np.floor(low / step + 1e-9)
    return step * np.arange(first, max(np.ceil(high / step - 1e-9), first + 1) + 1) + 0.0


class Chart:
    """The curves in a ruled box, with a legend beneath. At least one must have a value."""

    def __init__(self, curves: Sequence[Curve], across: str, up: str, height: float = 75, room: float = 0.0) -> None:
        """``room`` is left free over and under the curves, as a share of their range."""
        curves = [curve for curve in curves if np.isfinite(curve.y).any()]
        x, y = np.concatenate([c.x for c in curves]), np.concatenate([c.y for c in curves])
        spare = room * (np.nanmax(y) - np.nanmin(y))
        levels = ticks(np.nanmin(y) - spare, np.nanmax(y) + spare, 9)
        self.canvas, self.low = Canvas(WIDTH, height), np.array([x.min(), levels[0]])
        self.high = np.array([max(x.max(), x.min() + 1e-3), levels[-1]])
        rows = self._legend(curves)
        self.box = left, bottom, right, top = (16.0, (5 + 2 * rows) * TEXT, WIDTH - 5, height - TEXT)
        for level in levels:
            y_mm = self.paper(self.low[0], level)[1]
            self.canvas.line("grid", (left, y_mm), (right, y_mm))
            self.canvas.text(left - 1, y_mm, f"{level:.10g}", TEXT, align=1, room=left - 3 * TEXT)
        for at in (at for at in ticks(self.low[0], self.high[0], 10) if self.low[0] <= at <= self.high[0]):
            x_mm = self.paper(at, levels[0])[0]
            self.canvas.line("grid", (x_mm, bottom), (x_mm, top))
            self.canvas.text(x_mm, bottom - 1.2 * TEXT, f"{at:.8g}", TEXT, align=0.5)
        self.canvas.box("rule", self.box)
        self.canvas.text((left + right) / 2, bottom - 3.2 * TEXT, across, TEXT, align=0.5)
        self.canvas.text(TEXT, (bottom + top) / 2, up, TEXT, align=0.5, upright=True, room=top - bottom)
        for curve in curves:
            self.canvas.curve(curve.pen, self.paper(curve.x, curve.y).T)

    def paper(self, x: Floats | float, y: Floats | float) -> Floats:
        share = (np.array([x, y]).T - self.low) / (self.high - self.low)
        return (self.box[:2] + share * np.subtract(self.box[2:], self.box[:2])).T

    def _legend(self, curves: Sequence[Curve]) -> int:
        """Returns how many rows it took."""
        entries, x, row = [], 16.0, 0
        for label, pen in dict.fromkeys(curve[:2] for curve in curves):
            width = min(text_width(label, TEXT), 140) + 14
            if x + width > WIDTH:
                x, row = 16.0, row + 1
            entries.append((x, row, label, pen))
            x += width
        for x, line, label, pen in entries:
            y = (1 + 2 * (row - line)) * TEXT
            self.canvas.line(pen, (x, y), (x + 8, y))
            self.canvas.text(x + 9, y, label, TEXT, room=140)
        return row + 1

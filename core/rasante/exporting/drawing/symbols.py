"""The symbols, as strokes about their own origin. A unit is the height of the sheet's text."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rasante.exporting.drawing.canvas import Canvas, Stroke
from rasante.model.arrays import Floats


def _circle(radius: float, north: float = 0.0) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 21)
    return np.column_stack([radius * np.cos(angles), north + radius * np.sin(angles)])


def _closed(*points: tuple[float, float]) -> Floats:
    return np.array([*points, points[0]], float)


def _symbol(pen: str, outlines: list[Floats], solids: list[Floats]) -> list[Stroke]:
    return [*(Stroke(points, pen) for points in outlines), *(Stroke(points, pen, True) for points in solids)]


_BOW_TIE = [_closed((0, 0), (side, 0.6), (side, -0.6)) for side in (-1, 1)]
SYMBOLS = {
    "air_valve": _symbol("air_valves", [np.array([(0, 0), (0, 0.9)])], [_closed((-0.7, 0.9), (0.7, 0.9), (0, 2.1))]),
    "drain": _symbol("drains", [np.array([(0, 0), (0, -0.9)])], [_closed((-0.7, -0.9), (0.7, -0.9), (0, -2.1))]),
    "valve": _symbol("valves", [], _BOW_TIE),
    "prv": _symbol("valves", [_BOW_TIE[0], _circle(1.25)], _BOW_TIE[1:]),
    "hydrant": _symbol("valves", [_circle(0.9)], [_circle(0.5)]),
    "pump": _symbol("nodes", [_circle(1.1)], [_closed((1.1, 0), (-0.55, 0.95), (-0.55, -0.95))]),
    "tank": _symbol(
        "nodes",
        [_closed((-1.2, -0.9), (1.2, -0.9), (1.2, 1.1), (-1.2, 1.1))],
        [_closed((-1.2, -0.9), (1.2, -0.9), (1.2, 0.3), (-1.2, 0.3))],
    ),
    "demand": _symbol("nodes", [_closed((-0.8, 0), (0, 0.8), (0.8, 0), (0, -0.8))], []),
    "node": _symbol("nodes", [], [_circle(0.4)]),
    "bend": _symbol("bends", [_circle(0.45)], []),
    "block": _symbol("blocks", [_closed((-0.8, -0.8), (0.8, -0.8), (0.8, 0.8), (-0.8, 0.8))], []),
    "error": _symbol(
        "errors",
        [_closed((-1.3, -0.8), (1.3, -0.8), (0, 1.5)), np.array([(0, 0.8), (0, -0.1)])],
        [_circle(0.08, -0.45)],
    ),
    "crossing": _symbol(
        "crossings", [_circle(0.85), np.array([(-0.6, -0.6), (0.6, 0.6)]), np.array([(-0.6, 0.6), (0.6, -0.6)])], []
    ),
}


def all_strokes(canvas: Canvas) -> Iterator[Stroke]:
    """The strokes, the grid first so that it lies beneath, and then the symbols."""
    yield from sorted(canvas.strokes, key=lambda stroke: stroke.pen != "grid")
    for mark in canvas.marks:
        for stroke in SYMBOLS[mark.symbol]:
            yield stroke._replace(points=stroke.points * mark.size + (mark.x, mark.y))

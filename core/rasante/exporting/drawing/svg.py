"""A canvas as SVG, to stand inside a web page. Its text stays text."""

from __future__ import annotations

from html import escape
from itertools import groupby

from rasante.exporting.drawing.canvas import CAPITAL, PENS, Canvas
from rasante.exporting.drawing.symbols import all_strokes


def as_svg(canvas: Canvas, title: str) -> str:
    """A unit is a millimetre. The page's style sheet gives the font."""
    width, height = canvas.width, canvas.height
    parts = [f'<svg viewBox="0 0 {width:g} {height:g}" style="max-width:{1.35 * width:g}mm" role="img">']
    parts.append(f"<title>{escape(title)}</title>")
    for (name, filled), strokes in groupby(all_strokes(canvas), lambda stroke: (stroke.pen, stroke.filled)):
        pen = PENS[name]
        path = "".join("M" + " ".join(f"{x:.2f},{height - y:.2f}" for x, y in s.points.tolist()) for s in strokes)
        dashes = f' stroke-dasharray="{" ".join(map(str, pen.dashes_mm))}"' * bool(pen.dashes_mm)
        fill = pen.colour if filled else "none"
        parts.append(f'<path d="{path}" fill="{fill}" stroke="{pen.colour}" stroke-width="{pen.width_mm}"{dashes}/>')
    for text in canvas.texts:
        place = f"translate({text.x:.2f} {height - text.y:.2f})" + f" rotate({-text.angle:g})" * bool(text.angle)
        look = f'font-size="{text.height / CAPITAL:.2f}" fill="{PENS[text.pen].colour}"'
        look += ' font-weight="bold"' * text.bold
        parts.append(f'<text transform="{place}" {look}>{escape(text.text)}</text>')
    return "".join([*parts, "</svg>"])

"""Which part of a section is in view: the range of chainage, and the levels that follow from it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from qgis.PyQt.QtCore import QRectF

from .axes import Axes
from .section import Section

NARROWEST_M, LEAST_HEIGHT_M, MARGIN = 5.0, 3.0, 0.012
SYMBOL_ROOM = 37  # pixels over and under the pipe
_EARTH = ("ground", "axis", "underside")
_WATER = ("head", "static", "surge_max", "surge_min", "vessel_max", "vessel_min")
_LIMITS = ("allowable", "allowable_surge")


@dataclass
class Window:
    """``vertical`` is ``auto``, ``all``, ``pipe`` or an exaggeration. At a fixed one, ``lift`` is the pan in metres."""

    length: float = 1.0
    left: float = 0.0
    right: float = 1.0
    vertical: str | float = "auto"
    lift: float = 0.0

    @property
    def whole(self) -> bool:
        return self.left <= 0 and self.right >= self.length

    def show_all(self, length: float) -> None:
        self.length, self.lift = max(length, 0.01), 0.0
        self.show(-self.length, 2 * self.length)

    def show(self, left: float, right: float) -> None:
        margin = MARGIN * self.length
        span = min(max(right - left, NARROWEST_M), self.length + 2 * margin)
        margin = min(margin, 0.05 * span)
        self.left = min(max((left + right - span) / 2, -margin), self.length + margin - span)
        self.right = self.left + span

    def zoom(self, about: float, factor: float) -> None:
        factor = max(factor, NARROWEST_M / (self.right - self.left))
        self.show(about - (about - self.left) * factor, about + (self.right - about) * factor)

    def axes(self, section: Section, hidden: Collection[str], box: QRectF) -> Axes:
        def extent(names: tuple[str, ...]) -> list[list[float]]:
            curves = [section.curves[name] for name in names if name in section.curves and name not in hidden]
            return [found for curve in curves if (found := curve.extent(self.left, self.right))]

        water = [level for pair in extent(_WATER) for level in pair]
        earth = [level for pair in extent(_EARTH) for level in pair] or water or [0.0]
        low, high = min(earth), max(earth)
        if not isinstance(self.vertical, str):
            half = box.height() / box.width() * (self.right - self.left) / self.vertical / 2
            middle = (low + high) / 2 + self.lift
            return Axes(box, self.left, self.right, middle - half, middle + half)
        lowest, highest, limits = min([low, *water]), max([high, *water]), extent(_LIMITS)
        if self.vertical == "all":
            low, high = lowest, max([highest, *(top for _, top in limits)])
        elif self.vertical == "auto":
            # The limit matters where it is lowest. Closing in, the grade lines give way to the pipe and its cover.
            nearest = min((bottom for bottom, _ in limits), default=highest)
            if nearest - highest < 0.8 * (highest - lowest):
                highest = max(highest, nearest + 0.04 * (highest - lowest))
            weight = min(max(((self.right - self.left) / self.length - 0.25) / 0.5, 0), 1)
            low, high = low + weight * (lowest - low), high + weight * (highest - high)
        spare = max(LEAST_HEIGHT_M - (high - low), 0) / 2
        height = high - low + 2 * spare
        share = min(SYMBOL_ROOM / box.height(), 0.2)
        spare += height * share / (1 - 2 * share)
        return Axes(box, self.left, self.right, low - spare, high + spare)

"""The longitudinal profile of a panel: the ground, the pipe, datum steps, symbols and captions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rasante.exporting.drawing.canvas import PITCH, Canvas, spread, text_width
from rasante.exporting.drawing.layout import Layout, Panel, round_step
from rasante.exporting.wording import Wording
from rasante.model.arrays import Floats

TOGETHER_M = 0.3  # things this close share a leader
CURVES = {
    "ground_m": "ground",
    "crown": "pipe",
    "underside": "pipe",
    "floor": "trench",
    "head_m": "head",
    "water_table_m": "water_table",
    "rock_level_m": "rock",
}


class Step(NamedTuple):
    start_m: float
    end_m: float
    datum_m: float


def between(stations: pd.DataFrame, column: str, start_m: float, end_m: float) -> tuple[Floats, Floats]:
    """Chainages and values from one place to another, with both ends."""
    along, values = stations["at"].to_numpy(), stations[column].to_numpy(float)
    inside = (along > start_m) & (along < end_m)
    first, last = np.interp([start_m + 1e-6, end_m - 1e-6], along, values)
    return np.concatenate([[start_m], along[inside], [end_m]]), np.concatenate([[first], values[inside], [last]])


class Profile:
    def __init__(
        self, canvas: Canvas, layout: Layout, panel: Panel, stations: pd.DataFrame, words: Wording, scale: int
    ) -> None:
        self.canvas, self.layout, self.panel, self.words, self.paper = canvas, layout, panel, words, layout.paper
        floor = stations["ground_m"] - stations["trench_depth_m"].where(stations["trench_depth_m"] > 0)
        crown, underside = (stations["axis_m"] + side * stations["radius_m"] for side in (1, -1))
        self.stations = stations.assign(
            floor=floor,
            crown=crown,
            underside=underside,
            low=np.fmin(np.fmin(floor, underside), stations["ground_m"]),
            high=np.fmax(crown, stations["ground_m"]),
        )
        self.per_m = 1000 / scale
        self.window_m = (self.paper.profile_top - self.paper.profile_bottom) / self.per_m
        self.grid_m = round_step(4.5 * self.paper.text / self.per_m, words)
        self.cut = False  # whether some of the ground or the pipe did not fit
        self.steps = list(self._steps())

    def _datum(self, start_m: float, end_m: float) -> tuple[float, bool]:
        """A round level under the stretch, and whether the stretch fits above it."""
        low = np.nanmin(between(self.stations, "low", start_m, end_m)[1]) - 3 * self.paper.text / self.per_m
        high = np.nanmax(between(self.stations, "high", start_m, end_m)[1]) + 2 * self.paper.text / self.per_m
        spare = self.window_m - (high - low)
        datum = np.floor((low - max(spare - self.grid_m, 0) / 3) / self.grid_m) * self.grid_m
        return float(datum), bool(high <= datum + self.window_m)

    def _steps(self) -> Iterator[Step]:
        """Each as long as fits, ending on a regular station."""
        start, last, interval = self.panel.start_m, self.panel.end_m, self.layout.interval_m
        while start < last:
            ends = [*np.arange(start + interval, last - 0.4 * interval, interval).tolist(), last]
            end = last
            if not self._datum(start, last)[1]:
                misfit = next(k for k, each in enumerate(ends) if not self._datum(start, each)[1])
                end = ends[max(misfit - 1, 0)]
            datum, fits = self._datum(start, end)
            self.cut |= not fits
            yield Step(start, end, datum)
            start = end

    def y(self, step: Step, level_m: Floats | float) -> Floats:
        return self.paper.profile_bottom + (np.asarray(level_m) - step.datum_m) * self.per_m

    def point(self, chainage_m: float, level_m: float) -> tuple[float, float]:
        step = next((step for step in self.steps if chainage_m <= step.end_m), self.steps[-1])
        y = np.clip(self.y(step, level_m), self.paper.profile_bottom, self.paper.profile_top)
        return float(self.layout.x(self.panel, chainage_m)), float(y)

    def level(self, column: str, chainage_m: float) -> float:
        return float(np.interp(chainage_m, self.stations["at"], self.stations[column]))

    def draw(self, columns_m: Floats) -> None:
        """``columns_m`` are the chainages that the band lists: an ordinate rises from each."""
        bottom, top = self.paper.profile_bottom, self.paper.profile_top
        pens = {column: pen for column, pen in CURVES.items() if column in self.stations}
        for step in self.steps:
            left, right = self.layout.x(self.panel, np.array(step[:2]))
            self._scale(step, left, right)
            for column, pen in pens.items():
                along, levels = between(self.stations, column, *step[:2])
                points = np.column_stack([self.layout.x(self.panel, along), self.y(step, levels)])
                self.canvas.curve(pen, points, (left - 1, bottom, right + 1, top))
        for chainage, ground in zip(
            columns_m, np.interp(columns_m, self.stations["at"], self.stations["high"]), strict=True
        ):
            x, y = self.point(chainage, ground)
            self.canvas.line("grid", (x, bottom), (x, y))

    def _scale(self, step: Step, left: float, right: float) -> None:
        """The level grid of a step, its figures and its datum."""
        canvas, words, size = self.canvas, self.words, self.paper.text
        bottom, top, first = self.paper.profile_bottom, self.paper.profile_top, step is self.steps[0]
        decimals = 0 if self.grid_m * words.unit("m").factor > 0.99 else 2
        canvas.line("rule", (left, top), (left, bottom), (right, bottom))
        near = self.stations[self.stations["at"].between(step.start_m, step.start_m + self.layout.interval_m)]
        low = min([self.level("low", step.start_m), *near["low"]]) - size / self.per_m
        high = max([self.level("high", step.start_m), *near["high"]]) + 2 * size / self.per_m
        for level in np.arange(
            step.datum_m + self.grid_m, step.datum_m + self.window_m - size / self.per_m, self.grid_m
        ):
            y, figure = float(self.y(step, level)), words.bare(level, "m", decimals)
            canvas.line("grid", (left, y), (right, y))
            canvas.line("rule", (left - size / 2, y), (left, y))
            if first:
                canvas.text(left - self.paper.pad, y, figure, size, align=1)
            elif not low <= level <= high and text_width(figure, size) < right - left - 3 * size:
                canvas.text(left + size / 2, y + 0.8 * size, figure, 0.85 * size)
        datum = words("datum", level=words.amount(step.datum_m, "m", decimals))
        if first:
            room = self.paper.headings - size
            canvas.text(left - self.paper.pad, bottom, datum, size, align=1, bold=True, room=room)
        else:
            narrow = text_width(datum, size, True) > right - left - 3 * size
            datum = words.bare(step.datum_m, "m", decimals) if narrow else datum
            canvas.text(left + size / 2, bottom + size, datum, size, bold=True, room=right - left - 2.5 * size)

    def annotate(self, places: pd.DataFrame) -> int:
        """Symbols on the pipe, and captions above on leaders. Returns how many captions found no room."""
        canvas, paper, size = self.canvas, self.paper, self.paper.text
        for place in places.itertuples():
            level = place.z if np.isnan(place.level_m) else place.level_m
            canvas.mark(place.symbol, *self.point(place.at, level), size)
        low, high = self.panel.left + paper.headings / 2, self.panel.right
        groups, dropped = self._captions(places, int((high - low) / (PITCH * size)))
        widths = np.array([len(texts) * PITCH * size for _, texts in groups])
        wanted = self.layout.x(self.panel, np.array([at for at, _ in groups]))
        gap = min(size, 0.99 * (high - low - widths.sum()) / max(len(widths), 1))
        foot = paper.profile_top + 3 * size
        for (at, texts), centre, width in zip(groups, spread(wanted, widths + gap, low, high), widths, strict=True):
            x, y = self.point(at, self.level("crown", at))
            canvas.line("leader", (x, y), (x, paper.profile_top), (centre, foot - size / 2))
            canvas.line(
                "leader", (centre - width / 2 + 0.3, foot - size / 2), (centre + width / 2 - 0.3, foot - size / 2)
            )
            for k, (text, bold) in enumerate(texts):
                across = centre - width / 2 + (k + 0.5) * PITCH * size
                canvas.text(across, foot, text, 0.9 * size, upright=True, room=paper.captions - 3.5 * size, bold=bold)
        return dropped

    def _captions(self, places: pd.DataFrame, most: int) -> tuple[list[tuple[float, list[tuple[str, bool]]]], int]:
        """Each place's chainage and captions; if crowded, its marks alone; and then the lesser places go."""
        groups: list[list] = []
        for place in places.itertuples():
            if not groups or place.at - groups[-1][0].at > TOGETHER_M:
                groups.append([])
            groups[-1].append(place)
        full = len(groups) + len(places) <= most
        kept = sorted(sorted(range(len(groups)), key=lambda k: min(place.rank for place in groups[k]))[:most])
        captions = []
        for group in (sorted(groups[k], key=lambda place: place.rank) for k in kept):
            if full:
                texts = [(self.words.chainage(group[0].at), False)]
                texts += [(f"{p.mark}  {p.caption}", p.layer not in ("bends", "thrust_blocks")) for p in group]
            else:
                texts = [(", ".join(str(place.mark) for place in group), False)]
            captions.append((group[0].at, texts))
        return captions, len(groups) - len(kept)

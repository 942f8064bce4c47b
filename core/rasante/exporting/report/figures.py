"""The report's map, profiles, graphs and sections."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import cycle, pairwise

import numpy as np
import pandas as pd
import shapely

from rasante.exporting.alignments import Alignments
from rasante.exporting.drawing.canvas import Canvas, Space
from rasante.exporting.drawing.charts import TEXT, WIDTH, Chart, Curve
from rasante.exporting.drawing.plan import Plans, fitting
from rasante.exporting.drawing.profile import between
from rasante.exporting.drawing.section import trench_section
from rasante.exporting.drawing.svg import as_svg
from rasante.exporting.drawing.symbols import SYMBOLS
from rasante.exporting.places import places
from rasante.exporting.report.parts import Figure, Part, cut_short
from rasante.exporting.tabular import Column
from rasante.exporting.wording import Wording

MOST_PROFILES, MOST_GRAPHS = 40, 12
LONGEST_M = 5000.0  # of one profile
# Each column of the profile with its name and its pen.
CURVES = {
    "ground_m": ("ground", "ground"),
    "axis_m": ("pipe", "pipe"),
    "static_pressure_m": ("static", "static"),
    "head_m": ("head", "head"),
    "min_pressure_m": ("lowest_head", "water_table"),
    "surge_max_head_m": ("surge", "surge"),
    "surge_min_head_m": ("surge", "surge"),
    "vessel_max_head_m": ("with_vessel", "crossings"),
    "vessel_min_head_m": ("with_vessel", "crossings"),
}
PENS = ("pipe", "surge", "ground", "head", "crossings", "rock")


def figure(canvas: Canvas, caption: str, half: bool = False) -> Figure:
    return Figure(as_svg(canvas, caption), caption, half)


class Figures:
    """Those that need the pipes' geometry."""

    def __init__(self, lines: Alignments) -> None:
        self.lines, self.job, self.words = lines, lines.job, lines.job.words

    @cached_property
    def plans(self) -> Plans:
        return Plans(self.lines, places(self.lines))

    def map(self) -> Figure:
        lines, used = self.lines, set(self.plans.places["symbol"]) - {"bend", "block", "node", "crossing"}
        east, north = np.ptp(lines.axis.xyz[:, :2], axis=0).clip(1)
        foot = 5.0 * -(-len(used) // 4) + 1
        canvas = Canvas(WIDTH, foot + float(np.clip(150 * north / east + 30, 70, 150)))
        box = (0.5, foot, WIDTH - 0.5, canvas.height - 0.5)
        first = np.arange(min(len(lines), MOST_PROFILES))
        middles = lines.axis.at(first, lines.axis.plan_length_m[first] / 2)
        labels = [(middle, lines.name(line)) for line, middle in enumerate(middles)]
        self.plans.network(canvas, fitting(lines.axis.xyz, box, 14), TEXT, labels)
        canvas.box("rule", box)
        for k, name in enumerate(name for name in SYMBOLS if name in used):
            x, y = 4 + 44 * (k % 4), foot - 3 - 5 * (k // 4)
            canvas.mark(name, x, y + {"air_valve": -1.5, "drain": 1.5}.get(name, 0), 0.8 * TEXT)
            canvas.text(x + 3.5, y, self.words(name), TEXT, room=38)
        return figure(canvas, f"{self.words('general_plan')}. {self.words('note_grid', crs=self.job.grid_name)}")

    def profiles(self) -> Iterator[Part]:
        reaches = [
            (line, start, end)
            for line, length in zip(
                self.lines.drawn.tolist(), self.lines.axis.plan_length_m[self.lines.drawn], strict=True
            )
            for start, end in pairwise(np.linspace(0, length, int(length // LONGEST_M) + 2))
        ]
        for reach in reaches[:MOST_PROFILES]:
            yield self._profile(*reach)
        yield from cut_short(len(reaches), MOST_PROFILES, self.words)

    def _profile(self, line: int, start_m: float, end_m: float) -> Figure:
        words, unit, stations = self.words, self.words.unit("m"), self.lines.stations(line)
        # A pressure is drawn as the level that the water would rise to.
        heads = {
            name: stations["axis_m"] + stations[name] for name in CURVES if "pressure" in name and name in stations
        }
        stations = stations.assign(**heads)
        curves = [
            Curve(words(name), pen, *(unit.factor * each for each in between(stations, column, start_m, end_m)))
            for column, (name, pen) in CURVES.items()
            if column in stations
        ]
        across, up = (f"{words(name)} ({unit.symbol})" for name in ("line_chainage", "level"))
        chart = Chart(curves, across, up, 76 if end_m - start_m > 1000 else 55, room=0.08)
        here = self.plans.places.query("line == @line and @start_m <= at <= @end_m").sort_values("rank", kind="stable")
        here = here[~here["symbol"].isin(["bend", "block", "node"])]
        spots = chart.paper(unit.factor * here["at"].to_numpy(float), unit.factor * here["z"].to_numpy(float)).T
        drawn = [shapely.linestrings(stroke.points) for stroke in chart.canvas.strokes if stroke.pen != "grid"]
        space = Space(chart.canvas, chart.box, shapely.multilinestrings(drawn))
        space.taken += [(x - 1, y - 2.5, x + 1, y + 2.5) for x, y in spots]
        for place, (x, y) in zip(here.itertuples(), spots, strict=True):
            chart.canvas.mark(place.symbol, x, y, 0.6 * TEXT)
            space.label(x, y, str(place.mark), 0.8 * TEXT, side=-1 if place.symbol == "drain" else 1, rings=3)
        return figure(chart.canvas, f"{self.lines.title(line)} ({words.chainage(start_m)} – {words.chainage(end_m)})")

    def sketch(self, section: shapely.Geometry, gauge: np.ndarray | None) -> Figure:
        """A test section among the pipes round it. Both are in local metres."""
        canvas = Canvas(WIDTH, 52)
        box = (0.5, 0.5, WIDTH - 0.5, canvas.height - 0.5)
        view = fitting(shapely.get_coordinates(section), box, 8)
        for other in self.plans.tree.query(shapely.Polygon(view.outline)):
            canvas.curve("other_pipes", view.paper(shapely.get_coordinates(self.plans.shapes[other])), box)
        drawn = shapely.transform(section, view.paper)
        for part in shapely.get_parts(drawn):
            canvas.curve("axis", shapely.get_coordinates(part))
        space, things = Space(canvas, box, drawn), self.plans.places
        self.plans.north(space, view, TEXT)
        if gauge is not None:
            x, y = view.paper(gauge)
            canvas.mark("node", x, y, 2 * TEXT)
            space.label(x, y, self.words("gauge"), TEXT, bold=True)
        near = shapely.dwithin(self._spots, section, 0.1) & ~things["symbol"].isin(["bend", "block", "node"])
        self.plans.symbols(space, view, things[near].head(60), 0.85 * TEXT)
        canvas.box("rule", box)
        return figure(canvas, self.words("test_sketch"))

    def reaches(self, section: shapely.Geometry) -> str:
        """The stretches of the lines that it covers."""
        parts = shapely.get_parts(section)
        middles, half = shapely.line_interpolate_point(parts, 0.5, normalized=True), shapely.length(parts) / 2
        line = self.plans.tree.nearest(middles)
        at = shapely.line_locate_point(self.plans.shapes[line], middles)
        joined: list[list] = []
        for each, start, end in sorted(zip(line.tolist(), at - half, at + half, strict=True)):
            if not joined or joined[-1][0] != each or start > joined[-1][2] + 0.01:
                joined.append([each, start, end])
            joined[-1][2] = end
        chainage = self.words.chainage
        return "; ".join(f"{self.lines.name(each)} {chainage(start)} – {chainage(end)}" for each, start, end in joined)

    @cached_property
    def _spots(self) -> np.ndarray:
        return shapely.points(self.plans.places[["x", "y"]].to_numpy(float))


def sections(trench: pd.DataFrame, pipes: pd.DataFrame, words: Wording) -> Iterator[Part]:
    """One for each kind of trench and pipe, the longest first, at its mean depth."""
    pipe = pipes.set_index("id")[["material", "dn", "outer_diameter_mm"]]
    table = pd.DataFrame(trench).join(pipe, on="pipe_id").query("mean_depth_m > 0")
    table = table.assign(dug=table["mean_depth_m"] * table["length_m"]).round({"width_m": 2, "side_slope": 2})
    alike = ["material", "dn", "outer_diameter_mm", "walls", "width_m", "side_slope", "bed_m", "surround_m"]
    kinds = table.groupby(alike, dropna=False)[["dug", "length_m"]].sum().reset_index()
    kinds = kinds.assign(mean_depth_m=kinds["dug"] / kinds["length_m"]).sort_values("length_m", ascending=False)
    for row in kinds.head(MOST_GRAPHS).to_dict("records"):
        walls = words.choice("walls", row["walls"]) + f" {row['side_slope']:g}H:1V" * (row["side_slope"] > 0)
        pipe_name, length = words.pipe(row["material"], row["dn"], None), words.amount(row["length_m"], "m", 0)
        yield figure(trench_section(row, words), words("section_of", pipe=pipe_name, walls=walls, length=length), True)
    yield from cut_short(len(kinds), MOST_GRAPHS, words)


def graphs(by: pd.Series, across: Column, up: str, curves: dict[str, pd.Series], words: Wording) -> Iterator[Part]:
    """A graph for each value of ``by``. Each curve has a value for some of the rows."""
    groups = list(across.values.groupby(by, sort=False))
    for name, x in groups[:MOST_GRAPHS]:
        drawn = []
        for (label, values), pen in zip(curves.items(), cycle(PENS)):
            known = values.reindex(x.sort_values(kind="stable").index).dropna()
            drawn.append(Curve(label, pen, x[known.index].to_numpy(float), known.to_numpy(float)))
        if any(len(curve.y) for curve in drawn):
            yield figure(Chart(drawn, across.label, up, 55).canvas, str(name))
    yield from cut_short(len(groups), MOST_GRAPHS, words)

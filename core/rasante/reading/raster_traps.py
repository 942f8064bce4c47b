"""Raster values that are not heights: pictures of the ground, and fills that nobody declared."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from rasante.model.arrays import Floats
from rasante.model.errors import InputError
from rasante.model.messages import Message

ALWAYS = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535)
SUSPECTS = (0, -1, -99, -100)  # these can also be true heights
WHOLE_CELLS = 4_000_000
SAMPLE_SIDE = 256
_SHADE = re.compile(r"hill_?shad|shaded|sombread|sombrea|ombrage")


def samples(raster: rasterio.DatasetReader) -> list[Floats]:
    """A small raster whole, or windows spread over a large one."""
    windows = [Window(0, 0, raster.width, raster.height)]
    if raster.width * raster.height > WHOLE_CELLS:
        columns, rows = (np.linspace(0, max(side - SAMPLE_SIDE, 0), 6, dtype=int) for side in raster.shape[::-1])
        windows = [Window(x, y, SAMPLE_SIDE, SAMPLE_SIDE) for x in set(columns) for y in set(rows)]
    return [raster.read(1, window=window, masked=True).astype(float).filled(np.nan) for window in windows]


def refuse_picture(raster: rasterio.DatasetReader, name: str | Path, unit_stated: bool) -> None:
    """A hillshade is told by its name, or as 8 bits that gather at the grey of level ground or span black to white."""
    colours = set(raster.colorinterp)
    is_bytes = raster.dtypes[0] == "uint8"
    if {ColorInterp.red, ColorInterp.green} <= colours or (is_bytes and raster.count >= 3):
        raise InputError(Message("terrain_colour", file=name))
    if unit_stated or raster.units[0]:
        return
    if is_bytes and ColorInterp.palette in colours:
        raise InputError(Message("terrain_colour", file=name))
    named = bool(_SHADE.search(Path(name).stem.lower()))
    if not named and not (is_bytes and raster.scales[0] == 1 and raster.offsets[0] == 0):
        return
    windows = samples(raster)
    values = np.concatenate([window[np.isfinite(window)] for window in windows])
    if not len(values) or values.max() > 255:
        return
    steps = np.concatenate([np.abs(np.diff(window)).ravel() for window in windows])
    rough = np.nan_to_num(steps).mean() > 6 if steps.size else False
    low, middle, high = np.percentile(values, (1, 50, 99))
    if named or rough or 165 <= middle <= 190 or (low < 30 and high > 235):
        raise InputError(Message("terrain_shade", file=name))


class Fills:
    """The stored values of one raster that mean no height. ``step`` is a jump that no ground makes between cells."""

    def __init__(self, declared: float | None, step: float) -> None:
        self.declared, self.step = declared, step
        self.found: set[float] = set()
        self._is_fill: dict[float, bool] = {}

    def without(self, raster: rasterio.DatasetReader, window: Floats) -> Floats:
        if self.declared is not None:
            window = np.where(np.isclose(window, self.declared, rtol=1e-6, atol=0), np.nan, window)
        if not ((window <= 0) | (window >= 9999)).any():
            return window
        for value in ALWAYS + SUSPECTS:
            if not (there := window == value).any():
                continue
            if value not in self._is_fill:
                self._is_fill[value] = self._ends_in_cliffs(value, [window, *samples(raster)])
            if self._is_fill[value]:
                self.found.add(value)
                window = np.where(there, np.nan, window)
        return window

    def _ends_in_cliffs(self, value: float, windows: list[Floats]) -> bool:
        """The sea meets the land at a shore, but a fill meets it at whatever height the land has."""
        pairs = [pair for w in windows for pair in ((w[1:], w[:-1]), (w[:, 1:], w[:, :-1]))]
        jumps = np.concatenate([np.abs(a - b)[(a == value) != (b == value)] for a, b in pairs])
        if len(jumps := jumps[np.isfinite(jumps)]):
            return bool(np.median(jumps) > (10 * self.step if value > 0 else self.step))
        others = np.concatenate([np.abs(w[np.isfinite(w) & (w != value)] - value) for w in windows])
        return bool(others.min() > self.step) if len(others) else value in ALWAYS

"""One terrain raster, read a window at a time and only where it is asked for."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from rasante.model.arrays import Floats, Ints, spread
from rasante.model.errors import InputError
from rasante.model.frame import LocalFrame, transform, transformer
from rasante.model.messages import Message

TILE = 256
CACHE_MB = 32


class Raster:
    """Ground is bilinear between cell centres, and level from the outer centres to the raster's edge."""

    def __init__(self, path: Path, frame: LocalFrame, crs: pyproj.CRS | None) -> None:
        self.path, self.frame = path, frame
        if not path.exists():
            raise InputError(Message("file_missing", file=path))
        with self._open() as raster:
            if not raster.count:
                raise InputError(Message("terrain_unreadable", file=path, cause=raster.driver))
            self.crs = pyproj.CRS(raster.crs.to_wkt()) if raster.crs else crs
            self.to_cell, self.size = ~raster.transform, np.array([raster.width, raster.height])
            self.scale, self.offset = raster.scales[0], raster.offsets[0]
        if self.crs is None:
            raise InputError(Message("crs_missing", file=path, option="--terrain-crs"))

    def _open(self) -> rasterio.DatasetReader:
        try:
            with warnings.catch_warnings(action="ignore"):
                return rasterio.open(self.path)
        except RasterioError as error:
            raise InputError(Message("terrain_unreadable", file=self.path, cause=error)) from None

    def _cells(self, xy: Floats) -> Floats:
        """Column and row, with cell centres at whole numbers."""
        xy = self.frame.to_user(xy)
        if self.crs is not None and self.crs != self.frame.crs:
            xy = transform(transformer(self.frame.crs, self.crs), xy)
        t = self.to_cell
        return np.nan_to_num(xy, posinf=1e30, neginf=-1e30) @ np.array([[t.a, t.d], [t.b, t.e]]) + (
            t.c - 0.5,
            t.f - 0.5,
        )

    def kinks(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        a, b = self._cells(start), self._cells(end)
        low, high = np.ceil(np.minimum(a, b)).clip(0, self.size), np.floor(np.maximum(a, b)).clip(-1, self.size - 1)
        inside = ((np.maximum(a, b) >= -0.5) & (np.minimum(a, b) <= self.size - 0.5)).all(axis=1, keepdims=True)
        counts = ((high - low + 1).clip(0, None) * inside * (np.abs(b - a) > 1e-6)).astype(np.int64)
        which, place = spread(counts.ravel())
        return which // 2, (low.ravel()[which] + place - a.ravel()[which]) / (b - a).ravel()[which]

    def height_m(self, xy: Floats) -> Floats:
        cells, heights = self._cells(xy), np.full(len(xy), np.nan)
        rows = np.flatnonzero(((cells >= -0.5 - 1e-6) & (cells <= self.size - 0.5 + 1e-6)).all(axis=1))
        cells = cells[rows].clip(0, self.size - 1)
        corner = np.minimum(cells.astype(np.int64), np.maximum(self.size - 2, 0))
        tile = (corner // TILE) @ (1, self.size[0])
        order = np.argsort(tile, kind="stable")
        with rasterio.Env(GDAL_CACHEMAX=CACHE_MB * 2**20), self._open() as raster:
            for some in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(order) else ():
                heights[rows[some]] = self._bilinear(raster, corner[some], cells[some] - corner[some])
        return heights * self.scale + self.offset

    def _bilinear(self, raster: rasterio.DatasetReader, corner: Ints, part: Floats) -> Floats:
        low, far = corner.min(axis=0), np.minimum(corner + 1, self.size - 1)
        try:
            window = raster.read(1, window=Window(*low, *(far.max(axis=0) - low + 1)), masked=True)
        except RasterioError as error:
            raise InputError(Message("terrain_unreadable", file=self.path, cause=error)) from None
        values, total = window.astype(float).filled(np.nan), np.zeros(len(corner))
        for column, across in ((corner[:, 0], 1 - part[:, 0]), (far[:, 0], part[:, 0])):
            for row, down in ((corner[:, 1], 1 - part[:, 1]), (far[:, 1], part[:, 1])):
                value = values[row - low[1], column - low[0]]
                total += np.where(np.isfinite(value) | (across * down > 1e-9), value * across * down, 0)
        return np.where(np.isfinite(total), total, np.nan)

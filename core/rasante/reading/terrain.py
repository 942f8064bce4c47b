"""The terrain from one or several files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.basis import Basis
from rasante.model.errors import InputError
from rasante.model.findings import Finding
from rasante.model.messages import Message
from rasante.model.network import Project
from rasante.model.terrain import Terrain
from rasante.reading.rasters import Raster
from rasante.reading.vectors import parse_crs

TerrainSource = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@dataclass(frozen=True)
class Layered:
    """The first surface that has a value at a place gives its height."""

    surfaces: Sequence[Terrain]

    def height_m(self, xy: Floats) -> Floats:
        heights = np.full(len(xy), np.nan)
        for surface in self.surfaces:
            if len(rows := np.flatnonzero(np.isnan(heights))):
                heights[rows] = surface.height_m(xy[rows])
        return heights

    def kinks(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        pieces, parts = zip(*(surface.kinks(start, end) for surface in self.surfaces), strict=True)
        return np.concatenate(pieces), np.concatenate(parts)


def terrain_paths(source: TerrainSource) -> list[Path]:
    return [Path(source)] if isinstance(source, str | os.PathLike) else [Path(each) for each in source]


def read_terrain(
    source: TerrainSource, project: Project, basis: Basis, crs: Any = None
) -> tuple[Terrain, list[Finding]]:
    """``crs`` is for a file that states none."""
    if not (paths := terrain_paths(source)):
        raise InputError(Message("no_terrain"))
    return Layered([Raster(path, project.frame, parse_crs(crs)) for path in paths]), []

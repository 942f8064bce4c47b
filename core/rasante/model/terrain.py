"""What the stages ask of a terrain, wherever its heights come from."""

from __future__ import annotations

from typing import Protocol

from rasante.model.arrays import Floats, Ints
from rasante.model.findings import Finding


class Terrain(Protocol):
    """Places are in the local frame, and heights in metres."""

    def height_m(self, xy: Floats, to_edge: bool = False) -> Floats:
        """NaN where the terrain has no value. ``to_edge`` carries the last cells before a hole on to their edges."""

    def kinks(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        """Where the ground's slope may jump along short straight pieces: the piece, and how far along it, 0 to 1."""

    def remarks(self) -> list[Finding]:
        """What the engineer should know about the parts that have been asked for so far."""

"""A sizing problem: links with their options, and the loads that they must carry. SI throughout."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rasante.model.arrays import Flags, Floats, Ints
from rasante.optimise.sizing import laws
from rasante.optimise.sizing.laws import Links

TOLERANCE_M = 1e-7


@dataclass(frozen=True)
class Load:
    """One scenario. The arrays are by point, and ``most_flow_m3s`` by link and option."""

    demand_m3s: Floats
    fixed_head_m: Floats  # NaN where the head is free
    least_head_m: Floats  # -inf where there is no limit
    most_flow_m3s: Floats
    summit_head_m: Floats  # the least head at each of the problem's summits
    shut: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the links that are closed
    most_head_m: Floats | None = None  # by point; kept on trees alone, and only where it can be
    most_lift_m: Mapping[int, float] = field(default_factory=dict)  # of the pumps that must keep their duty


@dataclass(frozen=True)
class Problem:
    """A link's options come narrowest first, each dearer than the last. ``cost`` is infinite past its last one.

    A summit is a place along a link, ``summit_part`` of the way from its start, where the head has a limit.
    """

    links: Links
    cost: Floats
    loads: tuple[Load, ...]
    summit_link: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # in order
    summit_part: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def ends(self) -> Ints:
        return self.links.ends

    @property
    def points(self) -> int:
        return len(self.loads[0].demand_m3s)

    @cached_property
    def rows(self) -> Ints:
        return np.arange(len(self.cost))

    @cached_property
    def widest(self) -> Ints:
        return np.isfinite(self.cost).sum(axis=1) - 1

    @cached_property
    def is_fixed(self) -> Flags:
        return ~np.isnan(self.loads[0].fixed_head_m)

    def total(self, choice: Ints) -> float:
        return float(self.cost[self.rows, choice].sum())

    def under(self, loads: list[Load]) -> Problem:
        return replace(self, loads=tuple(loads))

    def losses_m(self, flow_m3s: Floats) -> Floats:
        """By link and option, from start to end."""
        return laws.every_loss(self.links, flow_m3s, self.widest)

    def summit_heads_m(self, head_m: Floats) -> Floats:
        start, end = head_m[self.ends[self.summit_link]].T
        return start + self.summit_part * (end - start)

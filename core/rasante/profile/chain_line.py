"""The grade line of one chain, between ends that are free or held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.compiled import compiled
from rasante.profile.sawtooth import LEVEL_M, free_line
from rasante.profile.straighten import REACH, straight_line

RAMP = 0.04  # how fast the line leaves a held level for its usual depth: a turn that joints can take
OVER_OPTIMUM = 1.15  # what straightening may cost
NEGLIGIBLE_M = 0.01  # ...or this much mean depth, where the optimum is next to nothing
STREET_M = 0.1  # the mean depth that a distribution pipe gives up for straight grades
DROPS_M = np.array([0.0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.5, 0.8, 1.3])  # the levels tried, under the free line
FINE_DROPS_M = np.array([0, 3, 6, 9, 12, 16, 20, 24, 28, 33, 38, 44, 50, 58, 68, 80, 100, 130]) / 100
REFINEMENTS = 3
BREAKS_PER_M = 0.0495
BREAK_M2 = 16.0  # the first price tried for a break, as an area of the profile
TIE_IN_M = 60.0  # lowering a junction digs about this much of the chain that it ties into


class Reach(NamedTuple):
    """A chain's listed stations, and its whole ceiling, in which station ``i`` is row ``fine_row[i]``."""

    along: Floats
    safe: Floats  # a ceiling under which straight lines from station to station clear the whole one
    floor: Floats
    price: Floats
    rising: Floats
    falling: Floats
    break_share: Floats  # a break is cheaper where there is a bend anyway
    stride: Ints
    fine_along: Floats
    fine_ceiling: Floats
    fine_row: Ints
    turns: Floats


def wanted_ends(reach: Reach, tied: tuple[bool, bool]) -> tuple[float, float]:
    """The levels at which a branch would like to meet the chains that it ties into."""
    ends = np.array(tied) * TIE_IN_M * reach.price[[0, -1]]
    free = free_line(reach.along, reach.safe, reach.floor, reach.price, reach.rising, reach.falling, reach.turns, ends)
    return free[0], free[-1]


@compiled
def lay_chain(reach: Reach, ends_m: Floats) -> tuple[Ints, Floats]:
    """The stations where the grade breaks, and the levels there. An end whose level is NaN is free."""
    along, price, turns, count = reach.along, reach.price, reach.turns, len(reach.along)
    held = ~np.isnan(ends_m)
    safe, fine_ceiling = _ramped(reach, ends_m)
    free = free_line(along, safe, reach.floor, price, reach.rising, reach.falling, turns, np.where(held, np.inf, 0.0))
    for end in (0, -1):
        if held[end]:
            free[end] = ends_m[end]

    lowest, ceiling, weight, stride = np.empty(count), np.empty(count), np.empty(count), reach.stride.copy()
    for i in range(count):
        floor = free[i] - 0.2 if free[i] < reach.floor[i] else reach.floor[i]
        lowest[i], ceiling[i] = max(floor, free[i] - DROPS_M[-1] - 0.5) - 1e-6, fine_ceiling[reach.fine_row[i]]
        weight[i] = price[i] * (along[min(i + 1, count - 1)] - along[max(i - 1, 0)]) / 2
        if 0 < i < count - 1 and (free[i] > free[i - 1] + LEVEL_M) != (free[i + 1] > free[i] + LEVEL_M):
            stride[i] = REACH  # a long grade must be able to end on a summit or a sag
    optimum = _cost(along, np.arange(count), free, safe, weight, turns)
    allowed = STREET_M * weight.sum()
    if turns.sum() > 0:
        allowed = max((OVER_OPTIMUM - 1) * optimum, NEGLIGIBLE_M * weight.sum())
    most = max(BREAKS_PER_M * (along[-1] - along[0]), 1.0)

    # The dearest price of a break that keeps within what is allowed, unless the breaks get too many first.
    trial, halvings, too_many, extra = 0.0, 0.0, 10.0, 0.0
    best = np.empty(0, np.int64), np.empty(0)
    guide, drops, refinements = free, DROPS_M, 0
    while True:
        break_price = reach.break_share * (BREAK_M2 * weight.sum() / (along[-1] - along[0]) / 2.0**trial)
        breaks, level = straight_line(
            along, guide, drops, lowest, price, reach.rising, reach.falling, turns, break_price, stride, held,
            reach.fine_along, fine_ceiling, reach.fine_row,
        )  # fmt: skip
        if len(breaks) == 0:  # two held ends that no grade can join are left to the checks
            return best if len(best[0]) else (np.arange(count), free)
        if len(breaks) - 2 > max(most, len(best[0]) - 2) and trial > -4:
            too_many = min(too_many, trial)
            if len(best[0]) == 0:
                trial -= 2
                continue
        else:
            tried = _cost(along, breaks, level, ceiling, weight, turns) - optimum
            if len(best[0]) == 0 or tried < extra:
                best, extra = (breaks, level), tried
            halvings = trial
        if extra <= allowed or refinements == REFINEMENTS:
            return best
        if refinements == 0 and halvings + 0.25 < too_many:
            leap = np.ceil(1.5 * np.log2(extra / allowed))  # extra digging goes as the price to the power 2/3
            trial = min(halvings + leap, np.floor(2 * (halvings + too_many)) / 4)
        else:
            # No more breaks can be had: move them instead, among finer levels, and then around the line so far.
            refinements += 1
            if refinements == 1:
                drops, guide, stride = FINE_DROPS_M, np.minimum(ceiling, free + 0.05), np.maximum(stride, 2)
            else:
                drops = np.arange(len(DROPS_M)) * (0.06 / refinements)
                guide = _through(along, best[0], best[1]) + drops[len(drops) // 2]
            for end in (0, -1):
                if held[end]:
                    guide[end] = ends_m[end]
            # The count of breaks goes as the price to the power -1/3.
            spare = np.log2(most / max(len(best[0]) - 2, 1))
            trial = halvings - 0.25 if too_many <= halvings else halvings + np.floor(16 * min(2 * spare, 0.5)) / 16


@compiled
def _through(along: Floats, breaks: Ints, level: Floats) -> Floats:
    """The level at every station."""
    line = np.full(len(along), level[-1])
    for b in range(len(breaks) - 1):
        first, last = breaks[b], breaks[b + 1]
        for i in range(first, last):
            line[i] = level[b] + (level[b + 1] - level[b]) * (along[i] - along[first]) / (along[last] - along[first])
    return line


@compiled
def _cost(along: Floats, breaks: Ints, level: Floats, ceiling: Floats, weight: Floats, turns: Floats) -> float:
    total = (weight * (ceiling - _through(along, breaks, level))).sum()
    for b in range(1, len(breaks) - 1):
        if (level[b + 1] > level[b] - LEVEL_M) != (level[b] > level[b - 1] - LEVEL_M):
            total += turns[1] if level[b + 1] > level[b] - LEVEL_M else turns[0]
    return total


@compiled
def _ramped(reach: Reach, ends_m: Floats) -> tuple[Floats, Floats]:
    """The two ceilings, led to the held levels. Only a pinned level can be above them."""
    along, safe, fine = reach.along, reach.safe.copy(), reach.fine_ceiling.copy()
    up = np.zeros(len(along))
    for i in range(len(along)):
        down = 0.0
        for end in (0, -1):
            if not np.isnan(ends_m[end]):
                excess = ends_m[end] - reach.safe[end]
                length = max(min(abs(excess) / RAMP, along[-1] - along[0]), 1e-9)
                ramp = excess * max(1 - abs(along[i] - along[end]) / length, 0.0)
                up[i], down = max(up[i], ramp), min(down, ramp)
        safe[i] += up[i] + down
        for row in range(reach.fine_row[i - 1] + 1 if i else 0, reach.fine_row[i] + 1):
            back = (along[i] - reach.fine_along[row]) / (along[i] - along[i - 1])
            fine[row] += up[i] + back * (up[i - 1] - up[i])
    return safe, fine

"""The grade line of one chain, between ends that are free or held."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.profile.sawtooth import free_line
from rasante.profile.straighten import DROPS_M, REACH, straight_line

RAMP = 0.04  # how fast the line leaves a held level for its usual depth: a turn that joints can take
OVER_OPTIMUM = 1.17  # what straightening may cost
NEGLIGIBLE_M = 0.01  # ...or this much mean depth, where the optimum is next to nothing
STREET_M = 0.06  # the mean depth that a distribution pipe gives up for straight grades
BREAKS_PER_M = 0.048
BREAK_M2 = 16.0  # the first price tried for a break, as an area of the profile
TIE_IN_M = 60.0  # lowering a junction digs about this much of the chain that it ties into


@dataclass(frozen=True)
class Reach:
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


def lay_chain(reach: Reach, ends_m: Floats) -> tuple[Ints, Floats]:
    """The stations where the grade breaks, and the levels there. An end whose level is NaN is free."""
    along, price, turns = reach.along, reach.price, reach.turns
    held = ~np.isnan(ends_m)
    safe, fine_ceiling = _ramped(reach, ends_m)
    free = free_line(along, safe, reach.floor, price, reach.rising, reach.falling, turns, np.where(held, np.inf, 0.0))
    free[[0, -1]] = np.where(held, ends_m, free[[0, -1]])
    lowest = np.maximum(np.where(free < reach.floor, free - 0.2, reach.floor), free - DROPS_M[-1] - 0.5) - 1e-6

    stride = reach.stride.copy()  # a long grade must be able to end on a summit or a sag
    stride[1:-1][np.diff(np.diff(free) > 0)] = REACH
    step = np.diff(along)
    weight = price * (np.append(step, 0) + np.append(0, step)) / 2
    optimum = _cost(free, safe, weight, turns)
    if turns.any():
        budget = optimum + max((OVER_OPTIMUM - 1) * optimum, NEGLIGIBLE_M * weight.sum())
    else:
        budget = optimum + STREET_M * weight.sum()
    most = BREAKS_PER_M * (along[-1] - along[0])

    def attempt(halvings: int) -> tuple[Ints, Floats, float]:
        break_price = reach.break_share * (BREAK_M2 * price.mean() / 2.0**halvings)
        breaks, level = straight_line(
            along, free, lowest, price, reach.rising, reach.falling, turns, break_price, stride, held,
            reach.fine_along, fine_ceiling, reach.fine_row,
        )  # fmt: skip
        return breaks, level, _cost(np.interp(along, along[breaks], level), fine_ceiling[reach.fine_row], weight, turns)

    # The dearest price of a break that keeps within the budget, unless the breaks get too many first.
    halvings, too_many = 0, 10
    best = attempt(halvings)
    while len(best[0]) - 2 > max(most, 1) and halvings > -4:
        too_many, halvings = halvings, halvings - 2
        best = attempt(halvings)
    while best[2] > budget and halvings + 1 < too_many:
        # Extra digging goes as the price to the power 2/3.
        leap = np.ceil(1.5 * np.log2((best[2] - optimum) / (budget - optimum)))
        trial = int(min(halvings + max(leap, 1), (halvings + too_many) // 2))
        tried = attempt(trial)
        if len(tried[0]) - 2 > max(most, len(best[0]) - 2):
            too_many = trial
        else:
            halvings, best = trial, tried
    return best[0], best[1]


def _cost(level: Floats, ceiling: Floats, weight: Floats, turns: Floats) -> float:
    change = np.diff((np.diff(level) > 0).astype(np.int8))
    return float(weight @ (ceiling - level) + turns[0] * (change < 0).sum() + turns[1] * (change > 0).sum())


def _ramped(reach: Reach, ends_m: Floats) -> tuple[Floats, Floats]:
    """The two ceilings, led to the held levels. Only a pinned level can be above them."""
    along, safe = reach.along, reach.safe
    down, up = np.zeros(len(along)), np.zeros(len(along))
    for end in (0, -1):
        if not np.isnan(ends_m[end]):
            excess = ends_m[end] - safe[end]
            run = np.abs(along - along[end])
            ramp = abs(excess) * np.maximum(1 - run * max(RAMP / max(abs(excess), 1e-9), 1 / run.max()), 0)
            down, up = (down, np.maximum(up, ramp)) if excess > 0 else (np.maximum(down, ramp), up)
    fine = reach.fine_ceiling + np.interp(reach.fine_along, along, up) if up.any() else reach.fine_ceiling
    return safe - down + up, fine

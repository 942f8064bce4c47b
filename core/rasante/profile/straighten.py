"""Few straight grades: the cheapest path through a few levels under the free line, with a price on each break."""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.compiled import compiled
from rasante.profile.sawtooth import LEVEL_M, TIE

REACH = 256  # the most stations in one grade
SLACK = 1e-7


@compiled
def straight_line(
    along: Floats,
    free: Floats,
    drops: Floats,
    lowest: Floats,
    price: Floats,
    rising: Floats,
    falling: Floats,
    turns: Floats,
    break_price: Floats,
    stride: Ints,
    held: Flags,
    fine_along: Floats,
    fine_ceiling: Floats,
    fine_row: Ints,
) -> tuple[Ints, Floats]:
    """The stations where the grade breaks, both ends included, and the levels there; none if there is no such line.

    The levels tried are ``drops`` under ``free``, the first of them 0.
    ``fine_along`` and ``fine_ceiling`` are the whole ceiling, in which station ``i`` is row ``fine_row[i]``.
    A grade of k stations ends only where ``stride`` is at least k / 8, which keeps the search near linear.
    """
    n, levels = len(along), len(drops)
    cost = np.full((n, levels, 2), np.inf)  # by station, level, and whether the line arrives rising
    origin = np.zeros((n, levels, 2), np.int64)
    for k in range(1 if held[0] else levels):
        if free[0] - drops[k] >= lowest[0] and free[0] - drops[k] <= fine_ceiling[0] + SLACK:
            cost[0, k, :] = 0.0
    leave, came = np.empty((levels, 2)), np.empty((levels, 2), np.int64)
    steepest, flattest = np.empty(levels), np.empty(levels)

    for i in range(n - 1):
        for k in range(levels):
            for up in range(2):
                turning = cost[i, k, 1 - up] + turns[up]
                way = 1 - up if turning < cost[i, k, up] - TIE else up
                leave[k, up] = (turning if way != up else cost[i, k, up]) + break_price[i]
                came[k, up] = (i * levels + k) * 2 + way
            steepest[k] = np.inf if leave[k, 0] < np.inf else -np.inf
            flattest[k] = -1e9
        weight = moment = under = must_rise = must_fall = 0.0
        for j in range(i + 1, min(n, i + REACH)):
            run, step = along[j] - along[i], along[j] - along[j - 1]
            paid = step * (price[j - 1] + price[j]) / 2
            weight += paid
            moment += paid * (run - step / 2)
            under += paid * ((free[j - 1] + free[j]) / 2 - free[i])
            must_rise, must_fall = max(must_rise, rising[j - 1]), max(must_fall, falling[j - 1])
            for row in range(fine_row[j - 1] + 1, fine_row[j] + 1):
                per_m = 1 / (fine_along[row] - along[i])
                for k in range(levels):
                    steepest[k] = min(steepest[k], (fine_ceiling[row] + SLACK - free[i] + drops[k]) * per_m)
            alive, per_m = False, 1 / run
            for k in range(levels):
                flattest[k] = max(flattest[k], (lowest[j] - free[i] + drops[k]) * per_m - SLACK)
                if steepest[k] < flattest[k]:
                    continue
                alive = True
                if 8 * stride[j] < j - i:
                    continue
                for to in range(1 if j == n - 1 and held[1] else levels):
                    slope = (free[j] - drops[to] - free[i] + drops[k]) * per_m
                    if slope < flattest[k]:
                        break
                    if slope > steepest[k]:
                        continue
                    up = 1 if slope >= must_rise - SLACK else 0
                    if up == 0 and slope > SLACK - must_fall:
                        continue
                    total = leave[k, up] + under + drops[k] * weight - slope * moment
                    if total < cost[j, to, up] - TIE:
                        cost[j, to, up], origin[j, to, up] = total, came[k, up]
            if not alive:
                break

    state, best = -1, np.inf
    for k in range(levels):
        for up in range(2):
            if cost[n - 1, k, up] < best - TIE:
                state, best = ((n - 1) * levels + k) * 2 + up, cost[n - 1, k, up]
    if state < 0:
        return np.empty(0, np.int64), np.empty(0)
    breaks, level = np.empty(n, np.int64), np.empty(n)
    count = n
    while True:
        i, k = state // 2 // levels, state // 2 % levels
        count -= 1
        breaks[count], level[count] = i, free[i] - drops[k]
        if i == 0:
            break
        state = origin[i, k, state % 2]
    breaks, level = breaks[count:].copy(), level[count:].copy()

    # The levels tried were coarse: lift each break until the ceiling or a minimum slope stops it.
    for _ in range(3):
        for b in range(len(breaks)):
            if (b == 0 and held[0]) or (b == len(breaks) - 1 and held[1]):
                continue
            i, top = breaks[b], np.inf
            for other in (b - 1, b + 1):
                if other < 0 or other == len(breaks):
                    continue
                j, way = breaks[other], other - b
                run = abs(along[j] - along[i])
                up_to, down_to = (rising[i:j], falling[i:j]) if way > 0 else (falling[j:i], rising[j:i])
                # Where a minimum slope is 0 a grade may be level, and must not then be tipped the other way.
                if level[other] > level[b] + LEVEL_M - run * down_to.max() / 2:
                    top = min(top, level[other] - run * up_to.max())
                for row in range(fine_row[i], fine_row[j], way):
                    top = min(
                        top, level[other] + (fine_ceiling[row] - level[other]) * run / abs(fine_along[row] - along[j])
                    )
            level[b] = max(level[b], top)
    return breaks, level

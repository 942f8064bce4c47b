"""Where to rise and where to fall: the cheapest line that is free to break at every station.

A summit gains nothing by being deep, so it touches the ceiling. From one touch the line falls at the minimum
slope until it meets the ceiling again; to the next it rises likewise. So the only states are the touches and the
sags, and the levels are exact.
"""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Floats
from rasante.model.compiled import compiled

TOO_DEEP = 1e5  # times the price of digging, for depth under the floor: dearer than any other way
TIE = 1e-3  # a smaller saving is rounding, which must not decide between equal lines
LEVEL_M = 1e-6


@compiled
def _dig(depth: float, room: float, price: float) -> float:
    return price * (depth + TOO_DEEP * max(depth - room, 0.0))


@compiled
def free_line(
    along: Floats,
    ceiling: Floats,
    floor: Floats,
    price: Floats,
    rising: Floats,
    falling: Floats,
    turns: Floats,
    ends: Floats,
) -> Floats:
    """The level at each station.

    ``rising`` and ``falling`` are the minimum slopes onward from each station; ``turns`` the prices of a summit
    and a sag; ``ends`` the price of each metre of depth at either end, infinite to hold it at the ceiling.
    """
    n = len(along)
    summit, sag = turns[0], turns[1]
    room = np.maximum(ceiling - floor, 0.0)
    # Deeper than this, one more tooth is surely cheaper.
    give_up = 4 * (summit + sag) + 50 * price.max()
    rose = np.full(n, np.inf)  # at the ceiling, having risen
    fell = np.full(n, np.inf)  # at the ceiling, having fallen
    low = np.full(n, np.inf)  # at any depth, having fallen
    rose_from = np.zeros(n, np.int64)
    fell_from = np.zeros(n, np.int64)
    low_from = np.zeros(n, np.int64)
    from_sag = np.zeros(n, np.bool_)
    rose[0] = fell[0] = 0.0

    for i in range(n):
        level, cost, last = ceiling[i], 0.0, 0.0
        for m in range(i - 1, -1, -1):
            run = along[m + 1] - along[m]
            level -= rising[m] * run
            depth = max(ceiling[m] - level, 0.0)
            here = _dig(depth, room[m], price[m])
            cost, last = cost + run * (here + last) / 2, here
            touch = depth < LEVEL_M
            if touch or m == 0:
                total = cost + (rose[m] if touch else ends[0] * depth)
                if total < rose[i] - TIE:
                    rose[i], rose_from[i], from_sag[i] = total, m, False
            if m > 0 and low[m] + sag + cost < rose[i] - TIE:
                rose[i], rose_from[i], from_sag[i] = low[m] + sag + cost, m, True
            if touch or cost > give_up:
                break

        level, cost, last = ceiling[i], 0.0, 0.0
        before = min(fell[i], rose[i] + summit)
        for m in range(i + 1, n):
            run = along[m] - along[m - 1]
            level -= falling[m - 1] * run
            depth = max(ceiling[m] - level, 0.0)
            here = _dig(depth, room[m], price[m])
            cost, last = cost + run * (here + last) / 2, here
            touch = depth < LEVEL_M
            total = before + cost + (ends[1] * depth if m == n - 1 and not touch else 0.0)
            if total < low[m] - TIE:
                low[m], low_from[m] = total, i
            if touch and total < fell[m] - TIE:
                fell[m], fell_from[m] = total, i
            if touch or cost > give_up:
                break

    rises = np.zeros(n, np.bool_)
    i = n - 1
    going_up, deep = rose[i] <= low[i] + TIE, True
    while i > 0:
        if going_up:
            m = rose_from[i]
            rises[m:i] = True
            going_up, deep = not from_sag[i], True
        else:
            m = low_from[i] if deep else fell_from[i]
            going_up, deep = rose[m] + summit < fell[m], False
        i = m

    levels = ceiling.copy()
    for m in range(n - 1):
        if not rises[m]:
            levels[m + 1] = min(levels[m + 1], levels[m] - falling[m] * (along[m + 1] - along[m]))
    for m in range(n - 2, -1, -1):
        if rises[m]:
            levels[m] = min(levels[m], levels[m + 1] - rising[m] * (along[m + 1] - along[m]))
    return levels

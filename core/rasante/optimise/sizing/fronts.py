"""The cheapest sizes of a tree with known flows, by dynamic programming from the leaves.

A point's front lists, for each head that it might be given, the least cost of all that hangs from it.
"""

from __future__ import annotations

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.compiled import compiled


@compiled
def _cheaper_of(old: Floats, below: Floats, drop: float, floor: float, cost: float, most: float) -> Floats:
    """The front ``old`` joined with ``below`` as it is seen through one more size. Heads rise and costs fall."""
    out = np.empty((len(old) + len(below), 2))
    i = j = count = 0
    while i < len(old) or j < len(below):
        head = max(below[j, 0] + drop, floor) if j < len(below) else np.inf
        if i < len(old) and old[i, 0] <= head:
            head, price = old[i, 0], old[i, 1]
            i += 1
        else:
            price = below[j, 1] + cost
            j += 1
        if head > most:
            break
        if count == 0 or price < out[count - 1, 1] - 1e-9:
            if count and head <= out[count - 1, 0]:
                count -= 1
            out[count, 0], out[count, 1] = head, price
            count += 1
    return out[:count]


@compiled
def _sum_of(one: Floats, other: Floats, longest: int) -> tuple[Floats, bool]:
    """The front of two branches from one point, and whether it had to be thinned to ``longest`` rows."""
    out = np.empty((len(one) + len(other), 2))
    i = j = count = 0
    head = max(one[0, 0], other[0, 0])
    while head < np.inf:
        while i + 1 < len(one) and one[i + 1, 0] <= head:
            i += 1
        while j + 1 < len(other) and other[j + 1, 0] <= head:
            j += 1
        out[count, 0], out[count, 1] = head, one[i, 1] + other[j, 1]
        count += 1
        head = min(one[i + 1, 0] if i + 1 < len(one) else np.inf, other[j + 1, 0] if j + 1 < len(other) else np.inf)
    if count <= longest:
        return out[:count].copy(), False
    # The dear end of a front is long and seldom used, so rows are kept in proportion to their cost.
    cheapest = out[count - 1, 1]
    base = 0.02 * cheapest + 1e-6
    ratio = ((out[0, 1] - cheapest + base) / base) ** (1 / longest)
    kept = 1
    for row in range(1, count):
        if (out[row, 1] - cheapest + base) * ratio < out[kept - 1, 1] - cheapest + base or row == count - 1:
            out[kept, 0], out[kept, 1] = out[row, 0], out[row, 1]
            kept += 1
    return out[:kept].copy(), True


@compiled
def cheapest(
    branches: Ints, drop: Floats, floor: Floats, cost: Floats, cap: Floats, least: Floats, fixed: Floats, longest: int
) -> tuple[Ints, bool, int]:
    """The option of each branch, whether no front was thinned, and the rows that were handled.

    ``branches`` are (parent, child) points, parents first. By branch and option, ``drop`` is the head lost on the way
    to the child and ``floor`` the least head at the parent; ``cap`` is the most head that a branch lets through.
    A limit that cannot be met is lowered to the best that can be had.
    """
    best = fixed.copy()
    for e in range(len(branches)):
        head = -np.inf
        for k in range(cost.shape[1]):
            if cost[e, k] < np.inf:
                head = max(head, best[branches[e, 0]] - drop[e, k])
        best[branches[e, 1]] = min(head, cap[e])
    fronts = [np.zeros((1, 2)) for _ in range(len(least))]
    for point in range(len(least)):
        fronts[point][0, 0] = max(min(least[point], best[point]), -1e9)
    exact, work = True, 0
    for e in range(len(branches) - 1, -1, -1):
        parent, below, front = branches[e, 0], fronts[branches[e, 1]], np.zeros((0, 2))
        for k in range(cost.shape[1]):
            if cost[e, k] < np.inf:
                front = _cheaper_of(front, below, drop[e, k], floor[e, k], cost[e, k], best[parent] + 1e-9)
                work += len(front) + 20
                if len(front) and len(below) == 1 and front[0, 0] <= fronts[parent][0, 0]:
                    break  # no wider pipe can be of use
        if not len(front):
            front = np.zeros((1, 2))
            front[0, 0] = best[parent]
        fronts[parent], thinned = _sum_of(fronts[parent], front, longest)
        exact = exact and not thinned

    given, choice = fixed.copy(), np.zeros(len(branches), np.int64)
    for e in range(len(branches)):
        head, below, lowest = given[branches[e, 0]], fronts[branches[e, 1]], np.inf
        for k in range(cost.shape[1]):
            if cost[e, k] < np.inf:
                row, reach = -1, min(head - drop[e, k], cap[e]) + 1e-8
                while row + 1 < len(below) and below[row + 1, 0] <= reach:
                    row += 1
                if row >= 0 and floor[e, k] <= head + 1e-8 and cost[e, k] + below[row, 1] < lowest:
                    choice[e], lowest = k, cost[e, k] + below[row, 1]
                elif lowest == np.inf:
                    choice[e] = k
        given[branches[e, 1]] = min(head - drop[e, choice[e]], cap[e])
    return choice, exact, work

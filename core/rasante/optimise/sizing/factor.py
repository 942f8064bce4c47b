"""L D Lᵀ of a network's conductance matrix, on a pattern that is found once.

A search factorises one pattern a million times from compiled code, which scipy's solvers cannot do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from rasante.model.arrays import Floats, Ints, offsets
from rasante.model.compiled import compiled


class Pattern(NamedTuple):
    """Values are one array: the diagonal by point, then the entries below it, column by column."""

    order: Ints  # the points, as they are eliminated
    start: Ints  # where each of those columns starts among the values
    row: Ints  # the point of each value
    column: Ints  # each point's place in the order
    entry: Ints  # the value that each link adds to


def find_pattern(count: int, ends: Ints) -> Pattern:
    joined = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (count, count))
    matrix = (laplacian(joined + joined.T) + eye_array(count)).tocsc()
    column = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c.astype(np.int64)
    low, high = np.sort(column[ends], axis=1).T
    below: list[set[int]] = [set() for _ in range(count)]
    for first, second in zip(low.tolist(), high.tolist(), strict=True):
        below[first].add(second)
    for rows in below:
        if rows:
            below[min(rows)] |= rows - {min(rows)}
    counts = np.array([len(rows) for rows in below])
    filled = np.array([row for rows in below for row in sorted(rows)], np.int64)
    entry = count + np.searchsorted(np.repeat(np.arange(count), counts) * count + filled, low * count + high)
    order = np.argsort(column)
    return Pattern(order, count + offsets(counts), np.concatenate([np.arange(count), order[filled]]), column, entry)


@compiled
def factorise(pattern: Pattern, values: Floats) -> None:
    """In place. The diagonal is left inverted."""
    order, start, row, column, _ = pattern
    for place in range(len(order)):
        inverse = values[order[place]] = 1 / max(values[order[place]], 1e-12)
        for one in range(start[place], start[place + 1]):
            ratio = values[one] * inverse
            values[row[one]] -= ratio * values[one]
            target = start[column[row[one]]]
            for other in range(one + 1, start[place + 1]):
                while row[target] != row[other]:
                    target += 1
                values[target] -= ratio * values[other]
            values[one] = ratio


@compiled
def substitute(pattern: Pattern, values: Floats, vector: Floats) -> None:
    """Turns inflows at the points into the heads that they raise, in place."""
    order, start, row, _, _ = pattern
    for place in range(len(order)):
        here = vector[order[place]]
        if here != 0:
            for one in range(start[place], start[place + 1]):
                vector[row[one]] -= values[one] * here
    for place in range(len(order) - 1, -1, -1):
        here = vector[order[place]] * values[order[place]]
        for one in range(start[place], start[place + 1]):
            here -= values[one] * vector[row[one]]
        vector[order[place]] = here


@compiled
def invert(pattern: Pattern, values: Floats) -> Floats:
    """The entries of the inverse that lie on the pattern, by Takahashi's recurrence."""
    order, start, row, column, _ = pattern
    inverse = np.zeros(len(values))
    for place in range(len(order) - 1, -1, -1):
        diagonal = values[order[place]]
        for one in range(start[place], start[place + 1]):
            inverse[one] -= values[one] * inverse[row[one]]
            target = start[column[row[one]]]
            for other in range(one + 1, start[place + 1]):
                while row[target] != row[other]:
                    target += 1
                inverse[one] -= values[other] * inverse[target]
                inverse[other] -= values[one] * inverse[target]
            diagonal -= values[one] * inverse[one]
        inverse[order[place]] = diagonal
    return inverse

"""Ids made from position, so that an edit keeps the ids of all that it did not move."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.frame import LocalFrame

_LETTERS = np.array(list("0123456789ABCDEFGHJKMNPQRSTVWXYZ"))


def place_keys(frame: LocalFrame, xy: Floats) -> Ints:
    """A well-mixed number for each place. The sum of two is the key of a pair, in either order."""
    cells = frame.world_cells(xy).astype(np.int64).view(np.uint64)
    key = cells[:, 0] * np.uint64(0x9E3779B97F4A7C15) + cells[:, 1]
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        key = (key ^ (key >> np.uint64(shift))) * np.uint64(factor)
    return key ^ (key >> np.uint64(31))


def codes(keys: Ints, size: int = 5) -> list[str]:
    """Each key as a short code with no letters that look alike."""
    digits = (keys.astype(np.uint64)[:, None] >> (5 * np.arange(size, dtype=np.uint64))) & np.uint64(31)
    return list(np.ascontiguousarray(_LETTERS[digits.astype(np.int64)]).view(f"U{size}").ravel().tolist())


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number added to each repeat.

    >>> distinct(["a", "b", "a", "a.2"])
    ['a', 'b', 'a.3', 'a.2']
    """
    result = list(names)
    taken = set(result)
    if len(taken) == len(result):
        return result
    seen: Counter[str] = Counter()
    for row, name in enumerate(result):
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}.{seen[name]}" in taken:
                seen[name] += 1
            result[row] = f"{name}.{seen[name]}"
            taken.add(result[row])
    return result


def place_ids(prefix: str, frame: LocalFrame, xy: Floats) -> list[str]:
    return distinct(f"{prefix}-{code}" for code in codes(place_keys(frame, xy)))

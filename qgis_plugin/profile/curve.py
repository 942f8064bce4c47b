"""A value along the chainage, or through time, which may have gaps and steps."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any

Run = tuple[list[float], list[float]]


class Curve:
    def __init__(self, xs: list[float], ys: list[Any]) -> None:
        """None is a gap."""
        gaps = [-1, *(index for index, y in enumerate(ys) if y is None), len(ys)]
        self.runs: list[Run] = [(xs[a + 1 : b], ys[a + 1 : b]) for a, b in zip(gaps, gaps[1:]) if b > a + 1]

    def __bool__(self) -> bool:
        return bool(self.runs)

    def _segment(self, x: float) -> tuple[float, float, float, float] | None:
        for xs, ys in self.runs:
            if xs[0] <= x <= xs[-1]:
                after = bisect_right(xs, x) if x < xs[-1] else bisect_left(xs, x)
                before = max(after - 1, 0)
                return xs[before], ys[before], xs[after], ys[after]
        return None

    def at(self, x: float) -> float | None:
        if (segment := self._segment(x)) is None:
            return None
        x0, y0, x1, y1 = segment
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0) if x1 > x0 else y1

    def slope(self, x: float) -> float | None:
        x0, y0, x1, y1 = self._segment(x) or (0, 0, 0, 0)
        return (y1 - y0) / (x1 - x0) if x1 > x0 else None

    def extent(self, low: float, high: float) -> list[float]:
        """The least and the greatest value between two places. Empty where it has none."""
        values = [value for value in (self.at(low), self.at(high)) if value is not None]
        for xs, ys in self.runs:
            if within := ys[bisect_left(xs, low) : bisect_right(xs, high)]:
                values += [min(within), max(within)]
        return [min(values), max(values)] if values else []

    def thinned(self, low: float, high: float, columns: int, unseen: float = 0.0) -> Iterator[Run]:
        """Its runs between two places, in at most two points a column. No peak over ``unseen`` is lost."""
        for xs, ys in self.runs:
            if xs[-1] < low or xs[0] > high:
                continue
            first, last = max(bisect_left(xs, low) - 1, 0), min(bisect_right(xs, high), len(xs) - 1)
            if last - first <= 2 * columns:
                yield xs[first : last + 1], ys[first : last + 1]
                continue
            kept, start = [first], first + 1
            for column in range(1, columns + 1):
                stop = bisect_right(xs, low + (high - low) * column / columns, start, last)
                if part := ys[start:stop]:
                    least, most = min(part), max(part)
                    if most - least < unseen:
                        kept.append(start)
                    else:
                        one, other = start + part.index(least), start + part.index(most)
                        kept += (one, other) if one < other else (other, one)
                start = stop
            kept.append(last)
            yield [xs[index] for index in kept], [ys[index] for index in kept]

"""Which pipes a profile runs along: a whole main, or the shortest path between two nodes."""

from __future__ import annotations

import heapq
import math
import struct
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations, count
from typing import NamedTuple

from qgis.core import QgsGeometry, QgsPointXY

from ..results.result_file import ResultFile, Row, shape_of

STRAIGHT_ON = math.cos(math.radians(50))


class Leg(NamedTuple):
    """A pipe as it is walked."""

    pipe: Row
    backward: bool

    @property
    def start(self) -> str:
        return str(self.pipe["to_node" if self.backward else "from_node"])

    @property
    def end(self) -> str:
        return str(self.pipe["from_node" if self.backward else "to_node"])

    @property
    def key(self) -> tuple[str, bool]:
        return self.pipe["id"], self.backward

    def turned(self) -> Leg:
        return Leg(self.pipe, not self.backward)


def legs_from(result: ResultFile, node: str) -> list[Leg]:
    leaving, arriving = result.leaving.get(node, ()), result.arriving.get(node, ())
    pipes = [Leg(pipe, False) for pipe in leaving] + [Leg(pipe, True) for pipe in arriving]
    return pipes + _devices(result).get(node, [])


@lru_cache(maxsize=1)
def _devices(result: ResultFile) -> dict[str, list[Leg]]:
    """In an EPANET model a pump or a valve joins two nodes. It is walked as a pipe of no length and no fields."""
    found = defaultdict(list)
    for layer in ("pumps", "valves"):
        for row in (row for row in result.rows(layer) if row.get("to_node")):
            link: Row = dict.fromkeys(result.columns["pipes"])
            link.update({name: row[name] for name in ("id", "from_node", "to_node", "flow_lps")}, device=(layer, row))
            found[row["from_node"]].append(Leg(link, False))
            found[row["to_node"]].append(Leg(link, True))
    return found


def main_through(result: ResultFile, pipe: Row) -> list[Leg]:
    """The pipe and all that it runs on into, as the sheets join them, in the direction in which most of it flows."""
    seen = {pipe["id"]}
    ahead = _onward(result, Leg(pipe, False), seen)
    behind = _onward(result, Leg(pipe, True), seen)
    legs = [*_reversed(behind), Leg(pipe, False), *ahead]
    with_flow = sum((-1 if leg.backward else 1) * _length(leg.pipe) for leg in legs)
    return legs if with_flow >= 0 else _reversed(legs)


def longest_main(result: ResultFile, tries: int = 25) -> list[Leg]:
    """The longest of the mains that hold the biggest pipes."""
    best: list[Leg] = []
    seen: set[str] = set()
    for pipe in heapq.nlargest(tries, result.pipes.values(), key=lambda pipe: _rank([Leg(pipe, False)])):
        if pipe["id"] not in seen:
            legs = main_through(result, pipe)
            seen.update(leg.pipe["id"] for leg in legs)
            best = max(best, legs, key=_rank)
    return best


def path_between(result: ResultFile, start: str, end: str) -> list[Leg]:
    """Empty if no pipes join them."""
    order = count()
    reached: dict[str, Leg | None] = {}
    waiting: list[tuple[float, int, str, Leg | None]] = [(0.0, next(order), start, None)]
    while waiting and end not in reached:
        distance, _, node, arrival = heapq.heappop(waiting)
        if node not in reached:
            reached[node] = arrival
            for leg in legs_from(result, node):
                heapq.heappush(waiting, (distance + _length(leg.pipe), next(order), leg.end, leg))
    legs = []
    while step := reached.get(end):
        legs.append(step)
        end = step.start
    return legs[::-1]


def nearest(rows: Iterable[Row], point: QgsPointXY) -> tuple[Row | None, float]:
    """The nearest feature, and its distance in the units of the result."""
    x, y, target = point.x(), point.y(), QgsGeometry.fromPointXY(point)
    best, least = None, math.inf
    for bound, row in sorted(((_at_least(row["geom"], x, y), row) for row in rows if row.get("geom")), key=_first):
        if bound > least:
            break
        if 0 <= (distance := shape_of(row).distance(target)) < least:
            best, least = row, distance
    return best, least


def _first(pair: tuple[float, Row]) -> float:
    return pair[0]


def _at_least(blob: bytes, x: float, y: float) -> float:
    """The distance to the envelope in a GeoPackage geometry's header. A point has none, and is its own."""
    if blob[3] >> 1 & 7:
        west, east, south, north = struct.unpack_from("<4d" if blob[3] & 1 else ">4d", blob, 8)
    elif len(blob) in (29, 37):
        west, south = east, north = struct.unpack_from("<2d" if blob[8] else ">2d", blob, 13)
    else:
        return 0.0
    distance = math.hypot(max(west - x, 0, x - east), max(south - y, 0, y - north))
    return math.inf if math.isnan(distance) else distance


def _length(pipe: Row) -> float:
    return float(pipe["length_m"] or 0)


def _rank(legs: list[Leg]) -> tuple[bool, float]:
    return any(leg.pipe.get("role") == "main" for leg in legs), sum(_length(leg.pipe) for leg in legs)


def _reversed(legs: list[Leg]) -> list[Leg]:
    return [leg.turned() for leg in reversed(legs)]


def _onward(result: ResultFile, leg: Leg, seen: set[str]) -> list[Leg]:
    found = []
    while (following := _partner(legs_from(result, leg.end), leg.turned())) and following.pipe["id"] not in seen:
        seen.add(following.pipe["id"])
        found.append(leg := following)
    return found


def _partner(meeting: list[Leg], own: Leg) -> Leg | None:
    """The only other pipe at a node, or else the one of the same drawn feature, or else the one straight ahead."""
    if len(meeting) <= 2:
        return next((leg for leg in meeting if leg.key != own.key), None)
    headings, pairs = [_heading(leg) for leg in meeting], []
    for a, b in combinations(range(len(meeting)), 2):
        one, other = meeting[a].pipe, meeting[b].pipe
        same = one["source_id"] is not None and one["source_id"] == other["source_id"]
        straight = -(headings[a] * headings[b].conjugate()).real
        if one is not other and (same or (one["role"] == other["role"] and straight > STRAIGHT_ON)):
            pairs.append((same, min(one["inner_diameter_mm"] or 0, other["inner_diameter_mm"] or 0), straight, a, b))
    taken: set[int] = set()
    for *_, a, b in sorted(pairs, reverse=True):
        if not taken & {a, b}:
            taken |= {a, b}
            if own.key in (meeting[a].key, meeting[b].key):
                return meeting[b if meeting[a].key == own.key else a]
    return None


def _heading(leg: Leg) -> complex:
    shape = shape_of(leg.pipe)
    if shape.isEmpty():
        return 0j
    at, beside = shape.asPolyline()[:: -1 if leg.backward else 1][:2]
    step = complex(beside.x() - at.x(), beside.y() - at.y())
    return step / abs(step) if step else 0j

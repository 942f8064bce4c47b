"""A tree from each source that together reach every point, and the flows and cheapest sizes on them."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from rasante.model.arrays import Flags, Floats, Ints, offsets
from rasante.model.compiled import compiled
from rasante.optimise.sizing import fronts
from rasante.optimise.sizing.laws import PIPE, is_valve
from rasante.optimise.sizing.problem import Load, Problem


@dataclass(frozen=True)
class Forest:
    """Its branches come parents first. The problem's other links are chords: each closes a loop."""

    problem: Problem
    link: Ints
    branches: Ints  # parent and child

    @classmethod
    def grown(cls, problem: Problem, weight: Floats, by_path: bool) -> Forest:
        """Of shortest paths, or else of least total weight. Water is led backward through a device only if it must."""
        legs = np.argsort(problem.ends.ravel(), kind="stable")
        start = offsets(np.bincount(problem.ends.ravel(), minlength=problem.points))
        weights = np.column_stack([weight, weight + 1e12 * (problem.links.kind != PIPE)]).ravel()
        taken = _grow(problem.ends.ravel(), legs, start, weights, problem.is_fixed, by_path)
        return cls(problem, taken // 2, problem.ends.ravel()[np.column_stack([taken, taken ^ 1])])

    @property
    def sign(self) -> Floats:
        """1 for a branch whose link starts at the parent, else -1."""
        return np.where(self.problem.ends[self.link, 0] == self.branches[:, 0], 1.0, -1.0)

    @property
    def chords(self) -> Ints:
        return np.flatnonzero(np.bincount(self.link, minlength=len(self.problem.cost)) == 0)

    def flows(self, load: Load, chord_flow: Floats | None = None) -> Floats:
        """By link. ``chord_flow`` is by link too; without it the chords carry nothing."""
        problem = self.problem
        flow = np.zeros(len(problem.cost)) if chord_flow is None else chord_flow.copy()
        flow[self.link] = 0
        start, end = problem.ends.T
        drawn = load.demand_m3s + np.bincount(start, flow, problem.points) - np.bincount(end, flow, problem.points)
        flow[self.link] = self.sign * _gather(self.branches, drawn, is_valve(problem.links)[self.link])
        return flow

    def heads(self, load: Load, loss_m: Floats) -> Floats:
        """By point, given what each link loses."""
        links = self.problem.links
        cap = np.where(is_valve(links), links.setting, np.inf)[self.link]
        return _descend(self.branches, load.fixed_head_m.copy(), loss_m[self.link] * self.sign, cap)

    def allowed(self, load: Load, flow: Floats) -> Flags:
        """By link and option: slow enough, or else the widest that there is."""
        problem = self.problem
        allowed = (np.abs(flow)[:, None] <= load.most_flow_m3s) & np.isfinite(problem.cost)
        allowed[problem.rows, problem.widest] = True
        return allowed

    def cheapest(self, load: Load, flow: Floats, longest: int) -> tuple[Ints, bool, int]:
        """The option of each branch at these flows, whether it is proven the cheapest, and the work done."""
        problem, link = self.problem, self.link
        loss, sign = problem.losses_m(flow), np.ones(len(flow))
        sign[link] = self.sign
        drop, floor = loss * sign[:, None], np.full(loss.shape, -np.inf)
        if len(on := problem.summit_link):
            part = np.where(sign[on] > 0, problem.summit_part, 1 - problem.summit_part)
            first = np.flatnonzero(np.diff(on, prepend=-1))
            floor[on[first]] = np.maximum.reduceat(load.summit_head_m[:, None] + part[:, None] * drop[on], first)
        cost = np.where(self.allowed(load, flow), problem.cost, np.inf)
        cap = np.where(is_valve(problem.links), problem.links.setting, np.inf)
        tables = (table[link] for table in (drop, floor, cost, cap))
        return fronts.cheapest(self.branches, *tables, load.least_head_m, load.fixed_head_m, longest)  # type: ignore


@compiled
def _grow(point: Ints, legs: Ints, start: Ints, weight: Floats, roots: Flags, by_path: bool) -> Ints:
    """The leg by which each point's parent leads to it, in the order that they are reached."""
    reached, taken, count = roots.copy(), np.zeros(len(roots), np.int64), 0
    queue = [(weight[leg], leg) for leg in range(len(point)) if roots[point[leg]]]
    heapq.heapify(queue)
    while queue:
        distance, leg = heapq.heappop(queue)
        child = point[leg ^ 1]
        if not reached[child]:
            reached[child], taken[count], count = True, leg, count + 1
            for onward in legs[start[child] : start[child + 1]]:
                heapq.heappush(queue, (weight[onward] + distance * by_path, onward))
    return taken[:count]


@compiled
def _gather(branches: Ints, drawn: Floats, one_way: Flags) -> Floats:
    flow = np.zeros(len(branches))
    for e in range(len(branches) - 1, -1, -1):
        flow[e] = max(drawn[branches[e, 1]], 0.0) if one_way[e] else drawn[branches[e, 1]]
        drawn[branches[e, 0]] += flow[e]
    return flow


@compiled
def _descend(branches: Ints, head: Floats, drop: Floats, cap: Floats) -> Floats:
    for e in range(len(branches)):
        head[branches[e, 1]] = min(head[branches[e, 0]] - drop[e], cap[e])
    return head

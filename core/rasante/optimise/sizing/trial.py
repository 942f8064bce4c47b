"""A design under trial: solved for every load, widened until it holds, then narrowed while it still does."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.optimise.sizing import balance
from rasante.optimise.sizing.balance import FLOW, Limits, State
from rasante.optimise.sizing.factor import find_pattern
from rasante.optimise.sizing.problem import Load, Problem

Snapshot = tuple[Ints, list[State]]
MARGIN_M = 0.001  # that a search keeps in hand, for another solver's tolerance
CALL = 150  # what a call from Python costs, in the unit of work: one link through one trial of a solve


class Trial:
    """``work`` counts what has been done, the same on any machine. ``tick`` is called after each solve."""

    def __init__(self, problem: Problem, choice: Ints, margin: bool = False) -> None:
        self.problem, self.choice = problem, choice.copy()
        self.pattern = find_pattern(problem.points, problem.ends)
        self.limits = [_limits(problem, load, margin) for load in problem.loads]
        self.states = [self._fresh(load) for load in problem.loads]
        self.blockers = [np.full(len(choice), -1) for _ in problem.loads]
        self.pass_work = max(len(choice), len(self.pattern.row) // 3)
        self.work = 0
        self.tick: Callable[[], None] = lambda: None
        self.settled = self.solve()

    def _fresh(self, load: Load) -> State:
        link = np.zeros((len(self.choice), 6))
        link[:, FLOW], link[:, balance.KNOWN_OPTION] = 0.01, -1
        link[load.shut, balance.STATUS] = balance.KEPT_SHUT
        return State(link, np.full(self.problem.points, np.nanmax(load.fixed_head_m)), np.zeros(len(self.pattern.row)))

    @property
    def cost(self) -> float:
        return self.problem.total(self.choice)

    def flow(self, load: int = 0) -> Floats:
        return self.states[load].link[:, FLOW]

    def snapshot(self) -> Snapshot:
        return self.choice.copy(), [State(s.link.copy(), s.head.copy(), s.factor.copy()) for s in self.states]

    def restore(self, snapshot: Snapshot) -> None:
        self.choice, self.states = snapshot
        self.choice, self.states = self.snapshot()

    def solve(self) -> bool:
        """Whether every load settled."""
        self.settled = True
        for row, load in enumerate(self.problem.loads):
            for _ in range(2):
                given = (self.choice, load.demand_m3s, load.fixed_head_m, self.states[row])
                trials = balance.balance(self.problem.links, self.pattern, *given)
                self.work += trials * self.pass_work + 2 * CALL
                if trials < balance.MOST_TRIALS:
                    break
                self.states[row] = self._fresh(load)
            else:
                self.settled = False
        self.tick()
        return self.settled

    def failing(self) -> list[int]:
        """The loads under which a limit is broken."""
        pairs = enumerate(zip(self.limits, self.states, strict=True))
        return [
            row for row, (limits, state) in pairs if not (self.settled and balance.holds(limits, state, self.choice))
        ]

    def widen(self, spared: int = -1, dearest: float = np.inf) -> bool:
        """Takes the steps that remove most shortfall for their cost. False if it cannot hold, or not for that cost."""
        problem, choice, steps = self.problem, self.choice, 0
        while failing := self.failing():
            if not self.settled or self.cost > dearest:
                return False
            can = choice < problem.widest
            can[spared] &= spared < 0
            state, limits = self.states[failing[0]], self.limits[failing[0]]
            chosen = np.flatnonzero(can & (np.abs(state.link[:, FLOW]) > limits.most_flow[problem.rows, choice]))
            if not len(chosen):
                wider = np.flatnonzero(can)
                share = balance.relief(problem.links, self.pattern, limits, state, choice, wider)
                worth = np.minimum(share, 1) / (
                    problem.cost[wider, choice[wider] + 1] - problem.cost[wider, choice[wider]]
                )
                self.work += 2 * self.pass_work + 4 * CALL
                if not (worth > 0).any():
                    return False
                # A long repair goes in ever longer strides, or a town would take a solve for each of its pipes.
                best = np.argsort(-worth, kind="stable")[: steps // 10] if steps >= 20 else worth.argmax(keepdims=True)
                chosen = wider[best[(worth[best] > 0) & (np.cumsum(share[best]) - share[best] < 0.5)]]
            choice[chosen] += 1
            steps += 1
            self.solve()
        return True

    def narrow(self, spared: int = -1, most_work: float = np.inf) -> None:
        """Takes the steps that save most for the slack that they use, each confirmed by a solve."""
        problem = self.problem
        can = np.ones(len(self.choice), bool)
        can[spared] = spared < 0
        which = np.flatnonzero(can & (self.choice > 0))
        while len(which) and self.work < most_work:
            used = self._used(which)
            which, used = which[used < 1.05], used[used < 1.05]
            saving = problem.cost[which, self.choice[which]] - problem.cost[which, self.choice[which] - 1]
            order = np.argsort(-saving / (used + 0.05), kind="stable")
            for link in which[order[: 1 + len(which) // 12]]:
                before = self.snapshot()
                self.choice[link] -= 1
                self.solve()
                if self.failing():
                    self.choice, self.states = before
                    self.settled, can[link] = True, False
            which = which[can[which] & (self.choice[which] > 0)]

    def _used(self, which: Ints) -> Floats:
        used = np.zeros(len(which))
        for limits, state, blocker in zip(self.limits, self.states, self.blockers, strict=True):
            rows = np.flatnonzero(used < 1.05)
            given = (limits, state, which[rows], self.choice[which[rows]] - 1, blocker)
            share, work = balance.slack_used(self.problem.links, self.pattern, *given)
            used[rows] = np.maximum(used[rows], share)
            self.work += work * self.pass_work // 4 + 4 * CALL
        return used


def _limits(problem: Problem, load: Load, margin: bool) -> Limits:
    at, on = np.flatnonzero(np.isfinite(load.least_head_m)), np.isfinite(load.summit_head_m)
    part = np.concatenate([np.zeros(len(at)), problem.summit_part[on]])
    pumps, lifts = np.array(list(load.most_lift_m), np.int64), np.array(list(load.most_lift_m.values()))
    return Limits(
        np.concatenate([np.column_stack([at, at]), problem.ends[problem.summit_link[on]], problem.ends[pumps]]),
        np.concatenate([np.column_stack([1 - part, part]), np.tile([1.0, -1.0], (len(pumps), 1))]),
        np.concatenate([load.least_head_m[at], load.summit_head_m[on], -lifts]) + MARGIN_M * margin,
        np.ascontiguousarray(load.most_flow_m3s),
    )

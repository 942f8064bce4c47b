"""The cheapest sizes for a problem of any shape."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.optimise.sizing import loops
from rasante.optimise.sizing.forest import Forest
from rasante.optimise.sizing.problem import Load, Problem
from rasante.optimise.sizing.programme import cheapest_shares
from rasante.optimise.sizing.trial import Trial

FRONT_ROWS = 2e7  # for all the points of a tree together
BRANCHINGS = 2000  # of an integer programme, at an effort of 1
Report = Callable[[float], None]


@dataclass(frozen=True)
class Sizing:
    """``shares`` is by link and option. ``bound`` is a cost that nothing can beat; NaN on loops."""

    shares: Floats
    bound: float
    looped: bool = False

    @property
    def choice(self) -> Ints:
        """The widest option that each link uses."""
        return self.shares.shape[1] - 1 - (self.shares[:, ::-1] > 0).argmax(axis=1)


def least_cost(
    problem: Problem,
    effort: float = 1.0,
    split: bool = False,
    start: Ints | None = None,
    report: Report = lambda done: None,
) -> Sizing:
    """Of many loads few bind, so a load joins the problem only once a design fails under it.

    Where the limits cannot be met the answer is the widest sizes. ``split`` is for trees alone.
    """
    forest = Forest.grown(problem, np.ones(len(problem.cost)), by_path=True)
    if len(forest.chords):
        return _looped(problem, effort, start, report)
    flows = [forest.flows(load) for load in problem.loads]
    # Velocity needs no solve: every load's limit is laid on each of them.
    allowed = np.all([forest.allowed(load, flow) for load, flow in zip(problem.loads, flows, strict=True)], axis=0)
    loads = [replace(load, most_flow_m3s=np.where(allowed, np.inf, -1.0)) for load in problem.loads]
    binding = [int(np.argmax([np.abs(flow).sum() for flow in flows]))]
    while True:
        report(1 - 0.5 ** (len(binding) - 1))
        sizing = _tree(forest, [loads[row] for row in binding], split, effort)
        short = [_shortfall(forest, load, flow, sizing.shares) for load, flow in zip(loads, flows, strict=True)]
        if not (more := [row for row in np.argsort(short)[::-1] if short[row] > 1e-6 and row not in binding]):
            return sizing
        binding += more[: len(binding)]


def _whole(problem: Problem, choice: Ints) -> Floats:
    return (np.arange(problem.cost.shape[1]) == choice[:, None]).astype(float)


def _tree(forest: Forest, loads: list[Load], split: bool, effort: float) -> Sizing:
    problem, choice = forest.problem, forest.problem.widest.copy()
    nodes = 1 + int(BRANCHINGS * effort)
    if any(load.most_head_m is not None for load in loads):
        shares, bound = cheapest_shares(forest, loads, split, nodes)
        if shares is not None:
            return Sizing(shares, bound)
        loads = [replace(load, most_head_m=None) for load in loads]
    if len(loads) == 1 and not split:
        longest = int(max(FRONT_ROWS * max(effort, 0.02) / problem.points, 200))
        choice[forest.link], exact, _ = forest.cheapest(loads[0], forest.flows(loads[0]), longest)
        if exact or not effort:
            return Sizing(_whole(problem, choice), problem.total(choice) if exact else np.nan)
        # The fronts were thinned. The split-pipe design bounds what that lost.
        return Sizing(_whole(problem, choice), cheapest_shares(forest, loads, True, 1)[1])
    shares, bound = cheapest_shares(forest, loads, split, nodes)
    return Sizing(_whole(problem, choice), np.nan) if shares is None else Sizing(shares, bound)


def _shortfall(forest: Forest, load: Load, flow: Floats, shares: Floats) -> float:
    """The worst, with a split link taken as uniform; that errs on the safe side."""
    problem = forest.problem
    head = forest.heads(load, (problem.losses_m(flow) * shares).sum(axis=1))
    at_summits = load.summit_head_m - problem.summit_heads_m(head)
    return float(max((load.least_head_m - head).max(), at_summits.max(initial=-np.inf)))


def _looped(problem: Problem, effort: float, start: Ints | None, report: Report) -> Sizing:
    binding = [0]
    # Quick passes find the loads that bind; the long one follows, and is repaired if it uncovers another.
    for each in (0.0, effort) if effort else (0.0,):
        while True:
            some = problem.under([problem.loads[row] for row in binding])
            start, holds = loops.search(some, each, start, report if each == effort else lambda done: report(0.0))
            failing = Trial(problem, start).failing() if holds and len(binding) < len(problem.loads) else []
            if not (more := [row for row in failing if row not in binding]):
                break
            binding, each = binding + more[:: -(-len(more) // len(binding))], 0.0
    assert start is not None
    return Sizing(_whole(problem, start), np.nan, looped=True)

"""The search for the cheapest sizes of a looped network: an iterated local search.

Each round disturbs the design, widens it until it holds and narrows it again. Its random numbers have a fixed seed
and it stops on counts of work, so the same problem always gives the same answer.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.optimise.sizing.forest import Forest
from rasante.optimise.sizing.problem import Problem
from rasante.optimise.sizing.trial import CALL, Trial

WORK = 2e8  # at an effort of 1
ROUNDS_A_PIPE = 150
LEAST_ROUNDS = 3000
CYCLES = 4
FRONT_ROWS = 120
HEAT = 0.4  # what a round may add to the cost at the start of a cycle, in mean pipes


def search(problem: Problem, effort: float, start: Ints | None, report: Callable[[float], None]) -> tuple[Ints, bool]:
    """The cheapest design found, and whether it holds. With no effort, ``start`` is only repaired and trimmed."""
    trial = Trial(problem, problem.widest if start is None else start, margin=True)
    random, free = np.random.default_rng(0), np.flatnonzero(problem.widest > 0)
    budget, rounds = (
        effort * WORK,
        effort * min(max(ROUNDS_A_PIPE * len(free), LEAST_ROUNDS), problem.widest.sum() ** 2),
    )
    done = 0.0
    trial.tick = lambda: report(min(max(done, trial.work / max(budget, WORK)), 1.0))
    if start is None:
        _resize(trial, Forest.grown(problem, _lengths(problem), by_path=True), 0, None)
    if not trial.widen():
        trial.choice = problem.widest.copy()
        if not trial.solve() or trial.failing():
            return trial.choice, False
    trial.narrow(most_work=max(budget, WORK))

    best = current = trial.snapshot()
    lowest = cost = trial.cost
    scale = (cost - problem.cost[problem.widest == 0, 0].sum()) / max(len(free), 1)
    count = cycle = 0
    while count < rounds and (done := max(count / rounds, trial.work / budget)) < 1:
        count += 1
        if int(done * CYCLES * max(effort, 1)) > cycle:
            cycle, current, cost = cycle + 1, best, lowest
        heat = HEAT * scale * (1 - done * CYCLES * max(effort, 1) % 1) ** 2
        allowed = cost - heat * np.log(1 - random.random())
        trial.restore(current)
        spared = _disturb(trial, free, random)
        if trial.widen(spared, 1.03 * allowed + 4 * scale):
            trial.narrow(spared, budget)
            if trial.cost <= allowed:
                current, cost = trial.snapshot(), trial.cost
                if cost < lowest - 1e-6:
                    best, lowest = current, cost
    trial.restore(best)
    trial.settled = True
    trial.narrow(most_work=1.1 * trial.work)
    return trial.choice, True


def _lengths(problem: Problem) -> Floats:
    """What a link costs at its narrowest stands for its length. One that is already there is free to use."""
    return np.where(problem.widest > 0, problem.cost[:, 0], 0.0) + 1e-9


def _disturb(trial: Trial, free: Ints, random: np.random.Generator) -> int:
    """Changes the design and solves it. Returns a link that the repair must leave alone, or -1."""
    problem, choice, draw = trial.problem, trial.choice, random.random()
    trial.work += 5 * CALL
    if draw < 0.15:
        _reroute(trial, random)
        return -1
    above = free[choice[free] > 0]
    if draw < 0.65 and len(above):
        link = above[random.integers(len(above))]
        choice[link] -= 1
    else:
        # Most pipes of a town are at the least size and carry little: the wider ones are the likelier to matter.
        among = above if len(above) and random.random() < 0.5 else free
        link = among[random.integers(len(among))]
        anywhere = random.integers(problem.widest[link] + 1)
        choice[link] = anywhere if draw > 0.9 else min(choice[link] + 1, problem.widest[link])
    trial.solve()
    return int(link)


def _reroute(trial: Trial, random: np.random.Generator) -> None:
    """Sizes the network as a tree of its main flows; mostly with one loop cut at another of its links."""
    problem, load = trial.problem, int(random.integers(len(trial.states)))
    flow = trial.flow(load).copy()
    weight = -np.abs(flow)
    forest = Forest.grown(problem, weight, by_path=False)
    if random.random() < 0.8 and len(forest.chords):
        chord = forest.chords[random.integers(len(forest.chords))]
        feeder = np.full(problem.points, -1)
        feeder[forest.branches[:, 1]] = np.arange(len(forest.link))
        point, cut = problem.ends[chord, random.integers(2)], chord
        for _ in range(random.geometric(0.35)):
            if feeder[point] >= 0:
                cut, point = forest.link[feeder[point]], forest.branches[feeder[point], 0]
        if problem.widest[cut] > 0:
            weight[cut], flow[cut], trial.choice[cut] = 1.0, 0.0, 0
            forest = Forest.grown(problem, weight, by_path=False)
    _resize(trial, forest, load, flow)
    # The chords now carry other flows than were assumed.
    if trial.settled and random.random() < 0.5:
        _resize(trial, forest, load, trial.flow(load))


def _resize(trial: Trial, forest: Forest, load: int, chord_flow: Floats | None) -> None:
    case = trial.problem.loads[load]
    options, _, work = forest.cheapest(case, forest.flows(case, chord_flow), FRONT_ROWS)
    if chord_flow is None:
        trial.choice[:] = 0
    trial.choice[forest.link] = options
    trial.work += work // 6 + 20 * trial.pass_work + 20 * CALL
    trial.solve()

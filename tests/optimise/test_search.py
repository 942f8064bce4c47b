"""The sizing methods against exhaustive search, with Hazen-Williams written out here."""

from itertools import product

import numpy as np
import pytest

from rasante.optimise.sizing import laws
from rasante.optimise.sizing.problem import Load, Problem
from rasante.optimise.sizing.solve import least_cost

BORES, PRICES = np.array([0.08, 0.1, 0.15, 0.2, 0.3]), np.array([11.0, 16, 29, 47, 95])


def loss_m(length, bore, flow):
    return 10.66683 * length * flow**1.852 / (130**1.852 * bore**4.871)


def random_tree(seed, cases):
    """Pipe i feeds point i + 1, and has one summit. Some pipes are drawn against their flow."""
    random, count = np.random.default_rng(seed), 6
    parent = np.array([random.integers(child + 1) for child in range(count)])
    length, part = random.uniform(200, 1500, count), random.uniform(0.1, 0.9, count)
    backward = random.random(count) < 0.4
    ends = np.column_stack([parent, np.arange(1, count + 1)])
    bores = np.tile(BORES, (count, 1))
    links = laws.pipe_links(
        np.where(backward[:, None], ends[:, ::-1], ends),
        length,
        bores,
        np.full(count, 130),
        0 * length,
        "hazen_williams",
        1e-6,
    )
    fixed, most = np.append(100, np.full(count, np.nan)), 2.0 * np.pi * bores**2 / 4
    loads = [
        Load(
            np.append(0, random.uniform(0.001, 0.012, count)),
            fixed,
            np.append(-np.inf, random.uniform(60, 92, count)),
            most,
            random.uniform(70, 96, count),
        )
        for _ in range(cases)
    ]
    problem = Problem(
        links, length[:, None] * PRICES, tuple(loads), np.arange(count), np.where(backward, 1 - part, part)
    )

    every = np.array(list(product(range(len(BORES)), repeat=count)))
    holds = np.ones(len(every), bool)
    for load in loads:
        flow, head = load.demand_m3s.copy(), np.full((count + 1, len(every)), 100.0)
        for pipe in reversed(range(count)):
            flow[parent[pipe]] += flow[pipe + 1]
        for pipe in range(count):
            lost = loss_m(length[pipe], BORES[every[:, pipe]], flow[pipe + 1])
            head[pipe + 1] = head[parent[pipe]] - lost
            holds &= (head[pipe + 1] >= load.least_head_m[pipe + 1]) & (flow[pipe + 1] <= most[pipe, every[:, pipe]])
            holds &= head[parent[pipe]] - part[pipe] * lost >= load.summit_head_m[pipe]
    cost = np.where(holds, PRICES[every] @ length, np.inf)
    return problem, every[cost.argmin()], cost.min()


@pytest.mark.parametrize("cases", [1, 3])
def test_a_tree_gets_the_sizes_that_exhaustive_search_finds(cases):
    for seed in range(20):
        problem, best, cost = random_tree(seed, cases)
        sizing = least_cost(problem)
        assert sizing.choice.tolist() == best.tolist(), seed
        assert sizing.bound == pytest.approx(cost)


def test_two_sizes_in_a_pipe_never_cost_more_than_one():
    savings = []
    for seed in range(10):
        problem, _, cost = random_tree(seed, 2)
        savings.append(1 - (least_cost(problem, split=True).shares * problem.cost).sum() / cost)
    assert min(savings) >= -1e-9 and max(savings) > 0.05


def test_two_sizes_use_up_the_head_exactly():
    links = laws.pipe_links(
        np.array([[0, 1]]), np.array([2000.0]), BORES[None], np.array([130]), np.zeros(1), "hazen_williams", 1e-6
    )
    limits = (np.array([100, np.nan]), np.array([-np.inf, 70]), np.full((1, 5), np.inf), np.zeros(0))
    shares = least_cost(Problem(links, 2000 * PRICES[None], (Load(np.array([0, 0.015]), *limits),)), split=True).shares
    narrow, wide = loss_m(2000, BORES[1:3], 0.015)
    assert shares[0] == pytest.approx(
        [0, (30 - wide) / (narrow - wide), (narrow - 30) / (narrow - wide), 0, 0], abs=1e-4
    )

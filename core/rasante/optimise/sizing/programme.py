"""The sizes of a tree under several loads, as a linear or an integer programme.

With x the share of a link that is laid in an option and H the heads: minimise Σ c x, with Σ x = 1 on each link and
H(child) ≤ H(parent) - Σ loss x. Whole shares give one size a link; fractions are the split-pipe design.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from rasante.model.arrays import Flags, Floats, Ints
from rasante.optimise.sizing.forest import Forest
from rasante.optimise.sizing.laws import is_valve
from rasante.optimise.sizing.problem import Load

MARGIN_M = 2e-6  # more than the solver's own tolerance


@dataclass
class _Rows:
    """Constraints of the form ``Σ value × variable ≥ least``."""

    parts: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)
    least: list[Floats] = field(default_factory=list)

    def add(self, variables: Ints, values: Floats, least: Floats) -> None:
        row, place = np.nonzero((variables >= 0) & (values != 0))
        self.parts.append((row + sum(map(len, self.least)), variables[row, place], values[row, place]))
        self.least.append(least)

    def constraint(self, count: int, equal: bool = False) -> LinearConstraint:
        row, variable, value = (np.concatenate(each) for each in zip(*self.parts, strict=True))
        least = np.concatenate(self.least)
        matrix = coo_array((value, (row, variable)), (len(least), count))
        return LinearConstraint(matrix, least, least if equal else np.inf)


def cheapest_shares(forest: Forest, loads: list[Load], split: bool, nodes: int) -> tuple[Floats | None, float]:
    """The share of each link in each option, and a bound under its cost. The search stops after ``nodes`` branches."""
    problem = forest.problem
    flows = [forest.flows(load) for load in loads]
    losses = [problem.losses_m(flow) for flow in flows]
    allowed: Flags = np.all([forest.allowed(load, flow) for load, flow in zip(loads, flows, strict=True)], axis=0)
    shares = int(allowed.sum())
    variable = np.where(allowed, np.cumsum(allowed).reshape(allowed.shape) - 1, -1)
    whole, rows = _Rows(), _Rows()
    whole.add(variable, np.ones(allowed.shape), np.ones(len(allowed)))
    low, high = [np.zeros(shares)], [np.ones(shares)]
    valves = is_valve(problem.links)
    for number, (load, loss) in enumerate(zip(loads, losses, strict=True)):
        head, sign = shares + number * problem.points, np.ones(len(loss))
        sign[forest.link] = forest.sign
        drop = loss * sign[:, None]
        rows.add(
            np.column_stack([head + forest.branches, variable[forest.link]]),
            np.column_stack([np.tile([1.0, -1.0], (len(forest.link), 1)), -drop[forest.link]]),
            np.zeros(len(forest.link)),
        )
        if load.most_head_m is not None:  # a head may no longer be taken as lower than it is
            plain = ~valves[forest.link]
            rows.add(
                np.column_stack([head + forest.branches, variable[forest.link]])[plain],
                np.column_stack([np.tile([-1.0, 1.0], (len(forest.link), 1)), drop[forest.link]])[plain],
                np.zeros(plain.sum()),
            )
        _summits(rows, forest, load, drop, sign, variable, head, split)
        cap = np.where(problem.is_fixed, load.fixed_head_m, np.inf if load.most_head_m is None else load.most_head_m)
        cap[problem.ends[valves, 1]] = problem.links.setting[valves]
        low.append(np.minimum(np.where(problem.is_fixed, -np.inf, load.least_head_m + MARGIN_M), cap))
        high.append(cap)
    count = shares + len(loads) * problem.points
    cost = np.concatenate([problem.cost[allowed], np.zeros(count - shares)])
    answer = milp(
        cost,
        integrality=(np.arange(count) < shares) & (not split),
        bounds=Bounds(np.concatenate(low), np.concatenate(high)),
        constraints=[whole.constraint(count, equal=True), rows.constraint(count)],
        options={"mip_rel_gap": 0.0, "node_limit": nodes},
    )
    if answer.x is None:
        return None, 0.0
    found = np.zeros(allowed.shape)
    found[allowed] = answer.x[:shares].round(9 if split else 0)
    return found, float(answer.fun if answer.status == 0 else answer.mip_dual_bound)


def _summits(
    rows: _Rows, forest: Forest, load: Load, drop: Floats, sign: Floats, variable: Ints, head: int, split: bool
) -> None:
    problem, limited = forest.problem, np.isfinite(load.summit_head_m)
    on, least = problem.summit_link[limited], load.summit_head_m[limited] + MARGIN_M
    part = np.where(sign[on] > 0, problem.summit_part[limited], 1 - problem.summit_part[limited])
    parent = head + problem.ends[on, (sign[on] < 0).astype(int)]
    variables, drop = np.column_stack([parent, variable[on]]), drop[on]
    # Sizes are laid widest first, in the direction of flow. The loss up to a share t of the link is then the greatest,
    # over the options k, of t loss[k] - Σ x max(loss[k] - loss, 0).
    ordered = (drop.min(axis=1, initial=0) >= 0) & (sign[on] > 0) & split
    values = np.column_stack([np.ones(len(on)), -part[:, None] * drop])
    rows.add(variables[~ordered], values[~ordered], least[~ordered])
    for option in range(drop.shape[1]):
        some = ordered & (variable[on, option] >= 0)
        values = np.column_stack([np.ones(some.sum()), np.maximum(drop[some, option, None] - drop[some], 0)])
        rows.add(variables[some], values, least[some] + part[some] * drop[some, option])

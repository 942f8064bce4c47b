"""Flows and heads of a trial design, and what a change of one size would do to them.

This is the gradient method that EPANET uses. The search has its own copy because it needs the factorised matrix:
with that, a step of any pipe is predicted with no further solve. EPANET confirms the answer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rasante.model.arrays import Floats, Ints
from rasante.model.compiled import compiled
from rasante.optimise.sizing.factor import Pattern, factorise, invert, substitute
from rasante.optimise.sizing.laws import FLOAT_VALVE, PIPE, PUMP, REDUCING_VALVE, SHUT, Links, pipe_loss, pump_loss

HELD = 1e30  # on the diagonal, it holds a head where it is
MOST_TRIALS = 60
OPEN, ACTIVE, CLOSED, KEPT_SHUT = range(4)
FLOW, CONDUCTANCE, STATUS, KNOWN_OPTION, KNOWN_FLOW, KNOWN_LOSS = range(6)


class State(NamedTuple):
    link: Floats  # a row for each link; the columns are named above
    head: Floats
    factor: Floats


class Limits(NamedTuple):
    """Limit ``i`` is on the sum of the heads at the two ``points[i]``, each times its ``weight[i]``."""

    points: Ints
    weight: Floats
    least: Floats
    most_flow: Floats


@compiled
def balance(links: Links, pattern: Pattern, choice: Ints, demand: Floats, fixed: Floats, state: State) -> int:
    """Solves from the state's flows, in place. Returns the trials taken, or ``MOST_TRIALS`` if it did not settle."""
    ends, kind, terms, formula, exponent, setting, curves = links
    link, head, factor = state
    entry = pattern.entry
    inflow, excess = np.zeros(len(head)), np.zeros(len(ends))
    for trial in range(1, MOST_TRIALS):
        factor[:] = 0.0
        for point in range(len(head)):
            inflow[point] = -demand[point]
            if not np.isnan(fixed[point]):
                head[point], factor[point] = fixed[point], HELD
        for e in range(len(ends)):
            inflow[ends[e, 0]] -= link[e, FLOW]
            inflow[ends[e, 1]] += link[e, FLOW]
        error = 0.0
        for e in range(len(ends)):
            if kind[e] >= REDUCING_VALVE and link[e, STATUS] != KEPT_SHUT:
                error = max(error, _regulate(links, e, state, inflow))
        for e in range(len(ends)):
            a, b, flow = ends[e, 0], ends[e, 1], link[e, FLOW]
            moved = flow - link[e, KNOWN_FLOW]
            if kind[e] == PIPE and link[e, KNOWN_OPTION] == choice[e] and abs(moved) < 1e-6 * abs(flow):
                loss = link[e, KNOWN_LOSS] + moved / link[e, CONDUCTANCE]
            else:
                if kind[e] == PUMP:
                    loss, gradient = pump_loss(curves, int(setting[e]), flow)
                else:
                    loss, gradient = pipe_loss(terms, e, choice[e], formula, exponent, flow)
                if link[e, STATUS] == ACTIVE:
                    loss, gradient = head[a] - head[b], SHUT
                elif link[e, STATUS] >= CLOSED or (PIPE < kind[e] < REDUCING_VALVE and flow < -1e-12):
                    loss, gradient = (loss if link[e, STATUS] == OPEN else 0.0) + SHUT * flow, SHUT
                link[e, KNOWN_OPTION], link[e, KNOWN_FLOW], link[e, KNOWN_LOSS] = choice[e], flow, loss
                link[e, CONDUCTANCE] = 1 / gradient
            conductance = link[e, CONDUCTANCE]
            excess[e] = loss - head[a] + head[b]
            error = max(error, abs(excess[e]))
            factor[a] += conductance
            factor[b] += conductance
            factor[entry[e]] -= conductance
            inflow[a] += conductance * excess[e]
            inflow[b] -= conductance * excess[e]
        factorise(pattern, factor)
        substitute(pattern, factor, inflow)
        for point in range(len(head)):
            head[point] += inflow[point]
            error = max(error, abs(inflow[point]))
        for e in range(len(ends)):
            link[e, FLOW] += link[e, CONDUCTANCE] * (inflow[ends[e, 0]] - inflow[ends[e, 1]] - excess[e])
        if error < 1e-3 and trial > 1:  # Newton's step has just taken it far below this
            return trial
    return MOST_TRIALS


@compiled
def _regulate(links: Links, e: int, state: State, inflow: Floats) -> float:
    """A valve that holds its outlet passes on what is drawn there. Returns how far it was from settled."""
    link, head, factor = state
    a, b, setting, before = links.ends[e, 0], links.ends[e, 1], links.setting[e], link[e, STATUS]
    status = before
    if links.kind[e] == FLOAT_VALVE:
        status = ACTIVE
    elif before == CLOSED:
        if head[b] < min(head[a], setting) - 1e-4:
            status = ACTIVE if head[a] > setting else OPEN
    elif link[e, FLOW] < -1e-7:
        status = CLOSED
    elif abs(head[a] - setting) > 1e-4:
        status = ACTIVE if head[a] > setting else OPEN
    link[e, STATUS], extra = status, 0.0
    if status == ACTIVE:
        extra = -inflow[b] if links.kind[e] == REDUCING_VALVE else max(-inflow[b], -link[e, FLOW])
        link[e, FLOW] += extra
        inflow[a] -= extra
        inflow[b] += extra
        head[b], factor[b] = setting, HELD
    return abs(status - before) + 1e3 * abs(extra)


@compiled
def slack_m(limits: Limits, head: Floats) -> Floats:
    points, weight, least, _ = limits
    slack = np.empty(len(least))
    for i in range(len(least)):
        slack[i] = weight[i, 0] * head[points[i, 0]] + weight[i, 1] * head[points[i, 1]] - least[i]
    return slack


@compiled
def holds(limits: Limits, state: State, choice: Ints) -> bool:
    link, most_flow = state.link, limits.most_flow
    for e in range(len(choice)):
        if abs(link[e, FLOW]) > most_flow[e, choice[e]]:
            return False
    short = 0
    for slack in slack_m(limits, state.head):
        short += not slack > -1e-7
    return short == 0


@compiled
def pushes(links: Links, pattern: Pattern, state: State, which: Ints, options: Ints) -> Floats:
    """For each link at its new option: the inflow at its start, drawn at its end, that moves the heads as much;
    then what the heads at its start and its end gain; then its new flow. By the Sherman-Morrison formula.
    """
    ends, terms, link, entry = links.ends, links.terms, state.link, pattern.entry
    inverse = invert(pattern, state.factor)
    found = np.zeros((len(which), 4))
    for i in range(len(which)):
        e = which[i]
        a, b, flow, conductance = ends[e, 0], ends[e, 1], link[e, FLOW], link[e, CONDUCTANCE]
        if conductance > 1 / SHUT:
            loss, gradient = pipe_loss(terms, e, options[i], links.formula, links.exponent, flow)
            at_start, at_end = inverse[a] - inverse[entry[e]], inverse[entry[e]] - inverse[b]
            extra = loss - link[e, KNOWN_LOSS] - (flow - link[e, KNOWN_FLOW]) / conductance
            push = extra / (gradient + (1 - gradient * conductance) * (at_start - at_end))
            found[i, 0], found[i, 1], found[i, 2] = push, push * at_start, push * at_end
            found[i, 3] = flow + (push * (at_start - at_end) - extra) / gradient
    return found


@compiled
def slack_used(
    links: Links, pattern: Pattern, limits: Limits, state: State, which: Ints, options: Ints, blocker: Ints
) -> tuple[Floats, int]:
    """For each link at its new option, the greatest share of a limit's slack that it takes; and the work done.

    ``blocker`` remembers, by link, the limit that stopped it: many links share one, and it is tried first.
    """
    points, weight, _, most_flow = limits
    ends, count = links.ends, len(state.head)
    slack, push = slack_m(limits, state.head), pushes(links, pattern, state, which, options)
    own = np.full(count, np.inf)
    for c in range(len(slack)):
        slack[c] = max(slack[c], 1e-9)
        if points[c, 0] == points[c, 1]:
            own[points[c, 0]] = slack[c]
    used, vector, work = np.zeros(len(which)), np.zeros(count), 3
    for i in range(len(which)):
        e = which[i]
        used[i] = max(-push[i, 1] / own[ends[e, 0]], -push[i, 2] / own[ends[e, 1]], 0.0)
        if abs(push[i, 3]) > 1.02 * most_flow[e, options[i]]:
            used[i] = np.inf
    tried = np.zeros(len(slack), np.bool_)
    for i in range(len(which)):
        c = blocker[which[i]]
        if used[i] < 1.1 and c >= 0 and not tried[c]:
            tried[c], work = True, work + 1
            vector[:] = 0.0
            vector[points[c, 0]] += weight[c, 0]
            vector[points[c, 1]] += weight[c, 1]
            substitute(pattern, state.factor, vector)
            for j in range(i, len(which)):
                used[j] = max(used[j], push[j, 0] * (vector[ends[which[j], 1]] - vector[ends[which[j], 0]]) / slack[c])
        if used[i] < 1.1:
            work += 1
            vector[:] = 0.0
            vector[ends[which[i], 0]], vector[ends[which[i], 1]] = push[i, 0], -push[i, 0]
            substitute(pattern, state.factor, vector)
            for c in range(len(slack)):
                fall = -weight[c, 0] * vector[points[c, 0]] - weight[c, 1] * vector[points[c, 1]]
                if fall > used[i] * slack[c]:
                    used[i], blocker[which[i]] = fall / slack[c], c
    return used, work


@compiled
def relief(links: Links, pattern: Pattern, limits: Limits, state: State, choice: Ints, wider: Ints) -> Floats:
    """For each of these links, the share of the present shortfall that its next size would remove."""
    points, weight, _, most_flow = limits
    ends, link = links.ends, state.link
    slack, vector, whole = slack_m(limits, state.head), np.zeros(len(state.head)), 1e-30
    for c in range(len(slack)):
        if slack[c] < 0:
            vector[points[c, 0]] -= slack[c] * weight[c, 0]
            vector[points[c, 1]] -= slack[c] * weight[c, 1]
            whole += slack[c] ** 2
    for e in range(len(ends)):  # too fast a flow is too great a fall of head along its link
        fall = (abs(link[e, FLOW]) - most_flow[e, choice[e]]) / link[e, CONDUCTANCE]
        if fall > 0:
            vector[ends[e, 0]] -= fall * np.sign(link[e, FLOW])
            vector[ends[e, 1]] += fall * np.sign(link[e, FLOW])
            whole += fall**2
    substitute(pattern, state.factor, vector)
    push, share = pushes(links, pattern, state, wider, choice[wider] + 1), np.zeros(len(wider))
    for i in range(len(wider)):
        share[i] = push[i, 0] * (vector[ends[wider[i], 0]] - vector[ends[wider[i], 1]]) / whole
    return share

"""The grade line of one scenario, which a result holds only at its nodes."""

from __future__ import annotations

from itertools import accumulate
from math import hypot

from ..results.result_file import ResultFile, Row
from .route import Leg

AGREES_M = 0.05


def with_scenario(result: ResultFile, scenario: str, legs: list[Leg], stations: list[list[Row]]) -> list[list[Row]]:
    """Each leg's stations, with ``scenario_head_m``. As in the engine, a pipe loses head evenly along its length."""

    def solved(table: str, column: str, names: set[str]) -> dict[str, Row]:
        return {row[column]: row for row in result.rows(table, column, list(names)) if row["scenario"] == scenario}

    nodes = solved("scenario_nodes", "node_id", {node for leg in legs for node in (leg.start, leg.end)})
    pipes = solved("scenario_pipes", "pipe_id", {leg.pipe["id"] for leg in legs})
    found = []
    for leg, rows in zip(legs, stations):
        start, end = (nodes.get(leg.pipe[side], {}) for side in ("from_node", "to_node"))
        heads = _end_heads(start, end, pipes.get(leg.pipe["id"], {}).get("headloss_m"))
        run = [0.0, *accumulate(map(_between, rows, rows[1:]))]
        line = [heads and heads[0] + (heads[1] - heads[0]) * at / (run[-1] or 1) for at in run]
        found.append([{**row, "scenario_head_m": head} for row, head in zip(rows, line)])
    return found


def _end_heads(start: Row, end: Row, loss_m: float | None) -> tuple[float, float] | None:
    """None where the pipe's own loss does not account for them, as across a shut valve."""
    first, last = start.get("head_m"), end.get("head_m" if end.get("head_in_m") is None else "head_in_m")
    if first is None or last is None or loss_m is None or abs(abs(first - last) - abs(loss_m)) > AGREES_M:
        return None
    return first, last


def _between(one: Row, other: Row) -> float:
    return hypot(other["chainage_m"] - one["chainage_m"], (other.get("axis_m") or 0) - (one.get("axis_m") or 0))

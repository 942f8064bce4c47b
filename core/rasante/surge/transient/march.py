"""The compiled time loop."""

from __future__ import annotations

from typing import Any

from rasante.model.arrays import Floats, Ints
from rasante.model.compiled import compiled
from rasante.surge.transient.boundaries import gas_head, run_down, settle, solve_link


@compiled
def march(
    reaches: Any,
    points: Any,
    sites: Any,
    links: Any,
    sweeps: int,
    schedules: Floats,
    first_step: int,
    dt: float,
    probes: Ints,
    record: Floats,
) -> None:
    """Move the state on by a step for each row of ``schedules``.

    A probe is a reach and which of its ends. ``record`` takes its head, flow and gas volume at each step.
    Links that share a site are solved in turn, at most ``sweeps`` times.
    """
    for step in range(len(schedules)):
        now, grid = schedules[step], (first_step + step) % 2
        for i in range(len(reaches)):
            reach = reaches[i]
            start, end = points[reach.start], points[reach.end]
            # Friction is taken at the new flow and the old speed, which is stable however rough the reach.
            reach.plus = start.head + reach.impedance * reach.flow_start - reach.slip
            reach.minus = end.head - reach.impedance * reach.flow_end + reach.slip
            reach.plus_gain = 1 / (reach.impedance + reach.resistance * abs(reach.flow_start))
            reach.minus_gain = 1 / (reach.impedance + reach.resistance * abs(reach.flow_end))
            end.supply += reach.plus * reach.plus_gain
            end.admittance += reach.plus_gain
            start.supply += reach.minus * reach.minus_gain
            start.admittance += reach.minus_gain

        for i in range(len(links)):
            if now[links[i].power_row] < 0.5:
                run_down(links[i], dt)
        for _ in range(sweeps):
            moved = 0.0
            for i in range(len(links)):
                before = links[i].flow
                solve_link(links[i], sites, points, now, dt, grid)
                moved = max(moved, abs(links[i].flow - before) / links[i].scale)
            if moved < 1e-7:
                break
        for i in range(len(sites)):
            site = sites[i]
            settle(site, points[site.point], now[site.row], dt, grid)
            points[site.point].admittance = 0.0  # it is solved

        for i in range(len(points)):
            point = points[i]
            if point.admittance > 0:
                over = gas_head(point.volume[grid], point.gas, point.supply, point.admittance, point.vapour, 2 * dt)
                point.head, point.volume[grid] = point.vapour + over, point.gas / over
            point.highest, point.lowest = max(point.highest, point.head), min(point.lowest, point.head)
            point.supply, point.admittance = -point.residue, 0.0
        for i in range(len(reaches)):
            reach = reaches[i]
            reach.flow_start = (points[reach.start].head - reach.minus) * reach.minus_gain
            reach.flow_end = (reach.plus - points[reach.end].head) * reach.plus_gain

        for i in range(len(probes)):
            reach = reaches[probes[i, 0]]
            point = points[reach.end if probes[i, 1] else reach.start]
            record[step, i, 0] = point.head
            record[step, i, 1] = reach.flow_end if probes[i, 1] else reach.flow_start
            record[step, i, 2] = point.volume[grid]

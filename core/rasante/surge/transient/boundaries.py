"""The compiled laws of gas cavities, protective devices, pumps and valves, over one time step.

Sources: Wylie and Streeter's discrete gas cavity model and boundary conditions; see docs/methods/surge.md.
"""

from __future__ import annotations

from math import sqrt
from typing import Any

from rasante.appurtenances.air_flow import AIR_K, CHOKED_RATIO, GAS_CONSTANT
from rasante.model.compiled import compiled

POLYTROPIC = 1.2
# A radial pump's torque over that at its duty is a α² + b α v - c v², for relative speed α and flow v.
TORQUE_SHUT, TORQUE_MIXED, TORQUE_LOCKED = 0.45, 0.9, 0.35
_RT = GAS_CONSTANT * AIR_K
_ROUNDS = 80


@compiled
def gas_head(volume: float, gas: float, supply: float, admittance: float, vapour: float, span: float) -> float:
    """The head over vapour pressure at which the gas fills what the water leaves, after ``span`` seconds."""
    left = volume + span * (admittance * vapour - supply)
    root = sqrt(left * left + 4 * span * admittance * gas)
    # Each form loses its digits where the other is exact.
    return 2 * gas / (left + root) if left > 0 else (root - left) / (2 * span * admittance)


@compiled
def air_flow(site: Any, head: float) -> float:
    """What an air valve lets in, as volume times absolute head for each second. The air in the pipe is isothermal."""
    inside = max(head - site.vent_level + site.atmosphere, 1e-3)
    high, low = max(inside, site.atmosphere), min(inside, site.atmosphere)
    power = max(low / high, CHOKED_RATIO) ** (2 / 7)
    flux = high * sqrt(7 * _RT * power**5 * (1 - power))
    return site.vent_in * flux if inside < site.atmosphere else -site.vent_out * flux


@compiled
def stored_flow(site: Any, head: float, dt: float) -> float:
    """The flow into a vessel or a surge tank, through its orifice, by the trapezoidal rule."""
    if site.air > 0:
        stiffness = POLYTROPIC * (site.level - site.axis + site.atmosphere) / site.air * dt / 2
    elif site.tank_area > 0:
        stiffness = dt / 2 / site.tank_area
    else:
        return 0.0
    drive = head - site.level - stiffness * site.stored
    loss = site.loss_in if drive > 0 else site.loss_out
    return 2 * drive / (stiffness + sqrt(stiffness * stiffness + 4 * loss * abs(drive)))


@compiled
def relieved_flow(site: Any, head: float) -> float:
    if site.relief_orifice == 0 or head <= site.relief_head:
        return 0.0
    return site.relief_orifice * min((head - site.relief_head) / site.relief_span, 1.0) * sqrt(head - site.axis)


@compiled
def site_gas(site: Any, point: Any, head: float, opening: float, dt: float, grid: int) -> tuple[float, float]:
    """With the devices working at ``head``: the head over vapour that balances the site, and the air let in."""
    out = site.linked + site.final_draw + (site.draw - site.final_draw) * opening
    out += site.orifice * opening * sqrt(max(head - site.axis, 0.0))
    out += stored_flow(site, head, dt) + relieved_flow(site, head)
    admitted = site.admitted[grid]
    if admitted > 0 or (site.vent_in > 0 and head < site.vent_level):
        admitted = max(admitted + 2 * dt * air_flow(site, head), 0.0)
    gas, admittance = point.gas + admitted, point.admittance + 1e-12
    return gas_head(site.volume[grid], gas, point.supply - out, admittance, point.vapour, 2 * dt), admitted


@compiled
def site_head(site: Any, point: Any, opening: float, dt: float, grid: int) -> float:
    """A higher trial head only lowers the balancing one, so those two bracket the answer. Then the Illinois method."""
    if site.fixed:
        return point.head
    old = point.head
    new = point.vapour + site_gas(site, point, old, opening, dt, grid)[0]
    old_error = old - new
    if abs(old_error) < 1e-11:
        return new
    error = new - point.vapour - site_gas(site, point, new, opening, dt, grid)[0]
    for _ in range(_ROUNDS):
        if abs(error) < 1e-9 or abs(new - old) < 1e-11 or error == old_error:
            break
        trial = new - error * (new - old) / (error - old_error)
        trial_error = trial - point.vapour - site_gas(site, point, trial, opening, dt, grid)[0]
        old, old_error = (new, error) if trial_error * error < 0 else (old, old_error / 2)
        new, error = trial, trial_error
    return new


@compiled
def settle(site: Any, point: Any, opening: float, dt: float, grid: int) -> None:
    """Solve a site, and move its gas and its stored water on by one step."""
    if site.fixed:
        return
    head = site_head(site, point, opening, dt, grid)
    over, admitted = site_gas(site, point, head, opening, dt, grid)
    point.head, site.admitted[grid] = head, admitted
    site.volume[grid] = (point.gas + admitted) / over
    point.volume[grid] = site.volume[grid]
    site.relief_most = max(site.relief_most, relieved_flow(site, head))
    flow = stored_flow(site, head, dt)
    gained = dt * (flow + site.stored) / 2
    if site.air > 0:
        site.air = max(site.air - gained, site.air / 4)
        site.level = site.axis - site.atmosphere + site.air_constant / site.air**POLYTROPIC
    elif site.tank_area > 0:
        site.level = min(site.level + gained / site.tank_area, site.overflow)
    site.stored, site.stored_most = flow, max(site.stored_most, abs(flow))
    site.air_most = max(site.air_most, site.air)
    site.level_least, site.level_most = min(site.level_least, site.level), max(site.level_most, site.level)


@compiled
def run_down(link: Any, dt: float) -> None:
    """I dω/dt = -torque, taken implicitly, so that a light rotor needs no short step."""
    rate, flow = dt / max(link.run_down_s, 1e-9), link.flow / link.duty
    linear, known = 1 + rate * TORQUE_MIXED * flow, link.speed + rate * TORQUE_LOCKED * flow * flow
    link.speed = 2 * known / (linear + sqrt(linear * linear + 4 * rate * TORQUE_SHUT * known))


@compiled
def link_error(link: Any, flow: float, sites: Any, points: Any, now: Any, dt: float, grid: int) -> float:
    """Put this flow through a link: by how much its outlet then stands above what the link gives."""
    start, end = sites[link.start], sites[link.end]
    start.linked += flow - link.flow
    end.linked -= flow - link.flow
    link.flow = flow
    opening = now[link.row]
    if opening < 1e-9:
        return 0.0
    resistance = (link.resistance + link.throttle) / (opening * opening) - link.throttle + link.curvature
    given = site_head(start, points[start.point], now[start.row], dt, grid)
    given += link.shutoff * link.speed * link.speed - resistance * flow * abs(flow)
    return site_head(end, points[end.point], now[end.row], dt, grid) - min(given, link.ceiling)


@compiled
def solve_link(link: Any, sites: Any, points: Any, now: Any, dt: float, grid: int) -> None:
    """The error rises with the flow: step out until it changes sign, then close in by the Illinois method."""
    new = link.flow if now[link.row] >= 1e-9 else 0.0
    old, old_error, step, bracketed = new, 0.0, 1e-3 * link.scale, False
    error = link_error(link, new, sites, points, now, dt, grid)
    for _ in range(_ROUNDS):
        if abs(error) < 1e-8 or (bracketed and abs(new - old) < 1e-11 * link.scale):
            break
        if bracketed:
            trial = new - error * (new - old) / (error - old_error)
        else:
            trial, step = new - step if error > 0 else new + step, 6 * step
            if link.one_way and trial < 0:
                if new == 0:
                    break
                trial = 0.0
        trial_error = link_error(link, trial, sites, points, now, dt, grid)
        if trial_error * error < 0:
            old, old_error, bracketed = new, error, True
        else:
            old_error /= 2
        new, error = trial, trial_error

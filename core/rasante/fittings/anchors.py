"""Anchors that no fitting calls for: on steep slopes, and where fused pipe ends at a socket."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.fittings.thrust import PUSH, along_pipe, areas_m2, legs
from rasante.model.arrays import Values, spread, unit
from rasante.model.design import Design
from rasante.model.lines import Lines
from rasante.model.network import OPEN_TO_AIR
from rasante.model.ring import material_column, weights_kn_m
from rasante.profile.reaches import runs

SET_BACK_M = 2.0  # from the last fused joint to its anchor


def slope_force_kn(weight_kn: Values, slope_deg: Values, friction: Values) -> Values:
    """The part of a pipe's weight that friction does not hold on a slope: p (sin α - μ cos α), or nothing.

    The Molecor PVC-O manual prints a quotient that is no balance of forces.

    >>> round(float(slope_force_kn(10, 30, 0.3)), 2)
    2.4
    """
    angle = np.radians(slope_deg)
    return weight_kn * np.maximum(np.sin(angle) - friction * np.cos(angle), 0)


def slope_anchors(design: Design) -> pd.DataFrame:
    """Evenly along each steep run of socketed pipe that is at least one pipe long. ``load_kn`` is what each holds."""
    axis, pipes, rules = design.stations.axis, design.network.pipes, design.basis.thrust
    slope = axis.steps[:, 2] / np.maximum(np.hypot(*axis.steps[:, :2].T), 1e-9)
    socketed = ~pipes["self_restrained"].to_numpy(bool)[axis.line[axis.segments]]
    steep = np.flatnonzero((np.abs(slope) > rules.anchor_slope * 1.001) & socketed)
    first, route = axis.segments[steep], Lines(axis.xyz, axis.start, in_3d=True)
    head, tail = runs(first, slope[steep] > 0)
    start, pipe = route.chainage_m[first[head]], axis.line[first[head]]
    length = route.chainage_m[first[tail] + 1] - start
    count = np.ceil(length / rules.anchor_spacing_m - 1e-6) * (length >= pipes["laying_length_m"].to_numpy()[pipe])
    run, place = spread(count.astype(np.int64))
    pipe, span = pipe[run], length[run] / count[run]
    middle = start[run] + (place + 0.5) * span
    down = unit(route.at(pipe, middle + span / 2) - route.at(pipe, middle - span / 2))
    down *= -np.sign(down[:, 2:])
    angle, weight = np.degrees(np.arcsin(-down[:, 2])), np.add(*weights_kn_m(pipes))[pipe] * span
    place_at = {"pipe": pipe, "chainage_m": route.interpolate(axis.chainage_m, pipe, middle), "node": -1}
    load = {"slope_deg": angle, "span_weight_kn": weight, "load_kn": slope_force_kn(weight, angle, rules.pipe_friction)}
    return pd.DataFrame({**place_at, "cause": "slope", "area_m2": 0.0, **dict(zip(PUSH, down.T, strict=True)), **load})


def transition_legs(design: Design) -> np.ndarray:
    """The ends of self-restrained pipes that meet a socketed pipe."""
    network = design.network
    holds = np.repeat(network.pipes["self_restrained"].to_numpy(bool), 2)
    node = network.ends.ravel()
    socket_at = np.bincount(node[~holds], minlength=len(network.nodes)) > 0
    return np.flatnonzero(holds & (socket_at & ~network.is_kind(*OPEN_TO_AIR))[node])


def transition_anchors(design: Design, pulled: pd.DataFrame) -> pd.DataFrame:
    """Under pressure a fused plastic pipe swells and shortens, and draws on the last socket with ν P π (D - e)² / 2.

    ``pulled`` is the reaches that hold the fittings of self-restrained pipes. Where one reaches the socket, friction
    has not spent its force, and the anchor takes the whole thrust on a cap.
    """
    leg, whole = transition_legs(design), design.network.plan.plan_length_m
    pipe, at_end = np.divmod(leg, 2)
    pipes = design.network.pipes.iloc[pipe]
    mean = (pipes["outer_diameter_mm"] - pipes["wall_mm"]).to_numpy() / 1000
    swelling = material_column(pipes, "poisson") * np.pi * mean**2 / 2 * material_column(pipes, "thermoplastic", 0)
    theirs = pulled["pipe"].to_numpy()
    reached = np.append(2 * theirs[pulled["start_m"] < 1e-6], 2 * theirs[pulled["end_m"] > whole[theirs] - 1e-6] + 1)
    area = np.maximum(swelling, areas_m2(design)[pipe] * np.isin(leg, reached))
    back = np.minimum(SET_BACK_M, whole[pipe] / 4)
    table = along_pipe(pipe, np.where(at_end, whole[pipe] - back, back), -legs(design)[leg], area, area)
    return table.assign(cause="transition")[area > 0]

"""Where the flow carries air along by itself."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.appurtenances.air_flow import sweeping_velocity_ms
from rasante.appurtenances.reaches import Reaches
from rasante.appurtenances.sectors import stretch_lines
from rasante.model.arrays import Flags, Floats
from rasante.model.design import Design

LOOK_M = 60.0  # air must be carried this far past a place for it to be swept


def velocities(design: Design, reaches: Reaches) -> tuple[Floats, Floats, Floats]:
    """For each reach: its fall in the direction of flow, the velocity, and the velocity that would sweep it."""
    fall = -reaches.lines.steps[:, 2]
    needed = sweeping_velocity_ms(reaches.bore_m, np.arcsin(np.clip(fall / reaches.length_m.clip(1e-9), 0, 1)))
    return fall, np.asarray(design.pipes["velocity_ms"], float)[reaches.pipe], np.where(fall > 0, needed, 0.0)


def carries_air(design: Design, reaches: Reaches, places: pd.DataFrame) -> Flags:
    """Whether air goes on from each place, because the pipe climbs or the flow sweeps it down."""
    _, speed, needed = velocities(design, reaches)
    stalls = np.append(0, np.cumsum(~(speed > needed)))
    network = design.network
    pipe, along = places["pipe"].to_numpy(np.int64), places["chainage_m"].to_numpy(float)
    length, node = network.plan.plan_length_m, network.ends[pipe, 1]
    # From the end of a pipe, air goes on with the largest flow that leaves there.
    leaving = np.full(len(network.nodes), -1)
    order = np.argsort(np.nan_to_num(np.asarray(design.pipes["flow_lps"], float)), kind="stable")
    leaving[network.ends[order, 0]] = order
    at_end = along > length[pipe] - 0.01
    pipe, along = np.where(at_end, leaving[node], pipe), np.where(at_end, 0.0, along)
    first, last = (
        reaches.reach_at(pd.DataFrame({"pipe": pipe.clip(0), "chainage_m": np.minimum(along + ahead, length[pipe])}))
        for ahead in (0.01, LOOK_M)
    )
    return (pipe >= 0) & (stalls[last + 1] == stalls[first]) & ~network.pipes["two_way"].to_numpy(bool)[pipe]


def descents(design: Design, reaches: Reaches) -> pd.DataFrame:
    """The falling stretches of the mains whose flow is known, parted into the swept and the unswept."""
    fall, speed, needed = velocities(design, reaches)
    chosen = design.network.is_main[reaches.pipe] & (fall > 0) & ~np.isnan(speed)
    shapes, first, line = stretch_lines(reaches, np.where(chosen, speed > needed, -1))
    steepest = np.zeros(len(first))
    np.maximum.at(steepest, line, needed[chosen])
    start = reaches.lines.chainage_m[reaches.lines.segments[first]]
    return pd.DataFrame(
        {
            "pipe": reaches.pipe[first],
            "from_m": start,
            "to_m": start + np.bincount(line, np.hypot(*reaches.lines.steps[chosen, :2].T), len(first)),
            "fall_m": np.bincount(line, fall[chosen], len(first)),
            "velocity_ms": speed[first],
            "sweeping_velocity_ms": steepest,
            "air": np.where((speed > needed)[first], "swept", "stays"),
            "geometry": shapes,
        }
    )

"""The unbalanced force at bends, tees, reducers, ends and valves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rasante.model.arrays import Values, best_in_group, unit
from rasante.model.design import Design
from rasante.model.network import OPEN_TO_AIR

SHUT = ("valve", "prv", "pump")  # one side can stand at pressure while the other is empty
BALANCED = 0.02  # of the force on a cap


def cap_thrust_kn(pressure_bar: Values, diameter_mm: Values) -> Values:
    """Force on a cap, a shut valve or the branch of a tee: F = P A.

    A socket seals on the outside of the spigot, so the diameter is the outer one there.
    Source: Saint-Gobain PAM design guide, hydraulic thrust.

    >>> round(cap_thrust_kn(10, 326), 1)
    83.5
    """
    return 100 * pressure_bar * np.pi * diameter_mm**2 / 4e6


def bend_thrust_kn(pressure_bar: Values, diameter_mm: Values, deflection_deg: Values) -> Values:
    """Force on a bend: F = 2 P A sin(θ/2).

    >>> round(float(bend_thrust_kn(10, 326, 90)))
    118
    """
    return 2 * cap_thrust_kn(pressure_bar, diameter_mm) * np.sin(np.radians(deflection_deg) / 2)


def thrusts(design: Design) -> pd.DataFrame:
    """One row for each place, with the force as ``force_x``, ``force_y`` and ``force_z`` in kN."""
    at_nodes = _at_nodes(design)
    bends = design.layers["bends"]
    bends = bends[(bends["fittings"] != "") & ~bends["node"].isin(at_nodes["node"])]
    area = np.pi * design.network.pipes["outer_diameter_mm"].to_numpy()[bends["pipe"]] ** 2 / 4e6
    pushes = {f"push_{name}": bends[f"push_{name}"] * area for name in "xyz"}
    at_bends = bends[["pipe", "chainage_m", "node"]].assign(cause="bend", area_m2=area, **pushes)
    table = design.placed("TB", pd.concat([at_nodes, at_bends], ignore_index=True))

    pressure = _pressure_bar(design, table)
    force = 100 * pressure[:, None] * table[["push_x", "push_y", "push_z"]].to_numpy(float)
    azimuth = design.network.frame.azimuth_deg(table[["x", "y"]].to_numpy(), force)
    components = {f"force_{name}": force[:, k] for k, name in enumerate("xyz")}
    size = np.linalg.norm(force, axis=1)
    return table.assign(
        pressure_bar=pressure, force_kn=size, vertical_kn=force[:, 2], azimuth_deg=azimuth, **components
    )


def _pressure_bar(design: Design, places: pd.DataFrame) -> np.ndarray:
    """The test pressure; at a node, the highest of its pipes'."""
    if design.basis.thrust.pressure_bar is not None:
        return np.full(len(places), design.basis.thrust.pressure_bar)
    profile, node = design.stations, places["node"].to_numpy(np.int64)
    by_node = np.zeros(len(design.network.nodes))
    np.maximum.at(by_node, design.network.ends, profile["test_pressure_bar"][profile.end_rows])
    along = profile.at("test_pressure_bar", places["pipe"].to_numpy(), places["chainage_m"].to_numpy())
    return np.where(node >= 0, by_node[node], along)


def _at_nodes(design: Design) -> pd.DataFrame:
    """Each leg pushes its node with P A, toward the node. ``push`` is the sum over the legs, in m²."""
    network, axis = design.network, design.stations.axis
    count, node, degree = len(network.nodes), network.ends.ravel(), network.degree
    at, beside = (
        np.column_stack([axis.first, axis.last]).ravel(),
        np.column_stack([axis.first + 1, axis.last - 1]).ravel(),
    )
    area = np.repeat(np.pi * network.pipes["outer_diameter_mm"].to_numpy() ** 2 / 4e6, 2)
    leg_push = area[:, None] * unit(axis.xyz[at] - axis.xyz[beside])
    push = np.column_stack([np.bincount(node, leg_push[:, k], count) for k in range(3)])
    largest, smallest = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(largest, node, area)
    np.minimum.at(smallest, node, area)

    # A shut valve takes the whole push of its larger side, unless the turn at it is worse. Upstream wins a tie.
    legs = best_in_group(node, area * (1 + 1e-9 * (np.arange(len(node)) % 2)))
    one_side = np.zeros((count, 3))
    one_side[node[legs]] = leg_push[legs]
    shut = network.is_kind(*SHUT) & (degree > 0)
    push = np.where((shut & (np.linalg.norm(push, axis=1) < largest))[:, None], one_side, push)

    reduces = largest > smallest * 1.001
    cause = np.select([shut, degree == 1, degree > 2, reduces], ["valve", "end", "tee", "reducer"], "")
    acting = np.select([cause == "tee", cause == "reducer"], [smallest, largest - smallest], largest)
    unbalanced = (degree < 4) | (np.linalg.norm(push, axis=1) > BALANCED * largest)
    rows = np.flatnonzero((cause != "") & unbalanced & ~network.is_kind(*OPEN_TO_AIR))
    pipe, at_end = np.divmod(network.any_leg[rows], 2)
    place = {"pipe": pipe, "chainage_m": at_end * axis.plan_length_m[pipe], "node": rows}
    pushes = {f"push_{name}": push[rows, k] for k, name in enumerate("xyz")}
    return pd.DataFrame({**place, "cause": cause[rows], "area_m2": acting[rows], **pushes})

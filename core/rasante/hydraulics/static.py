"""Static head: the highest level that reaches each place when every outlet is shut."""

from __future__ import annotations

import numpy as np

from rasante.hydraulics.circuit import Circuit, shutoff_head_m
from rasante.model.arrays import Floats
from rasante.topology.graph import components


def static_heads_m(circuit: Circuit) -> tuple[Floats, Floats]:
    """By point and by pipe; NaN where no water stands.

    Water that is open to the air passes on no pressure. Pumps are stopped, except one that feeds a closed zone,
    which holds it at its shut-off head.
    """
    network, count = circuit.network, len(circuit)
    level = np.where(circuit.live, circuit.fixed_head_m, np.nan)
    is_open = ~np.isnan(circuit.fixed_head_m)

    # Pipes are vertices of this graph too, so that one between two tanks is a zone.
    pipe = np.repeat(np.arange(len(network.pipes)), 2).reshape(-1, 2) + count
    ends, status = circuit.passable, circuit.status.to_numpy()
    joins = np.column_stack([status == "open", status != "closed"])
    zone = components(
        count + len(network.pipes), np.column_stack([ends[joins & ~is_open[ends]], pipe[joins & ~is_open[ends]]])
    )
    head = np.full(zone.max() + 1, np.nan)
    head[zone[:count][is_open]] = level[is_open]
    np.fmax.at(head, zone[pipe[joins & is_open[ends]]], level[ends[joins & is_open[ends]]])
    has_level = ~np.isnan(head)

    nodes, held = network.nodes, circuit.held_head_m
    steps = [
        (zone[a], zone[b], 0.0, np.inf)
        for a, b in zip(ends[status == "check", 0], pipe[status == "check", 0], strict=True)
    ]
    steps += [(zone[a], zone[b], 0.0, held[b]) for a, b in circuit.working("prv")]
    steps += [(zone[a], zone[b], 0.0, np.inf) for a, b in circuit.working("psv", "fcv", "check_valve")]
    steps += [
        (zone[a], zone[b], 0.0 if has_level[zone[b]] else shutoff_head_m(nodes.iloc[b]), np.inf)
        for a, b in circuit.working("pump")
    ]
    for _ in range(len(steps)):
        before = head.copy()
        for source, target, lift, most in steps:
            if source != target:
                head[target] = np.fmax(head[target], np.minimum(head[source] + lift, most))
        if np.array_equal(before, head, equal_nan=True):
            break
    by_point, by_pipe = head[zone[:count]], head[zone[count:]]
    return by_point, np.where(status == "closed", np.fmax.reduce(by_point[ends], axis=1), by_pipe)

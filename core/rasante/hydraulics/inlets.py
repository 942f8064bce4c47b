"""Which way each pump, valve and break tank works."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rasante.model.arrays import Flags, Ints, Row
from rasante.model.design import Design
from rasante.model.errors import Problems
from rasante.model.messages import some
from rasante.model.network import SOURCES, Network
from rasante.topology.graph import components, nearest

DEVICES = ("pump", "prv", "psv", "fcv", "check_valve", "break_tank")
SHUT = ("closed", "shut", "off", "cerrada", "cerrado", "parada")
AND = "; "  # between the ids of several inlets
EQUAL = 0.98  # distances closer than this ratio do not tell two sources apart
BESIDE = 0.25  # a pump this much nearer to one source draws from it, even if it is the higher, to supply demands


def find_inlets(design: Design) -> Design:
    """Marks the pipes that feed a device: ``feeds_start`` and ``feeds_end``, both as the pipe was drawn."""
    network = design.network
    inlet = np.zeros(2 * len(network.pipes), bool)
    problems = Problems()
    # A line valve may be shut in any scenario. Unless it is shut now, which side is its inlet does not matter.
    valve = network.is_kind("valve")
    sided = network.is_kind(*DEVICES) | (valve & (is_shut(network) | network.nodes["inlet"].notna().to_numpy()))
    inlet[network.any_leg[valve & ~sided]] = True
    for node in np.flatnonzero(sided & (network.nodes["draws_from"] < 0)):
        legs = np.flatnonzero(network.ends.ravel() == node)
        inlet[legs[_inlets(network, node, legs, problems)]] = True
    problems.refuse()
    drawn = _as_drawn(network, inlet)
    pipes = network.pipes.assign(feeds_start=drawn[:, 0], feeds_end=drawn[:, 1])
    return replace(design, network=replace(network, pipes=pipes))


def is_shut(network: Network) -> Flags:
    """The devices whose ``status`` says that they are closed or stopped."""
    status = network.nodes["status"]
    shut = status.isin([each for each in status.dropna().unique() if str(each).lower() in SHUT])
    return shut.to_numpy() & network.is_kind(*DEVICES, "valve")


def inlet_legs(network: Network) -> Flags:
    """Shaped like ``Network.ends``."""
    return _as_drawn(network, network.pipes[["feeds_start", "feeds_end"]].to_numpy(bool))


def inlet_ids(network: Network, devices: Flags) -> np.ndarray:
    """By node: the pipes that feed each of these devices, in the form that ``inlet`` is read in."""
    found, ids = np.full(len(network.nodes), None, object), network.pipes["id"].to_numpy(object)
    for leg in np.flatnonzero(inlet_legs(network) & devices[network.ends]):
        node = network.ends.flat[leg]
        found[node] = ids[leg // 2] if found[node] is None else f"{found[node]}{AND}{ids[leg // 2]}"
    return found


def _as_drawn(network: Network, legs: Flags) -> Flags:
    legs = legs.reshape(-1, 2)
    return np.where(network.pipes["as_drawn"].to_numpy()[:, None], legs, legs[:, ::-1])


def _inlets(network: Network, node: Row, legs: Ints, problems: Problems) -> Flags:
    device, pipes = network.nodes.iloc[node], network.pipes.iloc[legs // 2]
    about = {"id": device["id"], "kind": device["kind"], "pipes": some(pipes["id"])}
    if isinstance(device["inlet"], str):
        named = (pipes["id"] == device["inlet"]).to_numpy()
        named = named if named.any() else (pipes["source_id"] == device["inlet"]).to_numpy()
        if named.sum() > 1:  # the device stands on the named line: it works as that was drawn
            named = named & ((legs % 2 == 1) == pipes["as_drawn"].to_numpy())
        named = named if named.any() else pipes["id"].isin(device["inlet"].split(AND)).to_numpy()
        if not named.any():
            problems.add("inlet_unknown", inlet=device["inlet"], **about)
        return named
    if len(legs) == 1:
        if device["kind"] == "pump":
            problems.add("pump_at_end", **about)
        return np.array([True])

    distance, source = _sources_beyond(network, node, legs)
    fed = np.isfinite(distance)
    if not fed.any():
        return (legs % 2 == 1) == pipes["as_drawn"].to_numpy()
    if device["kind"] == "break_tank" and (not fed.all() or device["demand_lps"] > 0):
        return fed
    first, second = np.argsort(distance)[:2]
    if fed[second] and device["kind"] != "valve":
        head = network.water_level_m[source]
        downhill = device["kind"] == "pump" and head[first] > head[second]
        if downhill and distance[first] <= BESIDE * distance[second]:
            downhill = not _consumes_beyond(network, node, legs[second])
        if downhill and tuple(network.nodes["kind"].iloc[source[[first, second]]]) == ("tank", "reservoir"):
            first = second
        elif device["kind"] == "fcv" and head[first] != head[second]:  # it can only throttle water that runs down
            first = first if head[first] > head[second] else second
        elif downhill or distance[first] > EQUAL * distance[second]:
            problems.add("inlet_ambiguous", **about)
    return np.arange(len(legs)) == first


def _consumes_beyond(network: Network, node: Row, leg: Row) -> bool:
    part = components(len(network.nodes), network.ends[~(network.ends == node).any(axis=1)])
    return bool((network.nodes["demand_lps"][part == part[network.ends.flat[leg ^ 1]]] > 0).any())


def _sources_beyond(network: Network, node: Row, legs: Ints) -> tuple[np.ndarray, Ints]:
    """For each leg, the distance to the nearest source that could feed the device through it, and that source."""
    device, length = network.nodes.iloc[node], network.plan.plan_length_m
    usable = (network.pipes["status"] != "closed").to_numpy() & ~(network.ends == node).any(axis=1)
    source = network.nodes["draws_from"].to_numpy()
    pumped = np.flatnonzero(source >= 0)
    edges = np.concatenate([network.ends[usable], np.column_stack([source[pumped], pumped])])
    lengths = np.concatenate([length[usable], np.zeros(len(pumped))])

    # Water does not climb to a valve or a tank unless it is pumped.
    sources = network.is_kind(*SOURCES)
    held = device["ground_m"] + device["setting"]
    needs = {"prv": held, "psv": held, "break_tank": network.water_level_m[node]}.get(device["kind"], -np.inf)
    high_enough = sources & (network.water_level_m > needs)
    lifted = network.is_kind("pump") & (device["kind"] != "pump")
    springs = (network.nodes["demand_lps"] < 0).to_numpy()
    far = network.ends.ravel()[legs ^ 1]
    for origins in (high_enough | lifted, sources, springs):
        distance, origin = nearest(len(network.nodes), edges, lengths, origins)
        if np.isfinite(distance[far]).any():
            break
    return distance[far] + length[legs // 2], origin[far]

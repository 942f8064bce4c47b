"""Distances along the chains of a network, for what is placed at a spacing."""

from __future__ import annotations

from bisect import bisect
from dataclasses import replace

import numpy as np
import pandas as pd

from rasante.model.arrays import Flags, Floats, Ints, Row
from rasante.model.network import Network
from rasante.topology.chains import cut_at_ties, find_chains

BESIDE_M = 2.0  # a valve keeps this far from a junction
PLACE = ["pipe", "chainage_m", "node", "reason"]


class Runs:
    """The chains of the chosen pipes, trunks first. Each ties in to the earlier ones only by its ends."""

    def __init__(self, network: Network, chosen: Flags) -> None:
        rows = np.flatnonzero(chosen)
        part = network if chosen.all() else network.only(rows)
        chains = cut_at_ties(part, find_chains(part), np.zeros(len(part.nodes), bool))
        self.chains = chains = replace(chains, pipe=rows[chains.pipe])
        length = network.plan.plan_length_m[chains.pipe]
        total = np.cumsum(length)
        self.leave = total - (total - length)[chains.start[:-1]][chains.chain]
        self.enter = self.leave - length
        self.passed = chains.nodes(network)
        self.entry = np.full(len(chosen), -1)
        self.entry[chains.pipe] = np.arange(len(rows))

    def __len__(self) -> int:
        return len(self.chains)

    def first_pipe(self, chain: Row) -> int:
        return int(self.chains.pipe[self.chains.start[chain]])

    def nodes(self, chain: Row) -> tuple[Ints, Floats]:
        """The nodes that a chain passes, ends included, and how far along it each is."""
        own = slice(self.chains.start[chain], self.chains.start[chain + 1])
        return np.append(self.passed[own, 0], self.passed[own, 1][-1]), np.append(0.0, self.leave[own])

    def stops(self, nodes: Flags, places: pd.DataFrame) -> list[list[float]]:
        """For each chain, the distances at which it meets these nodes and places."""
        chains = self.chains
        found: list[list[float]] = [[] for _ in range(len(chains))]
        for entry, side in zip(*np.nonzero(nodes[self.passed]), strict=True):
            found[chains.chain[entry]].append((self.enter, self.leave)[side][entry])
        for entry, along in zip(self.entry[places["pipe"].to_numpy(np.int64)], places["chainage_m"], strict=True):
            if entry >= 0:
                at = self.leave[entry] - along if chains.backward[entry] else self.enter[entry] + along
                found[chains.chain[entry]].append(at)
        return found

    def place(self, chain: Row, along: float, clear_m: float = 0.0) -> tuple[int, float, bool]:
        """The pipe and chainage, at least ``clear_m`` from a node, and whether the chain walks that pipe backward."""
        first, last = int(self.chains.start[chain]), int(self.chains.start[chain + 1]) - 1
        entry = bisect(self.leave, along, first, last)
        length = self.leave[entry] - self.enter[entry]
        clear = min(clear_m, length / 2)
        into = min(max(along - self.enter[entry], clear), length - clear)
        backward = bool(self.chains.backward[entry])
        return int(self.chains.pipe[entry]), length - into if backward else into, backward


def places(rows: list[tuple[int, float, str]]) -> pd.DataFrame:
    """Pipe, chainage and reason as a table of places that stand on no node."""
    table = pd.DataFrame(rows, columns=["pipe", "chainage_m", "reason"]).assign(node=-1)
    return table.astype({"pipe": np.int64, "chainage_m": float, "node": np.int64, "reason": object})[PLACE]

"""A circuit as the points and links that EPANET solves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rasante.hydraulics import epanet
from rasante.hydraulics.circuit import LINKS, Circuit, pump_curve
from rasante.hydraulics.equivalent import length_factor
from rasante.hydraulics.limits import least_pressure_m
from rasante.hydraulics.model_text import FORMULAS, model_text
from rasante.hydraulics.simulation import Simulation, State
from rasante.model.arrays import Flags, Floats, Ints
from rasante.model.basis import Basis
from rasante.topology.graph import components

DEEP_M = 1000.0  # a float valve draws in full at any pressure
STUB_M = 1e-3  # a link that only joins two points


@dataclass(frozen=True)
class Model:
    """Its first points are the circuit's. Its first links are the pipes, as drawn; then come the devices.

    ``points``: ``elevation_m``, ``demand_lps``, ``head_m`` (NaN unless fixed) and ``live``; over time also ``pattern``
    and ``tank``. ``links``: ``start``, ``end``, ``kind``, ``node`` (a device's, else -1), ``length_m``, ``bore_mm``,
    ``roughness``, ``k``, ``status``, ``setting`` (a head or a flow) and ``curve``.
    """

    points: pd.DataFrame
    links: pd.DataFrame
    floats: Ints  # the inlet and outlet of each break tank
    basis: Basis
    schedule: str = ""  # further sections of the text

    @classmethod
    def of(cls, circuit: Circuit, length_m: Floats, minor_loss_k: Floats, basis: Basis) -> Model:
        network = circuit.network
        points = {"elevation_m": np.nan_to_num(circuit.level_m)[circuit.node], "demand_lps": circuit.demand_lps}
        pipes = {
            "start": circuit.passable[:, 0], "end": circuit.passable[:, 1], "kind": "pipe", "node": -1,
            "length_m": np.where(network.pipes.get("stub", False), STUB_M, np.maximum(length_m, STUB_M)),
            "bore_mm": network.pipes["inner_diameter_mm"].to_numpy(float),
            "roughness": np.maximum(network.pipes[FORMULAS[basis.hydraulics.headloss][1]].to_numpy(float), 1e-9),
            "k": minor_loss_k, "status": circuit.status.to_numpy(object), "setting": np.nan, "curve": None,
        }  # fmt: skip
        links = pd.DataFrame(pipes)
        if len(devices := circuit.devices(*LINKS)):
            links = pd.concat([links, _devices(circuit, devices, links)], ignore_index=True)
        table = pd.DataFrame({**points, "head_m": circuit.fixed_head_m, "live": circuit.live})
        if basis.hydraulics.pressure_driven:
            # EPANET has one pressure for full supply, so a node that needs another is given a level to suit.
            table["elevation_m"] += np.nan_to_num(least_pressure_m(network, basis) - basis.pressure.min_m)[circuit.node]
            table.loc[circuit.working("break_tank")[:, 0], "elevation_m"] -= DEEP_M
        return cls(table, links, circuit.working("break_tank"), basis)

    @cached_property
    def ends(self) -> Ints:
        return self.links[["start", "end"]].to_numpy(np.int64)

    @cached_property
    def used_links(self) -> Ints:
        """A closed link leaks a little in EPANET, so it is there only if something could open it."""
        live = self.points["live"].to_numpy()[self.ends].all(axis=1)
        return np.flatnonzero(live & ((self.links["status"] != "closed").to_numpy() | bool(self.schedule)))

    @cached_property
    def used_points(self) -> Ints:
        """In EPANET's order: junctions, then reservoirs, then tanks."""
        used = np.flatnonzero(np.bincount(self.ends[self.used_links].ravel(), minlength=len(self.points)))
        rank = self.points["head_m"].notna().to_numpy().astype(int)
        if "tank" in self.points:
            rank += self.points["tank"].notna().to_numpy()
        return used[np.argsort(rank[used], kind="stable")]

    def only(self, points: Flags) -> Model:
        return replace(self, points=self.points.assign(live=self.points["live"] & points))

    def with_stubs(self, points: Ints, **columns: object) -> Model:
        """A new junction beside each of these points, after all the others."""
        new = len(self.points) + np.arange(len(points))
        added = self.points.iloc[points].assign(**{"head_m": np.nan, "demand_lps": 0.0, **columns})
        stubs = self.links.iloc[np.zeros(len(points), int)]
        stubs = stubs.assign(start=points, end=new, length_m=STUB_M, bore_mm=300.0, k=0.0, status="open")
        return self._grown(added, self.links, stubs)

    def tapped(self, pipe: Ints, part: Floats, elevation_m: Floats) -> tuple[Model, Ints]:
        """A new point on each pipe, ``part`` of the way from its start, and the link that leaves each point.

        A pipe keeps its row for the piece at its start.
        """
        order = np.lexsort((part, pipe))
        pipe, part, new = pipe[order], part[order].clip(0, 1), len(self.points) + order
        first, last = np.diff(pipe, prepend=-1) != 0, np.diff(pipe, append=-1) != 0
        share = np.where(last, 1.0, np.roll(part, -1)) - part
        links, pieces = self.links.copy(), self.links.iloc[pipe]
        pieces = pieces.assign(start=new, end=np.where(last, pieces["end"], np.roll(new, -1)))
        pieces = pieces.assign(length_m=np.maximum(pieces["length_m"] * share, STUB_M), k=pieces["k"] * share)
        rows = pipe[first]
        links.loc[rows, "end"] = new[first]
        links.loc[rows, "length_m"] = np.maximum(links["length_m"].to_numpy()[rows] * part[first], STUB_M)
        links.loc[rows, "k"] *= part[first]
        live = self.points["live"].to_numpy()[self.ends[pipe]].all(axis=1) & (pieces["status"] != "closed").to_numpy()
        back = np.argsort(order)
        added = pd.DataFrame({"elevation_m": elevation_m, "demand_lps": 0.0, "head_m": np.nan, "live": live[back]})
        return self._grown(added, links, pieces), len(links) + back

    def _grown(self, points: pd.DataFrame, links: pd.DataFrame, more: pd.DataFrame) -> Model:
        grown = pd.concat([self.points, points], ignore_index=True), pd.concat([links, more], ignore_index=True)
        return replace(self, points=grown[0], links=grown[1])

    def with_junction(self) -> Model:
        """EPANET refuses a model of water levels alone."""
        if self.points["head_m"].iloc[self.used_points].isna().any() or not len(self.used_points):
            return self
        return self.with_stubs(self.used_points[:1], **({"tank": None} if "tank" in self.points else {}))

    @contextmanager
    def simulation(self) -> Iterator[Simulation]:
        """Its states may have a point and a link more than the model."""
        model = self.with_junction()
        with epanet.opened(model_text(model)) as solver:
            yield _Corrected(solver, model)

    def solve(self) -> State:
        with self.simulation() as simulation:
            return simulation.balance()


def _devices(circuit: Circuit, devices: Ints, pipes: pd.DataFrame) -> pd.DataFrame:
    node = devices[:, 1]
    nodes = circuit.network.nodes.iloc[node]
    kind = nodes["kind"].to_numpy(object)
    return pipes.iloc[circuit.network.any_leg[node] // 2].assign(
        start=devices[:, 0],
        end=node,
        kind=np.where(np.isin(kind, ("check_valve", "valve")), "pipe", kind),
        node=node,
        length_m=STUB_M,
        k=0.0,
        status=np.select([circuit.shut[node], kind == "check_valve"], ["closed", "check"], "open"),
        setting=np.where(kind == "fcv", nodes["setting"], circuit.held_head_m[node]),
        curve=[pump_curve(each).tolist() if each["kind"] == "pump" else None for _, each in nodes.iterrows()],
    )


class _Corrected(Simulation):
    """EPANET has neither Colebrook nor float valves, so lengths and tank inflows are corrected until they settle."""

    def __init__(self, solver: epanet.Solver, model: Model) -> None:
        super().__init__(solver, model.ends, len(model.points), model.used_points, model.used_links)
        self.model, links = model, model.links
        self.length, self.bore, self.roughness = links[["length_m", "bore_mm", "roughness"]].to_numpy()[self.links].T
        self.stretch, self.setting = np.ones(len(self.links)), links["setting"].to_numpy()
        # A control may change a setting, and then only the head across a valve tells that it is overrun.
        self.fcv, self.psv = (np.flatnonzero((links["kind"] == k) & (not model.schedule)) for k in ("fcv", "psv"))
        self.reduces, self.lifts = (links["kind"].to_numpy()[self.links] == kind for kind in ("prv", "pump"))
        self.own_lps = model.points["demand_lps"].to_numpy()

    def _to_pass_lps(self, state: State) -> Floats:
        outlet = self.model.floats[:, 1]
        return np.maximum(self.own_lps[outlet] + self.extra_lps[outlet] - np.nan_to_num(state.drawn_lps[outlet]), 0)

    def adrift(self, state: State) -> bool:
        """A break tank whose water runs back to its own inlet asks for more in every round."""
        return not np.allclose(self._to_pass_lps(state), self.passed_lps[self.model.floats[:, 0]], 1e-4, 5e-3)

    def finished(self, state: State) -> State:
        """Where nothing draws, EPANET may shut a reducing valve and leave the zone below it at any head."""
        if state.is_open[self.links[self.reduces]].all():
            return state
        ends, is_open = self.ends[self.links], state.is_open[self.links]
        zone = components(len(state.head_m), ends[is_open])
        free = np.ones(zone.max() + 1, bool)
        free[zone[self.points[self.solver.junctions :]]] = free[zone[ends[self.lifts, 1]]] = False
        feeds = ~is_open & free[zone[ends[:, 1]]] & (zone[ends[:, 0]] != zone[ends[:, 1]])
        if not feeds.any():
            return state
        (inlet, outlet), setting = ends[feeds].T, self.solver.links(epanet.Code.EN_SETTING)[feeds]
        level = self.model.points["elevation_m"].to_numpy()[outlet]
        held, head = np.where(self.reduces[feeds] & (setting > 0), level + setting, np.inf), state.head_m
        for _ in inlet:  # one zone may feed the next
            most = np.full(len(free), np.nan)
            np.fmax.at(most, zone[outlet], np.minimum(head[inlet], held))
            head = np.where(most[zone] < head, most[zone], head)
        return replace(state, head_m=head)

    def correct(self, state: State) -> bool:
        inlet, wanted = self.model.floats[:, 0], self._to_pass_lps(state)
        exact = length_factor(state.flow_lps[self.links], self.bore, self.roughness, self.model.basis.hydraulics)
        same_lengths = np.abs(exact - self.stretch).max() < 2e-5
        if same_lengths and np.allclose(wanted, self.passed_lps[inlet], 1e-7, 1e-6):
            return True
        self.passed_lps[inlet] = wanted
        if not same_lengths:
            self.stretch = exact
            self.solver.set_lengths(self.length * exact)
        return False

    def overrun(self, state: State) -> Flags:
        flow, found = state.flow_lps, np.zeros(len(self.ends), bool)
        found[self.fcv] = flow[self.fcv] > self.setting[self.fcv] * 1.001 + 1e-3
        found[self.psv] = (flow[self.psv] > 1e-3) & (
            state.head_m[self.ends[self.psv, 0]] < self.setting[self.psv] - 0.01
        )
        return found

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from builder import along, local, node, pipe, rolling, rules

SOURCE = node("reservoir", (0, 0), head_m=160)
FALL = along((0, 130), (4000, 90))
STREET = {"role": "distribution", "dn": 160}


def test_a_plain_main_gets_no_line_valve_or_hydrant_unless_a_spacing_is_set(site):
    result = site.design([pipe((0, 0), (4000, 0))], [SOURCE, node("demand", (4000, 0), demand_lps=9)], FALL, cell=20)
    assert (len(result.line_valves), len(result.hydrants), len(result.drains), len(result.sectors)) == (0, 0, 0, 1)


@pytest.mark.parametrize(("dn", "kind", "bypass"), [(160, "gate", 0), (630, "butterfly", 100)])
def test_algeciras_cuts_a_main_every_1500_m_and_drains_each_sector(site, dn, kind, bypass):
    nodes = [SOURCE, node("demand", (2000, 0), demand_lps=4), node("demand", (4000, 0), demand_lps=9)]
    result = site.design([pipe((0, 0), (4000, 0), dn=dn)], nodes, FALL, cell=20, standard="algeciras")
    valves = result.line_valves
    assert sorted(local(valves)[:, 0]) == approx([4000 / 3, 8000 / 3])
    assert valves[["kind", "bypass_dn", "pn_bar"]].fillna(0).to_numpy().tolist() == [[kind, bypass, 16]] * 2
    sectors = result.sectors.iloc[np.argsort(result.sectors.bounds["minx"])]
    assert sectors["demand_lps"].tolist() == [0, 4, 9]
    assert sectors["demand_cut_off_lps"].tolist() == [13, 13, 9]
    assert sectors["valve_count"].tolist() == [2, 2, 1]
    assert sorted(sectors["drains"]) == sorted(result.drains["mark"])
    assert sectors["undrained_m3"].sum() < 0.002 * sectors["volume_m3"].sum()


def test_a_mark_removes_a_line_valve_and_says_so(site):
    marks = [node("no_valve", (505, 0))]
    result = site.design([pipe((0, 0), (1000, 0))], marks, FALL, line_valves={"max_spacing_m": 600})
    assert result.line_valves.empty
    assert rules(result, "line_valve_missing")["chainage_m"].tolist() == approx([500])


def test_the_engineers_valves_are_kept_and_suffice_where_they_meet_the_spacing(site):
    pipes = [pipe((0, 0), (1000, 0)), pipe((200, 0), (200, 90))]
    result = site.design(pipes, [node("valve", (450, 0))], FALL, line_valves={"max_spacing_m": 600})
    assert result.line_valves["reason"].tolist() == ["given"]


def test_a_zone_behind_a_reducing_valve_is_cut_off_with_the_main_that_feeds_it(site):
    nodes = [
        SOURCE,
        node("demand", (200, 0), demand_lps=1),
        node("prv", (400, 0), setting=30),
        node("demand", (600, 0), demand_lps=2),
    ]
    result = site.design([pipe((0, 0), (600, 0))], nodes, FALL)
    assert sorted(result.sectors["demand_cut_off_lps"]) == [2, 3]


def test_a_tank_keeps_its_zone_supplied_but_cannot_feed_back_through_a_pump(site):
    nodes = [
        SOURCE,
        node("valve", (100, 0)),
        node("demand", (200, 0), demand_lps=1),
        node("pump", (300, 0), duty_flow_lps=10, duty_head_m=20, inlet="in"),
        node("demand", (400, 0), demand_lps=2),
        node("tank", (500, 0), head_m=175),
    ]
    result = site.design([pipe((0, 0), (300, 0), id="in"), pipe((300, 0), (500, 0))], nodes, FALL)
    sectors = result.sectors.iloc[np.argsort(result.sectors.bounds["minx"])]
    assert sectors["demand_cut_off_lps"].tolist() == [1, 1, 2]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    from builder import Site

    random = np.random.default_rng(3)
    x, y = (np.cumsum([0, *random.uniform(60, 330, 5)]) for _ in range(2))
    pipes = [pipe((a, at), (b, at), **STREET) for at in y for a, b in pairwise(x)]
    pipes += [pipe((at, a), (at, b), **STREET) for at in x for a, b in pairwise(y) if a == 0 or random.random() < 0.5]
    pipes += [pipe((at, y[1]), (at, y[2]), **STREET) for at in x[1:2] + 20]
    pipes += [pipe((x[0] + 30, a), (x[0] + 30, b), **STREET) for a, b in pairwise(y[2:])]
    nodes = [SOURCE, *(node("demand", (a, b), demand_lps=0.25) for a in x[1:] for b in y)]
    return Site(tmp_path_factory.mktemp("town")).design(pipes, nodes, rolling(1, 3), cell=10, standard="algeciras")


def graph_with(result, layer):
    """The pipes in plan, with a vertex named by its mark for each feature of the layer."""
    graph = nx.MultiGraph()
    for row in result.pipes.itertuples():
        on = layer[layer["pipe_id"] == row.id].sort_values("chainage_m")
        stops = [
            (0, row.from_node),
            *zip(on["chainage_m"], on["mark"], strict=True),
            (row.geometry.length, row.to_node),
        ]
        for (a, u), (b, v) in pairwise(stops):
            graph.add_edge(u, v, weight=b - a)
    return graph


def test_shutting_a_sectors_valves_cuts_off_just_the_demand_that_it_states(town):
    graph, nodes = graph_with(town, town.line_valves), town.nodes.set_index("id")
    source, demand = nodes.index[nodes["kind"] == "reservoir"][0], nodes["demand_lps"].clip(0)
    assert (town.sectors["demand_cut_off_lps"] > town.sectors["demand_lps"]).any()
    # A sector at the source is shut off at its own outlet, which this graph does not have.
    for sector in town.sectors[~town.sectors["valves"].str.contains(source)].itertuples():
        shut = graph.copy()
        shut.remove_nodes_from(sector.valves.split(", "))
        fed = nx.node_connected_component(shut, source)
        assert demand[~demand.index.isin(fed)].sum() == approx(sector.demand_cut_off_lps)
    assert town.sectors["length_m"].sum() == approx(town.pipes["length_m"].sum(), rel=0.001)
    assert (town.sectors["drains"] != "").all()


def test_no_sector_of_a_town_runs_farther_than_the_spacing(town):
    assert town.sectors["length_m"].max() < 500 + 2 * 12
    assert len(town.line_valves) < 1.5 * len(town.pipes)


def test_no_point_of_a_street_is_more_than_half_the_spacing_from_a_hydrant(town):
    graph = graph_with(town, town.hydrants)
    distance = nx.multi_source_dijkstra_path_length(graph, set(town.hydrants["mark"]))
    assert max(distance[u] + distance[v] + w for u, v, w in graph.edges(data="weight")) <= 200.01
    assert len(town.hydrants) < 1.6 * town.pipes["length_m"].sum() / 200
    assert rules(town, "hydrant_missing").empty


def test_streets_too_small_for_hydrants_are_one_finding_with_its_clause(site):
    pipes = [pipe((0, 0), (300, 0), **STREET), *(pipe((x, 0), (x, 400), role="distribution", dn=90) for x in (90, 200))]
    result = site.design(pipes, [SOURCE], standard="algeciras")
    assert (local(result.hydrants)[:, 1] == approx(0, abs=1e-6)) and len(result.hydrants) == 2
    assert rules(result, "hydrant_missing")["clause"].tolist() == ["Algeciras supply standard, 4.4"]

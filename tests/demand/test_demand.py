import numpy as np
import pytest
import shapely
from fluids.friction import Colebrook
from pytest import approx

import rasante
from builder import ORIGIN, layer, local, node, pipe, rules

SOURCE = node("reservoir", (0, 0), head_m=150)
LINE = [pipe((0, 0), (1000, 0))]
FLAT = {"day_factor": 1}


def drawn(result):
    nodes = result.nodes[result.nodes["demand_lps"] > 0]
    return {(round(x), round(y)): q for (x, y, _), q in zip(local(nodes), nodes["demand_lps"], strict=True)}


def area(box, **fields):
    return {**fields, "geometry": shapely.box(*(np.tile(ORIGIN, 2) + box))}


def with_layers(site, pipes, nodes, layers, **basis):
    for name, features in layers.items():
        layer(features).to_file(site.folder / f"{name}.gpkg")
    return site.design(pipes, nodes, layers={name: str(site.folder / f"{name}.gpkg") for name in layers}, **basis)


def test_d1_a_town_by_its_day_and_hour_factors(site):
    town = node("demand", (1000, 0), population=1000, daily_m3=75000 / 365)
    factors = {"network_efficiency": 0.75, "safety_factor": 1.2, "day_factor": 2.5, "hour_factor": 1.8}
    end = site.design(LINE, [SOURCE, town], demand=factors).nodes.query("kind == 'demand'").iloc[0]
    assert end["mean_demand_lps"] * 86.4 * 365 == approx(236_800)
    assert end["demand_lps"] * 3.6 == approx(121.6, rel=1e-3)


def test_d2_fixtures_share_one_simultaneity(site):
    taps = [node("demand", (500, 0), fixtures=21), node("demand", (1000, 0), fixtures=49)]
    assert drawn(site.design(LINE, [SOURCE, *taps])) == approx(
        {(500, 0): 0.3 * 0.843, (1000, 0): 0.7 * 0.843}, rel=1e-3
    )


def test_d3_the_peak_factor_is_that_of_the_whole_zone(site):
    homes = [node("demand", (500, 0), dwellings=100), node("demand", (1000, 0), dwellings=400)]
    assert sum(drawn(site.design(LINE, [SOURCE, *homes])).values()) == approx(13.483, rel=1e-3)
    assert rasante.peak_flow_lps(1) == 3


def test_d4_connection_flows():
    assert rasante.connection_flow_lps(np.array([10, 30])) == approx([1.782, 2.773], rel=1e-3)
    assert rasante.connection_flow_lps(0.9, "hotel", 0.6) == approx(0.9)
    assert rasante.connection_flow_lps(25, "school") == approx(7)


def test_demand_along_a_pipe_goes_to_its_ends_but_not_to_the_source(site):
    pipes = [pipe((0, 0), (1000, 0), demand_lps=10), pipe((400, 0), (400, 200))]
    assert drawn(site.design(pipes, [SOURCE])) == approx({(400, 0): 7, (1000, 0): 3})


def test_polygons_are_shared_by_the_length_of_pipe_inside(site):
    pipes = [pipe((0, 0), (200, 0)), pipe((200, 0), (1000, 0)), pipe((200, 0), (200, 400))]
    zones = [
        area((400, -50, 800, 50), land_use="Industrial", floor_area_m2=10_000),
        area((150, 300, 250, 500), land_use="green"),
        area((900, 100, 1100, 120), dwellings=54, plot_m2=300),
        area((0, 5000, 10, 5010), id="far", population=9),
    ]
    result = with_layers(site, pipes, [SOURCE], {"demands": zones}, demand=FLAT)
    green = 2 * 18 / 86.4
    assert drawn(result) == approx({(200, 0): 0.5 + green / 8, (1000, 0): 0.5 + 1, (200, 400): green * 7 / 8}, rel=1e-4)
    assert "far" in rules(result, "demand_unreached")["message"].item()


def test_irrigation_is_drawn_in_its_hours(site):
    result = site.design(LINE, [SOURCE, node("demand", (1000, 0), irrigated_ha=48)], demand={"irrigation_hours": 8})
    assert drawn(result) == approx({(1000, 0): 48 * 18 / 8 / 3.6})


def test_an_unknown_land_use_is_refused_once(site):
    with pytest.raises(rasante.InputError, match=r"farm.*demand\.area_l_m2_d"):
        with_layers(site, LINE, [SOURCE], {"demands": [area((0, 0, 9, 9), land_use="farm")] * 2})


@pytest.mark.parametrize("seed", range(3))
def test_the_total_is_conserved(site, seed):
    random = np.random.default_rng(seed)
    pipes = [*LINE, *(pipe((x, 0), (x, 300), population=50, role="distribution") for x in random.uniform(50, 950, 4))]
    corners, people = random.uniform((0, -90), (900, 100), (20, 2)), random.integers(1, 500, 20)
    zones = [area((*xy, *(xy + 80)), population=n) for xy, n in zip(corners[:10], people[:10], strict=True)]
    homes = [node("x", xy, population=n) for xy, n in zip(corners[10:], people[10:], strict=True)]
    result = with_layers(site, pipes, [SOURCE], {"demands": zones, "connections": homes}, demand=FLAT)
    assert -result.nodes["demand_lps"].min() == approx((people.sum() + 200) * 0.2 / 86.4, rel=1e-4)


def test_d5_connections_and_meters_by_the_table_and_by_calculation(site):
    homes = [
        node("x", (100, 5), id="short", installed_lps=10),
        node("x", (200, 9), id="longer", installed_lps=10),
        node("x", (300, 150), id="far", installed_lps=10),
        node("x", (400, 5), id="fire", fire_lps=8, feed_bore_mm=70),
        node("x", (500, 5), id="tower", fire_lps=8, min_pressure_m=90),
    ]
    result = with_layers(site, LINE, [SOURCE], {"connections": homes})
    found = result.connections.set_index("id")
    assert found["dn"].to_dict() == approx(
        {"short": 50, "longer": 63, "far": 75, "fire": 90, "tower": np.nan}, nan_ok=True
    )
    assert found.loc["short", "meter_dn"] == 30  # 6.4 m³/h is just over what 25 mm carries
    speed = 1.782e-3 / (np.pi / 4 * 0.066**2)
    loss = (Colebrook(speed * 0.066 / 1.139e-6, 0.007 / 66) * 150 / 0.066 + 3) * speed**2 / 19.62
    assert found.loc["far", "headloss_m"] == approx(loss + 6.42 * (1.782 * 0.36) ** 2, rel=0.01)
    assert rules(result, "connection_size")["feature_id"].tolist() == ["tower"]


def test_b3_a_tank_for_eight_hours_of_its_peak(site):
    nodes = [node("tank", (0, 0), head_m=150), node("demand", (1000, 0), demand_lps=81)]
    assert site.design(LINE, nodes, tanks={"storage_h": 8}).tanks["required_m3"].item() == approx(2332.8)


def test_a_tank_stores_the_day_of_all_that_it_supplies_and_its_own_zones_fire(site):
    nodes = [
        node("tank", (0, 0), head_m=190, id="upper"),
        node("demand", (200, 0), daily_m3=100),
        node("tank", (500, 0), level_m=40, id="lower", diameter_m=2, max_level_m=41),
        node("hydrant", (700, 0)),
        node("demand", (1000, 0), daily_m3=300),
    ]
    result = site.design(LINE, nodes, fire={"flow_lps": 10, "duration_h": 2, "at_once": 1})
    assert result.tanks.set_index("id")["required_m3"].to_dict() == approx({"upper": 400, "lower": 372})
    assert result.tanks.set_index("id")["passed_on_m3"].to_dict() == approx({"upper": 300, "lower": 0})
    assert rules(result, "tank_volume")["value"].tolist() == approx([41 * np.pi])


def test_two_tanks_share_the_zone_of_a_third_as_they_share_its_inflow(site):
    pipes = [pipe((0, 0), (500, 0), id="a"), pipe((1000, 0), (500, 0), id="b"), pipe((500, 0), (500, 200), id="out")]
    nodes = [node("tank", (x, 0), head_m=head, id=name) for x, head, name in [(0, 152, "a"), (1000, 151, "b")]]
    nodes += [node("tank", (500, 0), head_m=150), node("demand", (500, 200), daily_m3=300)]
    result = site.design(pipes, nodes, cell=20)
    flow = result.pipes.set_index("source_id")["flow_lps"][["a", "b"]]
    assert result.tanks.set_index("id")["daily_m3"][["a", "b"]].tolist() == approx(list(300 * flow / flow.sum()))

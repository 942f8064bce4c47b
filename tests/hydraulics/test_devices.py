"""Pumps and valves, and what is said of a network that cannot be solved."""

import pytest
from pytest import approx

import rasante
from builder import along, cli, layer, node, pipe, rules
from solving import BARE, hazen_loss_m, heads, solve

HAZEN = {"headloss": "hazen_williams"}
MAIN = [pipe((0, 0), (2000, 0), id="main")]
SOURCE = node("reservoir", (0, 0), id="R", head_m=100)
TANK = node("tank", (2000, 0), id="T", head_m=40)
TAP = node("demand", (2000, 0), id="D", demand_lps=10)


def test_a_reducing_valve_holds_its_setting_above_the_laid_axis(site):
    nodes = [node("reservoir", (0, 0), head_m=200), node("prv", (1000, 0), id="V", setting=30), TAP]
    result = site.design(MAIN, nodes, pressure={"max_reduction": 0.5})
    valve = result.nodes.set_index("id").loc["V"]
    assert valve["head_m"] - valve["axis_m"] == approx(30, abs=0.001)
    assert valve["static_pressure_m"] == approx(30, abs=0.001)
    assert result.valves["state"].tolist() == ["active"]
    assert rules(result, "prv_reduction")["value"].tolist() == approx([1 - 30 / (200 - valve["axis_m"])])


def test_a_sustaining_valve_holds_the_pressure_before_it():
    result = solve(MAIN, [SOURCE, node("psv", (1000, 0), setting=90), TANK], hydraulics=HAZEN)
    assert result.valves["pressure_in_m"][0] == approx(90)
    assert hazen_loss_m(result.valves["flow_lps"][0], 1000) == approx(10, rel=0.001)


def test_a_flow_control_valve_holds_its_flow():
    result = solve(MAIN, [SOURCE, node("fcv", (500, 0), setting=12), TANK], hydraulics=HAZEN)
    assert result.pipes["flow_lps"].tolist() == approx([12, 12], abs=0.001)
    assert result.valves["headloss_m"][0] == approx(60 - hazen_loss_m(12, 2000), abs=0.02)


def test_pumps_in_parallel_share_a_duty_and_report_their_suction():
    duty = {"duty_flow_lps": 10, "duty_head_m": 50 + hazen_loss_m(20, 2000), "npsh_required_m": 5}
    nodes = [node("reservoir", (0, 0), head_m=0), node("pump", (300, 0), parallel=2, elevation_m=3, **duty)]
    result = solve(MAIN, [*nodes, node("tank", (2000, 0), head_m=50)], hydraulics=HAZEN, pumps={"hours_per_day": 12})
    pump = result.pumps.iloc[0]
    assert pump["flow_lps"] == approx(20, abs=0.02)
    assert pump["yearly_kwh"] == approx(9.81 * 0.020 * duty["duty_head_m"] / 0.75 / 0.9 * 12 * 365, rel=0.002)
    assert pump["npsh_margin_m"] == approx(10.33 - 0.24 - 3 - hazen_loss_m(20, 300) - 5, abs=0.02)
    assert len(rules(result, "pump_cavitation")) == 1


def test_a_pump_that_cannot_lift_is_told_the_head_that_it_needs():
    pump = node("pump", (0, 0), id="P", duty_flow_lps=10, duty_head_m=30, wanted_flow_lps=10)
    result = solve(MAIN, [SOURCE, pump, node("tank", (2000, 0), head_m=160)], hydraulics=HAZEN)
    found = rules(result, "pump_idle").iloc[0]
    assert (found["feature_id"], found["value"], found["limit"]) == ("P", approx(60, abs=0.01), approx(40))
    assert result.pumps["needed_head_m"][0] == approx(60 + hazen_loss_m(10, 2000), abs=0.01)


def test_a_booster_needs_the_head_that_serves_its_demands():
    pump = node("pump", (0, 0), duty_flow_lps=10, duty_head_m=80, wanted_flow_lps=10)
    result = solve(MAIN, [SOURCE, pump, {**TAP, "elevation_m": 130}], hydraulics=HAZEN)
    assert result.pumps["needed_head_m"][0] == approx(30 + 10 + hazen_loss_m(10, 2000), abs=0.01)


@pytest.mark.parametrize(
    ("device", "says"),
    [
        (node("valve", (1000, 0), status="closed"), "is closed"),
        (node("check_valve", (1000, 0), inlet="far"), "only the other way"),
        (node("fcv", (1000, 0), setting=4), "set to 4 l/s"),
        (node("psv", (1000, 0), setting=99), "cannot keep 99 m"),
    ],
)
def test_a_demand_that_a_device_cuts_off_is_explained_and_the_rest_is_solved(device, says):
    pipes = [pipe((0, 0), (1000, 0)), pipe((1000, 0), (2000, 0), id="far"), pipe((0, 0), (0, 500))]
    nodes = [SOURCE, {**device, "id": "V"}, TAP, node("demand", (0, 500), id="E", demand_lps=5)]
    result = solve(pipes, nodes, hydraulics=HAZEN)
    (blocked,) = rules(result, "supply_blocked").itertuples()
    assert (blocked.feature_id, blocked.value) == ("V", 10)
    assert says in blocked.message
    assert heads(result).isna()["D"]
    assert heads(result)["E"] == approx(100 - hazen_loss_m(5, 500), abs=0.005)


def test_demand_falls_with_the_square_root_of_pressure():
    result = solve(MAIN, [SOURCE, {**TAP, "elevation_m": 94}], hydraulics={**HAZEN, "pressure_driven": True})
    tap = result.nodes.set_index("id").loc["D"]
    assert tap["demand_lps"] == approx(10 * (tap["pressure_m"] / 10) ** 0.5, rel=0.001)
    assert tap["pressure_m"] == approx(6 - hazen_loss_m(tap["demand_lps"], 2000), abs=0.005)
    assert rules(result, "demand_unmet")["value"].tolist() == approx([10 - tap["demand_lps"]])


@pytest.mark.parametrize("way", [1, -1])
def test_the_summit_that_controls_a_gravity_main_is_not_the_one_under_most_suction(site, way):
    ground = along((0, 100), (300, 80), (600, 97), (900, 60), (1500, 80), (2000, 30))
    main = [pipe(*[(0, 0), (2000, 0)][::way], minor_loss_k=0, **BARE)]
    result = site.design(main, [{**SOURCE, "head_m": 101}, TANK], ground, hydraulics=HAZEN)
    (summit,) = rules(result, "controlling_summit").itertuples()
    assert summit.chainage_m == approx(600, abs=6)
    assert result.profile["chainage_m"][result.profile["pressure_m"].idxmin()] == approx(1500, abs=6)
    top = result.profile["axis_m"][result.profile["chainage_m"].between(500, 700)].max()
    assert hazen_loss_m(summit.value, 601) == approx(101 - top, rel=0.02)


def test_a_summit_above_the_source_lets_nothing_through():
    result = solve(MAIN, [SOURCE, node("junction", (900, 0), elevation_m=103), TANK])
    assert rules(result, "controlling_summit")["value"].tolist() == [0]


def test_solve_says_when_it_lacks_a_level(site):
    main = layer([{**MAIN[0], **BARE}])
    assert len(rules(rasante.solve(main, nodes=layer([SOURCE, TAP])), "level_unknown")) == 1
    with pytest.raises(rasante.InputError, match="ground level of V"):
        rasante.solve(main, nodes=layer([SOURCE, TAP, node("prv", (500, 0), id="V", setting=20)]))
    out = site.folder / "out.gpkg"
    run = cli("solve", site.project(MAIN, [SOURCE, TAP]), "--terrain", site.terrain(MAIN, 60.0), "--out", out)
    tap = rasante.read_result(out).nodes.set_index("id").loc["D"]
    assert (run.exit_code, tap["head_m"] - tap["pressure_m"]) == (0, approx(60))


@pytest.mark.parametrize(("spring_lps", "short"), [(12, []), (7, [3])])
def test_a_spring_runs_freely_into_a_break_tank(site, spring_lps, short):
    nodes = [node("demand", (0, 0), id="S", demand_lps=-spring_lps), node("break_tank", (1000, 0), head_m=80), TAP]
    result = site.design([{**MAIN[0], **BARE, "minor_loss_k": 0}], nodes, along((0, 110), (2000, 50)), hydraulics=HAZEN)
    assert heads(result)["S"] == approx(80 + hazen_loss_m(spring_lps, 1000), abs=0.01)
    assert rules(result, "disconnected").empty
    assert rules(result, "tank_not_filled")["value"].tolist() == approx(short, abs=0.001)


def test_a_break_tank_behind_too_tight_a_valve_runs_dry():
    nodes = [SOURCE, node("fcv", (500, 0), setting=4), node("break_tank", (1000, 0), head_m=50), TAP]
    assert len(rules(solve(MAIN, nodes), "tank_not_filled")) == 1


def test_a_booster_just_below_its_tank_still_lifts_from_the_reservoir(site):
    booster = node("pump", (1900, 0), duty_flow_lps=20, duty_head_m=30)
    result = site.design(
        MAIN, [SOURCE, booster, node("tank", (2000, 0), id="T", head_m=125)], along((0, 80), (2000, 60))
    )
    assert result.nodes.set_index("id")["demand_lps"]["T"] > 15


def test_a_still_zone_between_two_reducing_valves_stands_at_the_setting_of_the_one_that_feeds_it():
    ring = [pipe((0, 0), (900, 0), id="in"), pipe((900, 0), (900, 900), id="zone"), pipe((900, 900), (0, 0))]
    valves = [node("prv", (900, 0), id="A", inlet="in", setting=30), node("prv", (900, 900), inlet="zone", setting=40)]
    result = solve(ring, [SOURCE, *valves], hydraulics=HAZEN)
    assert heads(result)["A"] == approx(30, abs=0.01)


def test_a_break_tank_that_feeds_its_own_inlet_is_not_given_flows():
    pipes = [pipe((0, 0), (500, 0)), pipe((500, 0), (900, 0), id="in"), pipe((900, 0), (900, 400), (500, 0))]
    tank = node("break_tank", (900, 0), id="B", inlet="in", head_m=60)
    nodes = [SOURCE, node("fcv", (200, 0), setting=2), tank, node("demand", (500, 0), demand_lps=10)]
    result = solve(pipes, nodes, hydraulics=HAZEN)
    assert result.pipes["flow_lps"].isna().all()
    assert "B" in rules(result, "unbalanced")["message"].iloc[0]

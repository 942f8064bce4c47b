"""Scenarios and their envelope, fire flow, and the extended period."""

import numpy as np
import pytest
from pytest import approx

import rasante
from builder import node, pipe, rules
from solving import hazen_loss_m, solve, wntr_run

HAZEN = {"headloss": "hazen_williams"}
MAIN = [pipe((0, 0), (1000, 0), id="main")]
SOURCE = node("reservoir", (0, 0), id="R", head_m=150)
TAP = node("demand", (1000, 0), id="D", demand_lps=10)


def test_the_envelope_drives_the_class_check_and_the_thrust(site):
    plain = site.design(MAIN, [SOURCE, TAP])
    raised = site.design(MAIN, [SOURCE, TAP], scenarios={"flood": {"heads_m": {"R": 290}}})
    assert rules(plain, "pressure_class").empty
    assert rules(raised, "pressure_class")["value"].max() == approx(
        (290 - raised.profile["axis_m"].min()) / 10.194, abs=0.01
    )
    assert raised.thrust_blocks["pressure_bar"].min() > 18 > plain.thrust_blocks["pressure_bar"].max()


def test_a_pipe_whose_flow_reverses_is_laid_at_the_steeper_slope_both_ways(site):
    pipes = [*MAIN, pipe((1000, 0), (2500, 0), id="to_tank")]
    nodes = [SOURCE, TAP, node("tank", (2500, 0), head_m=148)]
    result = site.design(pipes, nodes, scenarios={"peak": {"factor": 12}})
    assert result.pipes.set_index("id")["reverses"].to_dict() == {"main": 0, "to_tank": 1}
    slopes = {
        name: np.abs(np.diff(rows["axis_m"]) / np.diff(rows["chainage_m"]))
        for name, rows in result.profile.groupby("pipe_id")
    }
    assert slopes["to_tank"].min() > 0.00399
    assert slopes["main"].min() < 0.0021
    assert rules(result, "slope_min").empty


def test_each_node_is_faulted_once_for_its_worst_scenario():
    cases = {"double": {"factor": 2}, "triple": {"factor": 3}, "repair": {"closed": ["main"]}}
    result = solve(MAIN, [SOURCE, {**TAP, "elevation_m": 135}], scenarios=cases, hydraulics=HAZEN)
    (low,) = rules(result, "pressure_min").itertuples()
    assert "triple" in low.message
    assert low.value == approx(15 - hazen_loss_m(30, 1000), abs=0.02)
    assert "repair" in rules(result, "disconnected")["message"].item()


@pytest.mark.parametrize(
    ("basis", "says"),
    [
        ({"scenarios": {"a": {"closed": ["nope"]}}}, "scenarios.a.closed names nope"),
        ({"scenarios": {"a": {"shift": 7}}}, "shift '7'"),
        ({"scenarios": {"a": {"column": "summer"}}}, "no column 'summer'"),
        ({"extended": {"run": True, "controls": ["LINK x CLOSED AT TIME 2"]}}, "names x"),
        ({"extended": {"run": True, "controls": ["LINK main SHUTS AT TIME 2"]}}, "LINK main SHUTS AT TIME 2"),
        ({"extended": {"run": True, "rules": ["RULE 1\nIF SYSTEM MOON = 3\nTHEN PIPE main STATUS IS CLOSED"]}}, "MOON"),
    ],
)
def test_a_basis_that_names_what_is_not_there_is_refused(basis, says):
    with pytest.raises(rasante.InputError, match=says):
        solve(MAIN, [SOURCE, TAP], **basis)


def test_a_hydrant_s_residual_pressure_and_available_flow():
    nodes = [{**SOURCE, "head_m": 50}, node("hydrant", (400, 0), id="H"), {**TAP, "elevation_m": 20}]
    (found,) = solve(MAIN, nodes, fire={"run": True, "flow_lps": 20}, hydraulics=HAZEN).fire_flow.itertuples()
    assert found.residual_m == approx(50 - hazen_loss_m(30, 400), abs=0.01)
    assert (found.limited_by, found.passes) == ("D", 1)
    assert hazen_loss_m(10 + found.available_lps, 400) + hazen_loss_m(10, 600) == approx(50 - 20 - 15, rel=0.003)


def test_algeciras_limits_pressure_where_there_are_consumers_and_not_in_a_main_that_only_fills_a_tank():
    pump = node("pump", (0, 0), duty_flow_lps=10, duty_head_m=125)
    nodes = [node("reservoir", (0, 0), head_m=0), pump, node("tank", (1000, 0), head_m=120, elevation_m=118)]
    rising = [pipe((0, 0), (1000, 0))]
    assert rules(solve(rising, nodes, standard="algeciras"), "pressure_max").empty
    tapped = solve(rising, [*nodes, node("demand", (500, 0), demand_lps=1, elevation_m=60)], standard="algeciras")
    assert rules(tapped, "pressure_max")["value"].tolist() == approx([120 + hazen_loss_m(10, 1000)], abs=0.3)
    anywhere = solve(rising, nodes, scenarios={"still": {"max_pressure_m": 80}})
    assert len(rules(anywhere, "pressure_max")) == 1


def test_the_algeciras_standard_tries_its_three_cases_at_the_hydrants_that_it_places(site):
    street = [pipe((0, 0), (1000, 0), role="distribution", dn=160, minor_loss_k=0, hazen_c=130, inner_diameter_mm=150)]
    result = site.design(street, [{**SOURCE, "head_m": 185}, TAP], standard="algeciras", hydraulics=HAZEN)
    assert result.scenarios["scenario"].tolist() == ["design", "no_demand", "peak"]
    assert rules(result, "pressure_max")["value"].tolist() == approx([86.1], abs=0.1)
    fires = (
        result.fire_flow.set_index("id").join(result.hydrants.set_index("id")["chainage_m"]).sort_values("chainage_m")
    )
    assert len(fires) == len(result.hydrants) > 3
    near, far = fires["chainage_m"].iloc[-2:]
    assert fires["with_hydrants"].iloc[-1] == fires.index[-2]
    lost = hazen_loss_m(10 + 2 * 16.67, near) + hazen_loss_m(10 + 16.67, far - near)
    assert fires["residual_m"].iloc[-1] == approx(85 - lost, abs=0.05)
    # It has far more than 1.5 bar, but less than three quarters of the design pressure is left.
    assert (fires["passes"].iloc[0], fires["passes"].iloc[-1]) == (1, 0)


def test_a_tank_empties_by_its_pattern_and_water_ages_on_its_way():
    tank = node("tank", (0, 0), id="T", elevation_m=50, level_m=4, diameter_m=10)
    extended = {"run": True, "duration_h": 12, "pattern": "day"}
    result = solve(MAIN, [tank, TAP], extended=extended, patterns={"day": [0.5, 1.5]})
    level = result.period_nodes.query("node_id == 'T'").set_index("time_h")["level_m"]
    assert level[[0, 1, 2, 8]].tolist() == approx(4 - np.array([0, 18, 72, 288]) / (25 * np.pi), abs=0.001)
    empty_h = 8 + (100 * np.pi - 288 - 18) / 54 + 1
    assert rules(result, "tank_empty")["value"].tolist() == approx([empty_h], abs=0.01)
    assert result.period_nodes.query("node_id == 'D' and time_h > 10")["pressure_m"].isna().all()

    steady = solve(MAIN, [SOURCE, TAP], extended={"run": True, "duration_h": 3})
    assert steady.nodes.set_index("id")["max_age_h"]["D"] == approx(1000 * np.pi * 0.075**2 / 36, rel=0.02)


def test_controls_cycle_a_pump_as_they_do_in_epanet(tmp_path):
    pipes = [*MAIN, pipe((1000, 0), (1500, 0))]
    nodes = [
        node("reservoir", (0, 0), head_m=0),
        node("pump", (0, 0), id="Bomba nº 1", duty_flow_lps=20, duty_head_m=60, status="closed"),
        node("tank", (1000, 0), id="Depósito", elevation_m=50, level_m=2, max_level_m=4, diameter_m=8),
        node("break_tank", (1200, 0), head_m=30),
        node("demand", (1500, 0), demand_lps=8),
    ]
    controls = ['LINK "Bomba nº 1" OPEN IF NODE Depósito BELOW 1']
    rule = 'RULE full\nIF TANK Depósito LEVEL ABOVE 3.5\nTHEN PUMP "Bomba nº 1" STATUS IS CLOSED'
    result = solve(pipes, nodes, hydraulics=HAZEN, extended={"run": True, "controls": controls, "rules": [rule]})
    level = result.period_nodes.query("kind == 'tank'")["level_m"]
    assert 1 <= level.min() < 1.5 and 3 < level.max() < 3.6
    pumped_m3 = 8 * 86.4 + (level.iloc[-1] - 2) * 16 * np.pi
    assert result.pumps["yearly_kwh"][0] == approx(365 * pumped_m3 * 9.81 * 61 / 3600 / 0.675, rel=0.04)

    rasante.export(rasante.read_result(result.write(tmp_path / "out.gpkg")), "inp", tmp_path / "model.inp")
    assert wntr_run(tmp_path / "model.inp", 24).node["pressure"]["Deposito"].tolist() == approx(
        level.tolist(), abs=0.01
    )

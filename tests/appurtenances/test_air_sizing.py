from math import asin, pi, radians, sqrt

import numpy as np
import pytest
from fluids.friction import Colebrook
from pytest import approx
from scipy.optimize import brentq

import rasante
from builder import along, local, node, pipe, rules
from rasante.api.appurtenances import air_valve
from rasante.appurtenances.air_flow import air_mass_flow_kgs, sweeping_velocity_ms
from rasante.appurtenances.workings import air_valve_workings, drain_workings
from rasante.model.basis import Basis

SEA_PA, BORE = 101325, 0.2363
LINE = [pipe((0, 0), (1000, 0))]
HILL = along((0, 100), (400, 130), (900, 90), (1000, 92))


def ends(demand_lps=30, head_m=170, length=1000):
    return [node("reservoir", (0, 0), head_m=head_m), node("demand", (length, 0), demand_lps=demand_lps)]


def of(result, reason):
    return result.air_valves[result.air_valves["reason"] == reason]


def gravity_lps(fall_m, length_m, bore=BORE, exit_k=1.0):
    """Darcy-Weisbach with the Colebrook factor of the fluids library."""

    def spare(v):
        return fall_m - (exit_k + Colebrook(v * bore / 1.139e-6, 3e-6 / bore) * length_m / bore) * v**2 / 19.62

    return 1000 * brentq(spare, 0.05, 50) * pi / 4 * bore**2


@pytest.mark.parametrize(
    ("orifice", "out", "into", "choked"),
    [
        (25, 0.051, 0.065, 0.068),
        (50, 0.205, 0.260, 0.271),
        (80, 0.525, 0.666, 0.693),
        (100, 0.821, 1.040, 1.083),
        (150, 1.847, 2.341, 2.436),
        (200, 3.284, 4.162, 4.331),
    ],
)
def test_free_air_through_an_orifice_follows_nozzle_theory(orifice, out, into, choked):
    cases = [(SEA_PA + 13_800, SEA_PA), (SEA_PA, SEA_PA - 34_500), (SEA_PA, 10_000)]
    flows = [air_mass_flow_kgs(orifice, up, down, 0.7) / 1.225 for up, down in cases]
    assert flows == approx([out, into, choked], abs=0.0006, rel=0.001)


@pytest.mark.parametrize(("inches", "psi", "scfm"), [(1, 2, 111.9), (0.125, 100, 18.2)])
def test_the_orifice_law_agrees_with_the_customary_us_formula(inches, psi, scfm):
    mass = air_mass_flow_kgs(25.4 * inches, SEA_PA + 6894.76 * psi, SEA_PA, 0.7)
    assert mass / 1.2226 * 2118.88 == approx(scfm, rel=0.015)


def test_the_sweeping_velocity_is_escarameias():
    numbers = [sweeping_velocity_ms(1 / 9.81, radians(angle)) for angle in (1, 2, 5, 10, 20, 45)]
    assert numbers == approx([0.75, 0.79, 0.85, 0.93, 1.03, 1.19], abs=0.006)
    assert sweeping_velocity_ms(1.0, radians(2)) == approx(2.5, abs=0.05)


def test_x5_filling_an_8_inch_pipe_at_the_makers_velocity():
    assert 3.6 * air_valve(207.1, 0, 100)["filling_lps"] == approx(36.38, rel=0.001)


def test_each_case_can_govern():
    no_burst = {"air_valves.burst_fraction": 0}
    assert air_valve(600, 0, 500)["governing_case"] == "filling"
    assert air_valve(600, 40, 500, drain_dn=300, basis=no_burst)["governing_case"] == "draining"
    assert air_valve(600, 40, 500, drain_dn=300)["governing_case"] == "burst"
    assert air_valve(300, 0, 500, flow_lps=200, pressure_m=2)["governing_case"] == "release"


def test_thin_air_at_altitude_is_let_in_faster_but_a_low_vacuum_needs_more():
    sea = air_valve(400, 30, 500)["burst_needs_mm"]
    assert air_valve(400, 30, 500, altitude_m=3000)["burst_needs_mm"] < sea
    assert air_valve(400, 30, 500, basis={"air_valves.vacuum_kpa": 5})["burst_needs_mm"] > 1.3 * sea


def test_a_main_too_large_for_one_valve_gets_several():
    valve = air_valve(2500, 100, 500)
    assert valve["dn"] == 300 and valve["count"] > 1
    assert (valve["count"] - 1) * 300**2 < valve["burst_needs_mm"] ** 2 <= valve["count"] * 300**2


@pytest.mark.parametrize("arguments", [(0, 1, 10), (200, -1, 10), (200, 20, 10), (0.2, 1, 10), ("a", 1, 10)])
def test_an_impossible_pipe_is_refused(arguments):
    with pytest.raises(rasante.InputError):
        air_valve(*arguments)


def test_a_summit_admits_what_its_steeper_leg_loses_after_a_burst(site):
    result = site.design(LINE, ends(), HILL)
    (valve,) = of(result, "high_point").itertuples()
    assert gravity_lps(40, 501.6) * 0.92 < valve.burst_lps < gravity_lps(40, 501.6) * 1.02
    assert (valve.governing_case, valve.kind, valve.need, valve.pn_bar) == ("burst", "combination", "required", 10)
    admitted = [air_mass_flow_kgs(dn, 99_780, 99_780 - 34_500, 0.6) / 1.206 for dn in (50, valve.dn)]
    assert admitted[0] < valve.burst_lps / 1000 < admitted[1]
    assert valve.release_lps == approx(0.6)
    assert valve.draining_lps == approx(result.drains["flow_lps"].max())
    for language in ("en", "es"):
        lines = [line.text(language) for line in air_valve_workings(valve._asdict() | {"axis_m": 129}, Basis())]
        assert f"{valve.burst_lps:.2f} l/s" in lines[2] and "DN80" in lines[-2]
        drain = result.drains.iloc[0]
        assert f"{drain['flow_lps']:.1f} l/s" in drain_workings(drain, Basis())[0].text(language)


def test_a_thin_wall_lowers_the_vacuum_that_is_allowed(site):
    result = site.design([pipe((0, 0), (1000, 0), pressure_class="PN12.5")], ends(), HILL)
    assert of(result, "high_point")["vacuum_kpa"].tolist() == [approx(55 / 2, abs=0.5)]


def test_a_valve_on_an_even_slope_is_not_sized_for_the_water_that_passes_it(site):
    nodes = [node("reservoir", (0, 0), head_m=230), node("break_tank", (2400, 0), demand_lps=30)]
    result = site.design([pipe((0, 0), (2400, 0))], nodes, along((0, 220), (2400, 100)))
    valves = of(result, "spacing")
    assert valves["kind"].tolist() == ["air_release", "combination", "air_release"]
    assert valves["inflow_orifice_mm"].tolist() == [0, 25, 0]
    assert valves["burst_lps"].iloc[1] == approx(0, abs=1)


@pytest.mark.parametrize(
    ("velocity", "air", "need", "kind"),
    [(0.9, "stays", "required", "combination"), (1.1, "swept", "advisory", "air_vacuum")],
)
def test_a_valve_where_a_descent_steepens_is_advisory_once_the_flow_sweeps_air_past_it(site, velocity, air, need, kind):
    needed = 1.1 * (0.61 + 0.56 * sqrt(0.1)) * sqrt(9.81 * BORE)
    demand = 1000 * velocity * needed * pi / 4 * BORE**2
    result = site.design([pipe((0, 0), (550, 0))], ends(demand, length=550), along((0, 150), (250, 147), (550, 117)))
    assert of(result, "descent_steepens")[["air", "need", "kind"]].to_numpy().tolist() == [[air, need, kind]]
    assert result.descents["air"].iloc[-1] == air
    assert result.descents["sweeping_velocity_ms"].max() == approx(sweeping_velocity_ms(BORE, asin(0.0995)), rel=0.01)
    assert result.descents["fall_m"].sum() == approx(33, abs=0.3)


def test_the_required_valves_alone_keep_the_spacing(site):
    result = site.design(LINE, ends(), along((0, 100), (450, 140), (1000, 146)))
    assert result.air_valves[["reason", "need"]].to_numpy().tolist() == [["climb_flattens", "required"]]


def test_outlets_of_pumps_and_tanks_get_advisory_valves_that_a_standard_can_require(site):
    nodes = [
        node("reservoir", (0, 0), head_m=100),
        node("pump", (0, 0), duty_flow_lps=30, duty_head_m=35),
        node("tank", (400, 0), level_m=3),
        node("demand", (800, 0), demand_lps=20),
    ]
    pipes = [pipe((0, 0), (800, 0))]
    result = site.design(pipes, nodes, HILL)
    assert local(of(result, "pump_outlet"))[:, 0] == approx([1])
    assert local(of(result, "tank_outlet"))[:, 0] == approx([401])
    assert set(result.air_valves["need"]) == {"advisory"}
    assert of(site.design(pipes, nodes, HILL, standard="algeciras"), "tank_outlet")["need"].tolist() == ["required"]
    struck = site.design(pipes, [*nodes, node("no_air_valve", (405, 0))], HILL)
    assert of(struck, "tank_outlet").empty and rules(struck, "air_valve_missing").empty


def test_a_valve_with_too_little_pressure_to_seal_is_noted(site):
    result = site.design(LINE, ends(1, head_m=130), HILL)
    assert rules(result, "air_valve_seal")["value"].tolist() == [approx(1.2, abs=0.4)]


def test_an_anti_slam_valve_lets_air_out_no_faster_than_filling_needs(site):
    valve = of(site.design(LINE, ends(), HILL, air_valves={"anti_slam": True}), "high_point").iloc[0]
    assert valve["outflow_orifice_mm"] == np.ceil(valve["filling_needs_mm"]) < valve["inflow_orifice_mm"]

import numpy as np
import pytest
from pytest import approx

from builder import along, local, node, pipe, rolling, rules
from reference import AIR_VALVE, DRAIN, PRICE, axes, cost_of, free_optimum, ground_at, sampled

ROUTE = [pipe((0, 0), (1500, 130), (4000, 0))]


def whole_metres(x, y):
    return rolling(3, 6, 0, 5)(x, y).round()


@pytest.mark.parametrize(
    ("ground", "cell", "breaks_per_km"),
    [
        (100.0, 10.0, 5),
        (rolling(1, 0.3), 5.0, 20),
        (rolling(2), 5.0, 50),
        (whole_metres, 30.0, 50),
        (rolling(4, 40, 0.3, 4), 30.0, 50),
    ],
    ids=["plain", "nearly level", "rolling", "whole metres", "mountains"],
)
def test_few_straight_grades_cost_within_a_quarter_of_the_free_optimum(site, ground, cell, breaks_per_km):
    ((_, chainage, xyz),) = axes(site.design(ROUTE, ground=ground, cell=cell))
    at, fine = sampled(chainage, xyz, 0.5)
    cost = cost_of(at, ground_at(site.dem, fine[:, :2]) - 1.125, fine[:, 2], xyz[:, 2])
    at, stations = sampled(chainage, xyz, 5.0)
    assert cost <= 1.25 * free_optimum(at, ground_at(site.dem, stations[:, :2]) - 1.125)
    assert len(xyz) - 3 <= breaks_per_km * chainage[-1] / 1000


def test_level_ground_gets_the_sawtooth_that_balances_digging_against_valves(site):
    """A tooth L long is L r f / (r + f) deep, so the cheapest has L² = 2 valves (r + f) / (price r f)."""
    tooth = np.sqrt(2 * (AIR_VALVE + DRAIN) * 0.006 / (PRICE * 0.002 * 0.004))
    ((_, chainage, xyz),) = axes(site.design([pipe((0, 0), (6000, 0))], cell=20.0))
    slope = np.diff(xyz[:, 2]) / np.diff(chainage)
    summits = chainage[1:-1][(slope[:-1] > 0) & (slope[1:] < 0)]
    assert np.diff(summits).mean() == approx(tooth, rel=0.1)
    assert slope[slope > 0] == approx(0.002, rel=0.15)
    assert slope[slope < 0] == approx(-0.004, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_a_pipe_that_may_be_level_still_falls_at_its_minimum_slope(site, seed):
    limits = {"min_rising": 0.0, "min_falling": 0.01}
    ((_, chainage, xyz),) = axes(site.design(ROUTE, ground=rolling(seed, 3, 0, 5), cell=30.0, slope=limits))
    slope = np.diff(xyz[:, 2]) / np.diff(chainage)
    assert ((slope > -1e-6) | (slope < -0.00999)).all()


def test_an_even_slope_is_one_grade_at_the_minimum_cover(site):
    result = site.design([pipe((0, 0), (3000, 0))], ground=lambda x, y: 200 - 0.02 * x, cover={"min_m": 1.3})
    assert len(local(result.pipes)) == 2
    assert result.profile["cover_m"].to_numpy() == approx(1.3, abs=0.005)


def test_cover_is_kept_under_a_ditch_one_cell_wide(site):
    result = site.design(
        [pipe((0, 0), (200, 37))], ground=lambda x, y: 100 - 0.01 * x - 1.5 * (abs(x - 101) < 0.3), cell=1.0
    )
    ((_, chainage, xyz),) = axes(result)
    fine = sampled(chainage, xyz, 0.05)[1]
    assert (ground_at(site.dem, fine[:, :2]) - fine[:, 2]).min() >= 1.125 - 1e-3


def test_dearer_valves_buy_more_digging(site):
    cheap, dear = (
        site.design(ROUTE, ground=rolling(5, 1), cost={"air_valve": price, "drain": price}) for price in (100, 20000)
    )
    assert len(dear.drains) < len(cheap.drains)
    assert dear.profile["cover_m"].mean() > cheap.profile["cover_m"].mean()


def test_the_maximum_cover_holds_however_dear_the_valves(site):
    result = site.design(ROUTE, cost={"air_valve": 50000, "drain": 50000}, cover={"max_m": 1.5}, cell=20.0)
    assert result.profile["cover_m"].max() <= 1.51


def test_a_street_pipe_follows_level_ground(site):
    result = site.design([pipe((0, 0), (800, 0), role="distribution")])
    assert result.profile["cover_m"].to_numpy() == approx(1.0, abs=0.005)
    assert rules(result, "slope_min").empty


def test_a_grid_of_mains_on_a_plain_is_not_forced_deep(site):
    streets = [pipe((0, k), (800, k), dn=110) for k in range(0, 801, 100)]
    streets += [pipe((i, k), (i, k + 100), dn=110) for i in range(0, 801, 100) for k in range(0, 800, 100)]
    taps = [node("demand", (i, k), demand_lps=0.2) for i in range(100, 801, 100) for k in range(100, 801, 100)]
    result = site.design(streets, [node("reservoir", (0, 0), head_m=150), *taps], cell=20.0)
    assert result.profile["cover_m"].max() < 2.6
    assert rules(result, "slope_min").empty


@pytest.mark.parametrize(("level", "broken"), [(102.0, []), (104.5, ["cover_min"]), (99.0, ["cover_max"])])
def test_a_pinned_level_is_met_and_a_rule_that_it_breaks_is_reported(site, level, broken):
    pin = node("level_pin", (500, 0), id="pin", axis_m=level)
    result = site.design([pipe((0, 0), (1000, 0))], [pin], along((0, 110), (1000, 100)))
    assert local(result.nodes[result.nodes["id"] == "pin"])[0, 2] == approx(level)
    assert sorted({*result.findings["rule"]} & {"cover_min", "cover_max", "slope_min"}) == broken

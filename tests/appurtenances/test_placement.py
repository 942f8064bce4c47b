import numpy as np
from pytest import approx

from builder import along, local, node, pipe, rules

LINE = [pipe((0, 0), (1000, 0))]
HILL_AND_VALE = along((0, 100), (300, 112), (700, 96), (1000, 105))


def places(layer, reason):
    return local(layer[layer["reason"] == reason])[:, 0].tolist()


def test_a_summit_is_vented_and_a_sag_is_drained(site):
    result = site.design(LINE, ground=HILL_AND_VALE)
    assert places(result.air_valves, "high_point") == [approx(300, abs=5)]
    assert places(result.drains, "low_point") == [approx(700, abs=5)]


def test_a_ripple_in_the_ground_is_dug_through_and_needs_no_valve(site):
    ground = along((0, 110), (480, 105.2), (500, 104.8), (520, 105.1), (540, 104.6), (1000, 100))
    result = site.design(LINE, ground=ground)
    assert places(result.air_valves, "high_point") == []
    assert result.drains.empty


def test_air_gathers_where_a_descent_steepens_and_not_where_it_flattens(site):
    result = site.design(LINE, ground=along((0, 150), (300, 147), (600, 117), (1000, 113)))
    assert places(result.air_valves, "descent_steepens") == [approx(300, abs=5)]
    assert not np.isclose(local(result.air_valves)[:, 0], 600, atol=20).any()


def test_air_gathers_where_a_climb_flattens(site):
    result = site.design(LINE, ground=along((0, 100), (400, 140), (1000, 146)))
    assert places(result.air_valves, "climb_flattens") == [approx(400, abs=5)]


def test_a_long_even_slope_is_vented_at_even_steps_within_the_spacing(site):
    result = site.design([pipe((0, 0), (2000, 0))], ground=along((0, 140), (2000, 100)))
    assert places(result.air_valves, "spacing") == approx([500, 1000, 1500])


def test_a_junction_on_a_summit_has_one_valve(site):
    pipes = [*LINE, pipe((500, 0), (500, 300), dn=110)]
    result = site.design(pipes, ground=lambda x, y: 120 - 0.03 * np.hypot(x - 500, y))
    assert places(result.air_valves, "high_point") == [approx(500, abs=5)]


def test_a_street_pipe_is_vented_at_marked_summits_and_drained_once_between_valves(site):
    ground = along((0, 100), (150, 100.6), (300, 100), (600, 108), (850, 99), (1000, 101))
    result = site.design([pipe((0, 0), (1000, 0), role="distribution")], [node("valve", (500, 0))], ground)
    assert places(result.air_valves, "marked_summit") == [approx(600, abs=5)]
    assert places(result.air_valves, "high_point") == []
    assert len(result.drains) == 2
    assert max(local(result.drains)[:, 0]) == approx(850, abs=5)


def test_the_engineer_adds_and_removes_valves_and_is_told_what_is_then_missing(site):
    marks = [node("air_valve", (900, 0)), node("no_air_valve", (303, 0)), node("no_drain", (700, 4))]
    result = site.design(LINE, marks, HILL_AND_VALE)
    assert places(result.air_valves, "given") == [approx(900)]
    assert places(result.air_valves, "high_point") == places(result.drains, "low_point") == []
    assert len(rules(result, "air_valve_missing")) == len(rules(result, "drain_missing")) == 1


def test_a_spacing_valve_keeps_out_of_a_sag_as_far_as_the_spacing_allows(site):
    for length, aside in ((800, 100), (1120, 40)):
        valley = along((-100, 131), (0, 130), (length / 2, 100), (length, 130), (length + 100, 131))
        nodes = [node("reservoir", (0, 0), head_m=140), node("tank", (length, 0), head_m=135)]
        valves = site.design([pipe((0, 0), (length, 0))], nodes, valley, 20).air_valves.query("reason == 'spacing'")
        assert abs(valves["chainage_m"].item() - length / 2) == approx(aside, abs=11)

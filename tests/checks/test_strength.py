import pytest
from pytest import approx

from builder import along, node, pipe, rules

LINE = [pipe((0, 0), (500, 0))]
RATINGS = {"pressure_class", "pressure_test"}


def faults(result):
    return result.findings[result.findings["rule"].isin(RATINGS)]


@pytest.mark.parametrize(
    ("pressure_class", "bar", "expected"),
    [
        ("PN16", 13, []),
        ("PN16", 14, [["pressure_test", 1.2 * 14 + 5, 21]]),
        ("PN6", 5.5, [["pressure_class", 7.5, 7.2]]),
        ("PN16", 17, [["pressure_class", 17, 16]]),
    ],
)
def test_each_pressure_is_held_against_its_own_rating(site, pressure_class, bar, expected):
    pipes = {"material": "pvc_u", "pressure_class": pressure_class}
    found = faults(site.design(LINE, pipes=pipes, pressure={"design_bar": bar}))
    assert found[["rule", "value", "limit"]].round(6).to_numpy().tolist() == [[a, approx(b), c] for a, b, c in expected]


def test_a_pipe_with_no_known_pressure_is_not_faulted(site):
    assert faults(site.design(LINE)).empty


def test_warm_water_fails_a_pipe_at_its_low_end_that_cold_water_passes(site):
    nodes, ground = [node("reservoir", (0, 0), head_m=225)], along((0, 150), (500, 100))
    assert faults(site.design(LINE, nodes, ground)).empty
    warm = site.design(LINE, nodes, ground, catalogue={"temperature_c": 32})
    assert faults(warm)[["rule", "limit", "chainage_m"]].to_numpy().tolist() == [["pressure_class", 12, approx(500)]]
    assert rules(warm, "rating_reduced")["value"].tolist() == [0.75]


def test_a_temperature_beyond_the_known_factors_is_an_error(site):
    result = site.design(LINE, pipes={"material": "pe100"}, catalogue={"temperature_c": 50})
    assert rules(result, "temperature_max")[["severity", "limit"]].to_numpy().tolist() == [["error", 40]]


def test_a_restrained_joint_lowers_the_rating_and_needs_no_block(site):
    iron = {"material": "ductile_iron", "dn": 300, "pressure_class": "C40"}
    bent = [pipe((0, 0), (200, 0), (200, 200), joint="Standard Vi")]
    result = site.design(bent, pipes=iron, pressure={"design_bar": 18})
    assert faults(result)["limit"].tolist() == [16]
    assert set(result.thrust_blocks.query("cause == 'bend'")["volume_m3"]) == {0}

import numpy as np
import pytest
from pytest import approx

from builder import along, node, pipe
from rasante import InputError, thrust_kn
from rasante.fittings.thrust import bend_thrust_kn, cap_thrust_kn

ANGLES = np.array([90, 45, 22.5, 11.25])
AT_TEN_BAR = {"slope": {"min_rising": 0, "min_falling": 0}, "thrust": {"pressure_bar": 10}}
IRON = {"material": "ductile_iron", "dn": 300, "pressure_class": "C40"}
CAP_KN = 83.47  # case T3: OD 326 mm at 10 bar


def test_t1_molecor_thrusts():
    assert [cap_thrust_kn(16, 236.4), *bend_thrust_kn(16, 236.4, ANGLES)] == approx(
        [70.05, 99.05, 53.59, 27.32, 13.73], rel=0.005
    )


def test_t3_pam_thrusts_per_bar():
    forces_dan = 100 * np.array([*bend_thrust_kn(1, 326, ANGLES), cap_thrust_kn(1, 326)])
    assert forces_dan == approx([1181, 639, 326, 164, 835], abs=1)


def test_t2_a_small_bend_is_not_worked_by_the_manuals_polynomial():
    assert thrust_kn(10, 236.4, 2) == approx(1.532, rel=0.002)


def test_t4_pavco_thrusts_on_the_outer_area():
    forces = [thrust_kn(100 / 14.5038, 8.625 * 25.4, angle) / 4.448222e-3 for angle in (90, 45, None)]
    assert forces == approx([8263, 4472, 5843], rel=0.001)


def test_t5_algeciras_thrusts():
    forces = [thrust_kn(10, 200, 90), thrust_kn(10, 200), thrust_kn(10, 300, smaller_mm=200)]
    assert forces == approx([44.43, 31.42, 39.27], rel=0.001)


def test_a0_molecor_block_thrust():
    assert thrust_kn(16 * 0.981, 250, 45) / 9.81e-3 == approx(6011, abs=1)


@pytest.mark.parametrize("arguments", [(-1, 200), (10, 0), (10, 200, 190), ("ten", 200), (np.nan, 200)])
def test_a_thrust_that_no_pipe_has_is_refused(arguments):
    with pytest.raises(InputError, match="Give a number from"):
        thrust_kn(*arguments)


def block(result, cause):
    return result.thrust_blocks[result.thrust_blocks["cause"] == cause].squeeze()


def test_a_bend_pushes_outward_on_the_outer_area(site):
    bend = block(site.design([pipe((0, 0), (100, 0), (100, 100), **IRON)], **AT_TEN_BAR), "bend")
    assert bend[["force_kn", "azimuth_deg", "area_m2"]].tolist() == approx([118.04, 135, 0.08347], rel=1e-3)
    assert bend["safety_factor"] >= 1.5


def test_a_tee_is_pushed_away_from_its_branch_and_an_end_along_its_pipe(site):
    result = site.design(
        [pipe((0, 0), (200, 0), **{**IRON, "dn": 400}), pipe((100, 0), (100, 80), **IRON)], **AT_TEN_BAR
    )
    assert block(result, "tee")[["force_kn", "azimuth_deg"]].tolist() == approx([CAP_KN, 180], rel=2e-3)
    end = block(result, "end").sort_values("force_kn").iloc[0]
    assert (end["force_kn"], np.cos(np.radians(end["azimuth_deg"]))) == approx((CAP_KN, 1), rel=1e-3)


def test_a_reducer_is_pushed_toward_its_smaller_pipe(site):
    pipes = [pipe((0, 0), (100, 0), **IRON), pipe((100, 0), (200, 0), **{**IRON, "dn": 200})]
    reducer = block(site.design(pipes, **AT_TEN_BAR), "reducer")
    assert reducer[["force_kn", "azimuth_deg"]].tolist() == approx([CAP_KN - 38.71, 90], rel=2e-3)


def test_a_shut_valve_takes_the_force_on_a_cap(site):
    result = site.design([pipe((0, 0), (200, 0), **IRON)], [node("valve", (100, 0))], **AT_TEN_BAR)
    assert block(result, "valve")["force_kn"] == approx(CAP_KN, rel=1e-3)


def test_a_crest_is_held_down_by_the_weight_of_its_block(site):
    ground = along((-100, 60), (100, 100), (300, 60))
    crest = block(site.design([pipe((0, 0), (200, 0), **IRON)], ground=ground, **AT_TEN_BAR), "bend")
    assert crest["vertical_kn"] == approx(2 * CAP_KN * np.sin(np.arctan(0.2)), rel=2e-3)
    assert crest["volume_m3"] * 24 >= 1.5 * crest["vertical_kn"]


def test_softer_soil_needs_a_larger_block(site):
    corner = [pipe((0, 0), (100, 0), (100, 100), **IRON)]
    soft, firm = (block(site.design(corner, soil={"bearing_kpa": kpa}, **AT_TEN_BAR), "bend") for kpa in (30, 200))
    assert soft["volume_m3"] > 2 * firm["volume_m3"]


def test_fused_pipe_has_its_thrust_and_no_concrete(site):
    bend = block(site.design([pipe((0, 0), (100, 0), (100, 100), material="pe100")], **AT_TEN_BAR), "bend")
    assert (bend["force_kn"], bend["volume_m3"]) == (approx(69.42, rel=1e-3), 0)


def test_with_no_source_thrust_is_at_the_test_pressure_of_the_design_pressure(site):
    """DP 10 gives MDP 12, and so 17 bar."""
    result = site.design([pipe((0, 0), (100, 0), (100, 100))], pressure={"design_bar": 10})
    assert block(result, "bend")["pressure_bar"] == approx(17)

"""The manuals' worked cases on the buried pipe (S1 to S7) and on tests (X2 to X5)."""

import numpy as np
import pytest
from pytest import approx

import rasante

KPA_PER_PSI = 6.894757


def test_the_collapse_of_a_free_ring_s1_and_its_stiffness_s2():
    assert rasante.collapse_pressure_kpa([5, 7, 11, 20]) == approx([143, 200, 314, 571], abs=0.5)
    assert rasante.ring_stiffness_kpa(4000, 250, [6.85, 5.5]) == approx([7.45, 3.79], rel=0.005)


def test_pipe_stiffness_in_us_units_s3():
    stiffness_psi = rasante.ring_stiffness_kpa(400 * KPA_PER_PSI, [46, 37, 32.25, 26], 1) / KPA_PER_PSI
    assert 8 * stiffness_psi / 0.149 == approx([20, 39, 58, 114], abs=1)


def test_modified_iowa_s4():
    earth, traffic, stiffness, modulus = KPA_PER_PSI * np.array([5, 3, 0.149 * 39 / 8, 1])
    assert rasante.ring_deflection_pct(earth, traffic, stiffness, modulus) == approx(1.197, rel=0.001)


PAVED = rasante.equivalent_cover_m(rasante.equivalent_cover_m([1, 2, 3], 0.1, 20_000), 0.15, 15_000)


@pytest.mark.parametrize(
    ("covers", "outer", "lorry", "printed"),
    [
        pytest.param([1, 2, 3], 250, (65, 1.2, 2, 1.5, 3), [35.82, 18.34, 12.64], id="S5a"),
        pytest.param(PAVED, 250, (65, 1.2, 2, 1.5, 3), [12.09, 8.65, 6.37], id="S5b"),
        pytest.param([1, 3, 5], 315, (100, 1.2, 2, 1.5, 3), [54.77, 19.44, 10.17], id="S5c"),
        pytest.param([1, 3, 5], 315, (40, 1.5, 2, 3, 2), [24.10, 5.27, 2.86], id="S5d"),
    ],
)
def test_traffic(covers, outer, lorry, printed):
    assert rasante.traffic_load_kpa(covers, outer, *lorry) == approx(printed, rel=0.005)


def test_a_wheel_on_a_bare_pipe_bears_on_one_metre_of_it():
    assert rasante.traffic_load_kpa(0, 250, 50, 1) == approx(50 / 0.25)


def test_soil_adds_to_the_free_ring_and_water_takes_from_it():
    free = rasante.collapse_pressure_kpa(5)
    assert rasante.buckling_pressure_kpa(5, [6.9, 0], [0, 2], 250) == approx([free, free])
    dry, drowned = rasante.buckling_pressure_kpa(5, 6.9, 3.048, 250, [0, 3.048])
    assert dry == approx(np.sqrt(32 * 6900 * 5 / (1 + 4 * np.exp(-0.065 * 10))), rel=0.001)
    assert drowned == approx(dry * np.sqrt(0.67))


def test_thermal_movement_s7():
    assert rasante.thermal_movement_mm(6, 20, [8e-5, 7e-5]) == approx([9.6, 8.4], abs=0.01)


def test_make_up_water_x2():
    assert rasante.make_up_water_l(500, [236.3, 300], [5.5, 7.2], [3500, 170_000]) == approx([6.711, 0.612], rel=0.001)


def test_leakage_x3():
    assert rasante.allowed_leakage_lph(100, 200, 150 * KPA_PER_PSI / 100) == approx(5.012, rel=0.001)


def test_hypochlorite_x4():
    volumes = np.pi * np.array([100, 150, 200, 250, 300, 400, 500, 700]) ** 2 / 4e4
    assert rasante.hypochlorite_l(volumes) == approx([0.13, 0.30, 0.52, 0.82, 1.18, 2.10, 3.27, 6.41], abs=0.01)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("traffic_load_kpa", (-1, 250), "cover_m must be a number of 0 or more, and is -1"),
        ("make_up_water_l", (500, 236, [5, 0], 3500), "wall_mm must be a number above 0, and is 0"),
        ("hypochlorite_l", ("7",), "volume_m3 must be a number"),
        ("wave_speed_ms", (250, None, 4000), "wall_mm must be a number"),
    ],
)
def test_what_no_pipe_could_be_is_refused(name, arguments, words):
    with pytest.raises(rasante.InputError, match=words):
        getattr(rasante, name)(*arguments)

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from builder import ORIGIN, SHARED, along, layer, needs_shared, pipe
from rasante import bent_pipe, design, jointed_curve, restrained_length_m, thrust_kn
from rasante.fittings.lengths import pam_grip_kn_m, pam_pull_kn
from rasante.model import catalogue
from rasante.model.basis.restraint import Thrust

FITTINGS = (90, 45, 22.5, 11.25, None)
IRON = {"material": "ductile_iron", "dn": 300, "pressure_class": "K9"}
PAM = {"standard": "pam", "slope": {"min_rising": 0, "min_falling": 0}}


def by_hand(outer_mm, cover_m, full_kg_m, **rules):
    grip = pam_grip_kn_m(19.62 * cover_m * outer_mm / 1000, 9.81e-3 * full_kg_m, 30, 1, Thrust(**rules))
    cap = thrust_kn(10, outer_mm)
    return 1.5 * np.array([pam_pull_kn(cap, angle) if angle else cap for angle in FITTINGS]) / grip


@pytest.mark.parametrize(
    ("outer", "cover", "weight", "printed"),
    [
        (118, 1, 17.4 + 7.9, [7.0, 4.3, 2.4, 1.3, 8.9]),
        (326, 1.5, 58.3 + 70.7, [12.5, 7.8, 4.4, 2.3, 15.9]),
        (635, 2, 158.2 + 282.7, [17.8, 11.0, 6.2, 3.3, 22.6]),
    ],
    ids=["R2", "R3", "R4"],
)
def test_pam_restrained_lengths(outer, cover, weight, printed):
    assert by_hand(outer, cover, weight) == approx(printed, abs=0.15)


@needs_shared
def test_r1_the_whole_pam_table():
    """The catalogue's pipes are weighed without their mortar, so ours are up to 4 % longer."""
    lines = next((SHARED / "sources").glob("001-*")).read_text().splitlines()[2006:2030]
    table = np.array([line.replace(",", ".").split() for line in lines], float)
    assert table.shape == (24, 16)
    for dn, *printed in table:
        size = catalogue.size("ductile_iron", dn, "K9")
        outer, wall, lining = (
            size.outer_diameter_mm,
            size.wall_mm,
            np.interp(dn, [300, 350, 600, 700, 1200, 1400], [3.5, 5, 5, 6, 6, 9]),
        )
        weight = np.pi * (7050 * wall * (outer - wall) + 2200 * lining * dn + 250 * dn**2) / 1e6
        ours = np.column_stack([by_hand(outer, cover, weight) for cover in (1, 1.5, 2)]).ravel()
        assert (np.abs(ours - printed) <= 0.025 * np.array(printed) + 0.05).all(), dn


def test_r5_a_sleeve_needs_nearly_twice_the_length():
    assert by_hand(326, 1, 129, sleeved=True) / by_hand(326, 1, 129) == approx(1.9, abs=0.05)


def test_r6_algeciras_length_is_reported_and_the_longer_one_is_given(site):
    """A soil and a cover that give the case's 1.107 t/m. Its formula takes a tonne as 10 kN."""
    soil = {"unit_weight_kn_m3": (11.07 - 9.81e-3 * (50.9 + 70.7)) / 0.326 / 1.5}
    route = pipe((0, 0), (100, 0), (100, 100), (200, 200), **IRON)
    basis = {**PAM, "standard": "algeciras", "cover": {"min_m": 1.5}, "thrust": {"pressure_bar": 10}}
    bends = site.design([route], soil=soil, **basis).thrust_blocks.query("cause == 'bend'")
    assert bends["manual_length_m"].tolist() == approx([21.29, 6.23], rel=0.003)
    assert (bends["restrained_length_m"] >= bends["manual_length_m"]).all()
    assert bends["restrained_length_m"].iloc[1] > 7


def test_the_public_length_is_the_tables_and_grows_under_water():
    dry, wet = (
        restrained_length_m("ductile_iron", 300, "K9", 10, cover_m=1.5, basis={"standard": "pam", **soil})
        for soil in ({}, {"soil.water_depth_m": 0})
    )
    assert dry == approx(15.9, rel=0.02)
    assert wet > 2 * dry


def test_lengths_are_drawn_on_both_sides_of_a_bend_and_merged_where_they_overlap(site):
    route = pipe((0, 0), (200, 0), (200, 20), (400, 20), **IRON)
    result = site.design([route], thrust={"pressure_bar": 10}, cover={"min_m": 1}, **PAM)
    found = result.restrained_lengths[["start_m", "end_m", "fitting_count"]].to_numpy(float)
    assert found == approx(np.array([[0, 22.9, 1], [182, 238, 2], [397.1, 420, 1]]), abs=0.5)
    assert set(result.restrained_lengths["use"]) == {"alternative"}


def test_a_tee_is_held_by_its_branch_and_a_length_runs_on_into_the_next_pipe(site):
    pipes = [
        pipe((0, 0), (400, 0), id="run", **IRON),
        pipe((200, 0), (200, 10), id="stub", **IRON),
        pipe((200, 10), (200, 300), id="branch", **{**IRON, "pressure_class": "K10"}),
    ]
    result = site.design(pipes, thrust={"pressure_bar": 10, "held_by": "joints"}, cover={"min_m": 1}, **PAM)
    lengths = result.restrained_lengths
    by_pipe = lengths.groupby(lengths["pipe_id"].map(result.pipes.set_index("id")["source_id"]))["length_m"].sum()
    pd.testing.assert_series_equal(
        by_pipe, pd.Series({"branch": 35.8, "run": 45.8, "stub": 10}), check_names=False, atol=1
    )
    assert set(lengths["use"]) == {"required"}
    assert result.thrust_blocks["volume_m3"].sum() == 0


def test_a_small_branch_has_its_own_friction_and_not_that_of_its_run(site):
    cover = 1 + (0.635 - 0.118) / 2  # the branch stays level with the axis of its run
    street = {"min_cover_m": cover, "geometry": shapely.box(*np.add(ORIGIN, (190, 2)), *np.add(ORIGIN, (210, 110)))}
    pipes = [pipe((0, 0), (400, 0), **{**IRON, "dn": 600}), pipe((200, 0), (200, 100), **{**IRON, "dn": 100})]
    basis = {"thrust": {"pressure_bar": 10}, "cover": {"min_m": 1}, **PAM}
    result = design(layer(pipes), site.terrain(pipes), basis=basis, ground=layer([street]))
    tee = result.thrust_blocks.set_index("cause").loc["tee"]
    assert tee["restrained_length_m"] == approx(by_hand(118, cover, 25.3)[-1], rel=0.02)


def test_c1_c2_a_bent_pipe_turns_by_twice_the_manuals_angle():
    bent = bent_pipe(5.68, 200 * 0.25)
    assert (bent["deflection_deg"] / 2, bent["offset_m"]) == (approx(3.254, abs=0.001), approx(0.32, abs=0.01))
    assert thrust_kn(10, 250, bent["deflection_deg"]) == approx(5.573, rel=0.002)


def test_c4_a_curve_of_joints():
    curve = jointed_curve(6, 3, 10)
    assert (curve["radius_m"], 100 * curve["offset_m"], curve["joint_count"]) == approx((115, 31, 4), abs=0.5)


@pytest.mark.parametrize(
    ("outer", "bore", "force_lbf"), [(114.3, 108.06, 14.20), (508, 480.24, 1254.6)], ids=["C7a", "C7b"]
)
def test_pavco_cold_bending(outer, bore, force_lbf):
    bent = bent_pipe(5.4, 400_000 / 2250 * outer / 1000)
    inertia = np.pi * (outer**4 - bore**4) / 64 / 25.4**4
    assert 3 * 400_000 * inertia * (bent["offset_m"] / 0.0254) / (5.4 / 0.0254) ** 3 == approx(force_lbf, rel=0.005)
    assert bent["deflection_deg"] == approx(15.23 * 114.3 / outer, rel=0.005)


def test_a_curve_gets_a_block_only_where_the_soil_cannot_hold_it(site):
    def crest(bar):
        ground = along((-100, 94), (100, 100), (300, 94))
        result = site.design([pipe((0, 0), (200, 0), **IRON)], ground=ground, thrust={"pressure_bar": bar})
        return result.bends.squeeze(), result.thrust_blocks.query("detail == 'curve'")

    bend, blocks = crest(10)
    assert (bend["fittings"], bend["joint_count"], len(blocks)) == ("", 1, 0)
    assert bend["thrust_kn"] == approx(thrust_kn(10, 326, bend["deflection_deg"]))
    assert bend["soil_factor"] == approx(6 * (18 * 0.326 + 1.193) / bend["thrust_kn"], rel=0.02)
    assert crest(64)[1]["volume_m3"].sum() > 1

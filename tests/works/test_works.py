"""The trench, the ring and the test sections of small designs, against geometry and the standards' rules."""

import numpy as np
import pytest
import shapely
from pytest import approx

import rasante
from builder import ORIGIN, along, layer, node, pipe, rules

BAR = 10.194
STREET = [pipe((0, 0), (200, 0), role="distribution")]
ROUND_M2 = np.pi * 0.25**2 / 4


def fed(length_m, head_m=150):
    return [node("reservoir", (0, 0), head_m=head_m), node("demand", (length_m, 0), demand_lps=10)]


def in_ground(site, pipes, west, east, fields, **basis):
    """With one polygon of the ground layer across the pipe."""
    project = site.project(pipes, fed(200))
    zone = shapely.box(*(ORIGIN + np.array([west, -20])), *(ORIGIN + np.array([east, 20])))
    layer([{**fields, "geometry": zone}]).to_file(project, layer="ground")
    return rasante.design(project, site.terrain(pipes), basis=basis)


def depth_m(result):
    depth = result.profile["trench_depth_m"]
    assert np.ptp(depth) < 1e-3
    return depth.mean()


def test_an_upright_trench_is_a_prism_whose_parts_add_up(site):
    result = site.design(STREET)
    row, depth = result.trench.iloc[0], depth_m(result)
    assert (len(result.trench), row["walls"], row["width_m"], row["shoring_m2"]) == (1, "upright", 0.75, 0)
    assert depth == approx(1 + 0.25 + 0.125, abs=0.02)
    bedding, surround = 0.75 * 0.125, 0.75 * 0.55 - ROUND_M2
    expected = [0.75 * depth, bedding, surround, 0.75 * (depth - 0.675), 0, bedding + surround + ROUND_M2]
    names = ["excavation_m3", "bedding_m3", "surround_m3", "backfill_m3", "borrow_m3", "spoil_m3"]
    assert row[names].tolist() == approx(200 * np.array(expected), rel=1e-4)
    assert result.pipes.loc[0, names].tolist() == approx(row[names].tolist())


def test_a_deep_trench_is_sloped_at_the_angle_of_friction_or_shored(site):
    sloped = site.design(STREET, cover={"min_m": 2}, trench={"deep_walls": "sloped"}, soil={"friction_deg": 45})
    depth = depth_m(sloped)
    assert sloped.pipes["excavation_m3"][0] == approx(200 * (0.75 + depth) * depth, rel=1e-4)
    shored = site.design(STREET, cover={"min_m": 3}).trench.iloc[0]
    assert shored["walls"] == "trench_box"
    assert shored["shoring_m2"] == approx(2 * 200 * shored["mean_depth_m"])
    assert shored["shoring_kpa"] == approx(0.75 * 18 * shored["max_depth_m"] / 3)


def test_rock_pavement_and_water_are_measured_where_the_ground_layer_has_them(site):
    result = in_ground(site, STREET, 100, 300, {"rock_depth_m": 0.5, "pavement": "asphalt", "water_depth_m": 1.0})
    (plain, hard), depth = result.trench.itertuples(), depth_m(result)
    assert (plain.rock_m3, plain.pavement_m2, plain.dewatering_m, hard.walls) == (0, 0, 0, "trench_box")
    assert hard.length_m == approx(100, abs=5)
    found = np.array([hard.rock_m3, hard.pavement_m2, hard.borrow_m3, hard.dewatering_m]) / hard.length_m
    # Of the fill between the surround and the pavement, only the soil over the rock can be had on the spot.
    assert found == approx([0.75 * (depth - 0.5), 1.05, 0.75 * (depth - 0.675 - 0.25 - 0.25), 1], rel=1e-3)


@pytest.mark.parametrize(
    ("standard", "dn", "width", "bed", "criterion", "dose"),
    [
        ("algeciras", 400, 0.9, 0.1, "make_up", 25),
        ("molecor", 250, 0.8, 0.125, "make_up", 25),
        ("pam", 250, 0.75, 0.1, "make_up", 25),
        ("pavco", 200, 0.519, 0.1, "leakage", 50),
    ],
)
def test_each_standard_makes_its_own_choices(site, standard, dn, width, bed, criterion, dose):
    made = {"dn": dn, "pressure_class": "PR200" if standard == "pavco" else "PN16"}
    result = site.design(
        [STREET[0] | made],
        fed(200),
        standard=standard,
    )
    assert result.trench.loc[0, ["width_m", "bed_m"]].tolist() == approx([width, bed], abs=0.001)
    section, bore = result.test_sections.iloc[0], result.pipes["inner_diameter_mm"][0]
    assert (section["criterion"], section["chlorine_mg_l"]) == (criterion, dose)
    assert section["hypochlorite_l"] == approx(np.pi * bore**2 / 4e6 * 200 * dose / 150, rel=1e-4)
    assert section["fill_time_h"] == approx(200 / (0.05 if standard == "algeciras" else 0.3) / 3600, rel=1e-4)
    if standard == "pavco":
        assert section["test_pressure_bar"] == approx(1.5 * (150 - section["gauge_level_m"]) / BAR, rel=1e-3)
        psi = 14.5038 * section["test_pressure_bar"]
        assert section["leakage_lph"] == approx(3.7854 * section["joint_count"] * 8 * psi**0.5 / 7400, rel=1e-3)
    if standard == "algeciras":
        assert section["make_up_l"] == approx(rasante.make_up_water_l(200, bore, 8.8, 3500), rel=1e-3)


def test_filling_x5(site):
    section = site.design([pipe((0, 0), (200, 0), inner_diameter_mm=207.1)]).test_sections.iloc[0]
    assert 3.6 * section["fill_flow_lps"] == approx(36.38, rel=0.001)


def test_the_ring_takes_its_loads_and_fails_just_beyond_the_covers_allowed(site):
    soft = {"soil": {"modulus_mpa": 1.4}, "buried": {"vacuum_bar": 0}}
    result = site.design(STREET, cover={"min_m": 2}, **soft)
    station, row = result.profile.iloc[0], result.pipes.iloc[0]
    loads = station["earth_load_kpa"], station["traffic_load_kpa"]
    assert loads == approx((36, 18.34), rel=0.01)
    assert station["deflection_pct"] == approx(10 * sum(loads) / (8 * 3.79 + 0.061 * 1400), rel=0.002)
    assert rules(result, "deflection").empty
    for cover in (row["allowed_min_cover_m"] - 0.07, row["allowed_max_cover_m"] + 0.05):
        assert len(rules(site.design(STREET, cover={"min_m": cover}, **soft), "deflection")) == 1


def test_a_soil_with_no_support_gives_findings_and_no_cover(site):
    thin = {"pressure_class": "PN12.5"}
    result = site.design(
        [STREET[0] | thin], soil={"modulus_mpa": 0, "friction_deg": 0}, trench={"deep_walls": "sloped"}
    )
    assert [rules(result, rule)["severity"].tolist() for rule in ("deflection", "buckling")] == [["error"], ["error"]]
    assert result.pipes[["allowed_min_cover_m", "allowed_max_cover_m"]].isna().all(axis=None)
    assert result.pipes["max_deflection_pct"][0] <= 100
    assert result.trench["side_slope"].max() == 0


def test_a_trench_narrower_than_its_pipe_and_a_rigid_pipe_are_reported(site):
    concrete = {"material": "concrete", "dn": 600, "pressure_class": "PN10"}
    result = site.design([STREET[0] | concrete], trench={"width_m": 0.5})
    assert (len(rules(result, "trench_width")), len(rules(result, "rigid_pipe"))) == (1, 1)
    assert result.profile["deflection_pct"].isna().all()
    assert (result.trench.filter(like="_m3") >= 0).all(axis=None)


def test_a_stretch_above_ground_has_supports_that_carry_it_and_no_trench(site):
    result = in_ground(site, STREET, 60, 140, {"laying": "above_ground"})
    stretch = result.special_works.query("measure == 'above_ground'").iloc[0]
    supports, bore = result.supports, result.pipes["inner_diameter_mm"][0]
    assert 50 < stretch["length_m"] < 82
    assert stretch["movement_mm"] == approx(1000 * 8e-5 * 40 * stretch["length_m"])
    assert 2.5 < supports["span_m"].max() <= 3
    weight = 9.81e-6 * (np.pi * bore**2 / 4 + 1.42 * np.pi * 5.5 * 244.5)
    assert supports["load_kn"].sum() == approx(weight * stretch["length_m"], rel=1e-3)
    assert result.trench["length_m"].sum() < 160
    assert len(rules(result, "buckling")) == 1


def holds_every_station(result, longest_m):
    sections, stations = result.test_sections.set_index("number"), result.profile
    assert sections["length_m"].sum() == approx(result.pipes["length_m"].sum())
    assert sections["length_m"].max() <= longest_m + 0.01
    assert (stations["section_pressure_bar"] >= stations["max_design_pressure_bar"] - 0.01).all()
    rating = result.pipes.set_index("id")["pea_bar"][stations["pipe_id"]].to_numpy()
    assert (stations["section_pressure_bar"] <= rating + 0.01).all()
    own = sections.loc[stations["test_section"]]
    assert (own["test_pressure_bar"].to_numpy() >= stations["test_pressure_bar"] - 0.01).all()
    assert (own["gauge_level_m"].to_numpy() <= stations["axis_m"] + 1e-6).all()
    assert result.test_gauges.geometry.z.to_numpy() == approx(sections["gauge_level_m"])
    return sections


def test_a_long_main_is_tested_in_even_sections_that_end_at_its_valves(site):
    nodes = [*fed(2500), node("valve", (700, 0))]
    sections = holds_every_station(site.design([pipe((0, 0), (2500, 0))], nodes, cell=10), 1000)
    assert sections["length_m"].tolist() == approx([700, 900, 900], abs=10)


def test_a_hillside_is_cut_by_the_spread_of_pressure_and_by_the_weaker_class(site):
    hill = along((0, 190), (1000, 100))
    sections = holds_every_station(
        site.design([pipe((0, 0), (1000, 0))], fed(1000, 215), hill, standard="algeciras"), 1000
    )
    spread = 1 - sections["top_pressure_bar"] / sections["test_pressure_bar"]
    assert spread[sections["length_m"] > 100].between(0.05, 0.1).all()
    assert sections["length_m"].iloc[:-1].min() > 90
    assert spread.max() > 0.1

    classes = [pipe((0, 0), (150, 0), pressure_class="PN12.5"), pipe((150, 0), (300, 0), pressure_class="PN25")]
    assert (
        len(holds_every_station(site.design(classes, fed(300, 300), along((0, 205), (150, 200), (300, 120))), 1000))
        == 2
    )


def test_streets_are_joined_into_connected_sections(site):
    grid = [((x, y), (x + 100, y)) for x in range(0, 300, 100) for y in range(0, 400, 100)]
    streets = [pipe(*ends, role="distribution") for one in grid for ends in (one, np.fliplr(one))]
    sections = holds_every_station(site.design(streets, fed(300), cell=10), 1000)
    assert len(sections) <= 6
    assert (shapely.get_num_geometries(sections.geometry.buffer(0.01).to_numpy()) == 1).all()


def test_no_test_is_prescribed_over_the_pipes_rating(site):
    result = site.design(STREET, fed(200, 255))
    assert result.profile["test_pressure_bar"].max() > 21
    assert result.test_sections["test_pressure_bar"].tolist() == approx([21])
    assert len(rules(result, "test_limited")) == 1


def test_streets_that_fail_alike_share_one_finding_and_a_main_keeps_its_own(site):
    streets = [pipe((20 * k, 0), (20 * k, 40), role="distribution", id=f"s{k}") for k in range(1, 9)]
    result = site.design([pipe((0, 0), (180, 0), id="main"), *streets], cell=20, soil={"modulus_mpa": 1.4})
    assert (result.pipes["min_buckling_factor"] < 2).all()
    found = rules(result, "buckling").set_index("feature_id").join(result.pipes.set_index("id")["role"])
    assert found["role"].value_counts().to_dict() == {"main": 9, "distribution": 1}
    assert "7 more distribution pipes" in found.query("role == 'distribution'")["message"].item()

from builder import along, node, pipe

RIDGES = along((0, 100), (300, 110), (600, 100), (900, 110), (1200, 100), (1500, 110), (1800, 100))


def test_a_valves_class_holds_the_surge_too(site):
    nodes = [node("reservoir", (0, 0), head_m=200), node("demand", (1800, 0), demand_lps=70)]
    calm, sudden = (site.design([pipe((0, 0), (1800, 0))], nodes, RIDGES, surge={"closure_s": s}) for s in (900, 1))
    assert set(calm.air_valves.query("reason == 'high_point'")["pn_bar"]) == {10}
    assert set(sudden.air_valves.query("reason == 'high_point'")["pn_bar"]) == {16}


def test_marks_count_downstream(site):
    nodes = [node("reservoir", (0, 0), head_m=200), *(node("demand", (x, 0), demand_lps=1) for x in (450, 1000, 1800))]
    valves = site.design([pipe((1800, 0), (0, 0))], nodes, RIDGES).air_valves
    assert valves.iloc[valves.geometry.x.argsort()]["mark"].tolist() == [f"AV{n + 1}" for n in range(len(valves))]


def test_a_valves_class_holds_the_test_of_its_section(site):
    nodes = [node("reservoir", (0, 0), head_m=197), node("demand", (600, 0), demand_lps=1)]
    result = site.design(
        [pipe((0, 0), (600, 0), pressure_class="PN25")], nodes, along((0, 60), (300, 101), (600, 100)), 20
    )
    summit = result.profile.nlargest(1, "axis_m").iloc[0]
    assert summit["test_pressure_bar"] < 1.2 * 10 + 5 < summit["section_pressure_bar"]
    assert result.air_valves.query("reason == 'high_point'")["pn_bar"].tolist() == [16]

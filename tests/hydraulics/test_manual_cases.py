"""The manuals' worked cases of head loss, gravity mains, pumping, and branched and looped networks."""

import fluids
import numpy as np
import pytest
from pytest import approx

from builder import node, pipe
from rasante.hydraulics import friction
from solving import heads, side_by_side, solve

CV_KW = 0.7355


def slopes(rows, headloss="colebrook", viscosity=1.301e-6):
    """Metres lost in each kilometre, for rows of bore, flow and roughness."""
    result = side_by_side([(1000, *row, 0) for row in rows], headloss, viscosity)
    return result["headloss_m"].to_numpy()


def test_colebrook_gives_the_iron_guide_s_tables():
    printed = {  # cases H1, H2 and H4: bore, flow and roughness
        (150, 30, 0.1): 19.244, (150, 30, 0.03): 16.790, (125, 30, 0.1): 48.73,
        (300, 100, 0.03): 5.184, (300, 100, 0.1): 5.802, (600, 400, 0.03): 2.267, (600, 400, 0.1): 2.509,
        (1000, 1000, 0.03): 1.017, (1000, 1000, 0.1): 1.112, (2000, 5000, 0.03): 0.685, (2000, 5000, 0.1): 0.750,
    }  # fmt: skip
    assert slopes(printed) == approx(list(printed.values()), rel=0.001, abs=0.001)
    small = {(60, 3, 0.03): 21.688, (60, 3, 0.1): 24.679, (100, 10, 0.03): 16.160, (100, 10, 0.1): 18.371}
    small |= {(103, 10, 0.01): 13.33, (103, 10, 0.05): 14.56}
    assert slopes(small) == approx(list(small.values()), rel=0.002)


def test_colebrook_is_exact_from_smooth_to_rough():
    rows = [
        (bore, speed * np.pi * bore**2 / 4000, k)
        for bore in (25, 150, 1200)
        for speed in (0.25, 1, 4)
        for k in (0, 0.01, 2)
    ]
    expected = []
    for bore, flow, k in rows:
        speed = flow / 1000 / (np.pi * (bore / 1000) ** 2 / 4)
        factor = fluids.friction.Colebrook(speed * bore / 1000 / 1.301e-6, k / bore)
        expected.append(factor * 1000 / (bore / 1000) * speed**2 / (2 * 9.81))
    assert slopes(rows) == approx(expected, rel=0.0002)


def test_the_other_laws_give_the_manuals_values():
    assert slopes([(189.0, 28.06, 150), (82.06, 20, 150)], "hazen_williams") == approx([4.44, 138], rel=0.005)  # H5, H6
    assert slopes([(82.06, 20, 0.0015)], viscosity=1.141e-6) == approx([132.5], rel=0.002)  # H7
    assert friction.darcy_slope(0.02, 0.030, 0.150) == approx(0.01958, rel=0.001)  # H8
    assert slopes([(189.2, 25, 0.009)], "manning") == approx([3.744], rel=0.002)  # H9
    at_50_000 = slopes([(100, 0.5 * np.pi * 2.5, 0.1)], "blasius", 1e-6)
    assert at_50_000 == approx([0.02116 * 1000 / 0.1 * 0.5**2 / 19.62], rel=0.002)


def test_mougnie_s_limit():
    limits = friction.mougnie_ms(np.array([0.189, 0.2, 0.1912]), np.array([0.009, 0.012, 0.007]))
    assert limits == approx([1.06, 0.81, 1.36], abs=0.01)  # H10, H11


def test_an_expansion_loses_what_the_manual_s_cone_does(site):
    pipes = [pipe((0, 0), (50, 0), id="small", inner_diameter_mm=104), pipe((50, 0), (99, 0), inner_diameter_mm=151.4)]
    nodes = [node("reservoir", (0, 0), head_m=150), node("demand", (99, 0), demand_lps=10)]
    k = site.design(pipes, nodes, lambda x, y: 100 - x / 50).pipes.set_index("id")["minor_loss_k"]["small"]
    # H12 states it on the velocity in the larger pipe. The rest is the reservoir's outlet.
    assert (k - 0.5) * (151.4 / 104) ** 4 == approx(1.441, abs=0.001)


GRAVITY = {  # length, bore, flow, ΣK; C and k, new and in service; the four losses; the outlet's pressure
    "G1": (2000, 151.4, 25, 0, (150, 140, 0.003, 0.007), (21.1, 24.0, 21.39, 21.63), 91.00),
    "G2": (2000, 189.2, 25, 0, (150, 140, 0.003, 0.007), (7.13, 8.11, 7.32, 7.38), 106.89),
    "G3": (1000, 163.6, 40, 5.33, (150, 140, 0.005, 0.03), (17.28, 19.63, 17.37, 18.72), 59.37),
    "G4": (1000, 198.9, 40, 5.33, (130, 100, 0.03, 0.2), (8.70, 14.14, 7.14, 8.95), 65.40),
    "G5": (1000, 189.2, 40, 5.33, (150, 140, 0.003, 0.007), (8.51, 9.67, 8.55, 8.65), 69.77),
}


@pytest.mark.parametrize("column", range(4))
def test_gravity_mains_lose_what_the_manual_prints(column):
    rows = [(*case[:3], case[4][column], 0) for case in GRAVITY.values()]
    found = side_by_side(rows, "hazen_williams" if column < 2 else "colebrook", 1.31e-6)["headloss_m"]
    assert found.tolist() == approx([case[5][column] for case in GRAVITY.values()], rel=0.005)


def test_losses_are_taken_from_the_static_head_and_not_added_to_it():
    rows = [(*case[:3], case[4][1], case[3]) for case in GRAVITY.values()]
    left = np.array([115, 115, 80, 80, 80]) - side_by_side(rows, "hazen_williams")["headloss_m"]
    assert left.tolist() == approx([case[6] for case in GRAVITY.values()], abs=0.1)


@pytest.mark.parametrize(
    ("lift", "length", "flow", "bore", "k", "rough", "efficiency", "head", "cv"),
    [
        (110, 2000, 30, 198.9, 16.25, {"hazen_c": 100}, 0.75, 127.38, 67.94),
        (110, 2000, 30, 198.9, 16.25, {"roughness_mm": 0.2}, 0.75, 120.86, 64.46),
        (110, 2000, 30, 189.2, 16.25, {"hazen_c": 140}, 0.75, 122.30, 65.23),
        (110, 2000, 30, 189.2, 16.25, {"roughness_mm": 0.007}, 0.75, 120.72, 64.38),
        (110, 2000, 30, 212.8, 16.25, {"hazen_c": 140}, 0.75, 117.00, 62.40),
        (110, 2000, 30, 212.8, 16.25, {"roughness_mm": 0.007}, 0.75, 116.13, 61.94),
        (115, 100, 81, 298, 12.10, {"hazen_c": 140}, 0.6, 116.22, 209.2),
    ],
)
def test_pumping_mains_need_the_manual_s_head_and_power(lift, length, flow, bore, k, rough, efficiency, head, cv):
    """Cases P1 to P4."""
    duty = {"duty_flow_lps": flow, "duty_head_m": head, "wanted_flow_lps": flow, "efficiency": efficiency}
    nodes = [node("reservoir", (0, 0), head_m=0), node("pump", (0, 0), **duty), node("tank", (length, 0), head_m=lift)]
    law = {"headloss": "hazen_williams" if "hazen_c" in rough else "colebrook", "viscosity_m2s": 1.01e-6}
    main = pipe((0, 0), (length, 0), inner_diameter_mm=bore, minor_loss_k=k, **rough)
    pump = solve([main], nodes, hydraulics=law).pumps.iloc[0]
    assert pump["needed_head_m"] == approx(head, abs=0.05)
    assert pump["shaft_kw"] / CV_KW == approx(cv, rel=0.005)
    assert pump["yearly_kwh"] == approx(cv * CV_KW / 0.9 * 8760, rel=0.005)


IRRIGATION = [  # from, to, bore, length, elevation, ΣK; flows in the four shifts; pressure in the third
    ("Tank", "T1", 298.0, 520, 552, 10.55, (78, 44, 81, 74), 95.24),
    ("T1", "T2", 298.0, 700, 545, 4.55, (66, 44, 81, 74), 99.19),
    ("T2", "N1", 298.0, 800, 535, 7.90, (49, 44, 81, 74), 105.52),
    ("N1", "T3", 189.2, 650, 602, 0.00, (24, 24, 19, 19), 36.93),
    ("T3", "N3", 151.4, 350, 545, 3.27, (12, 12, 19, 19), 91.22),
    ("N1", "T4", 189.2, 850, 575, 0.00, (7, 14, 26, 19), 61.81),
    ("T4", "N2", 189.2, 740, 613, 1.34, (0, 14, 26, 19), 20.53),
    ("N2", "T5", 151.4, 680, 540, 1.95, (0, 7, 19, 19), 88.51),
    ("T5", "T7", 151.4, 790, 566, 4.76, (0, 0, 12, 12), 59.97),
    ("N2", "T6", 104.0, 600, 610, 4.17, (0, 7, 7, 0), 19.14),
    ("N3", "T8", 132.4, 700, 584, 6.10, (12, 12, 12, 12), 47.84),
    ("N3", "T9", 104.0, 900, 563, 9.07, (0, 0, 7, 7), 66.54),
    ("N1", "T10", 212.8, 690, 607, 6.95, (18, 6, 36, 36), 30.06),
    ("T10", "N4", 189.2, 750, 550, 11.54, (6, 6, 24, 24), 83.81),
    ("N4", "T11", 104.0, 700, 574, 11.54, (0, 0, 7, 7), 54.46),
    ("N4", "T12", 151.4, 500, 575, 11.54, (6, 6, 17, 17), 55.35),
    ("T12", "T13", 132.4, 600, 585, 11.54, (6, 6, 10, 10), 42.50),
    ("T13", "T14", 104.0, 500, 582, 11.54, (6, 6, 6, 6), 42.55),
]
OUTLETS = {
    "T1": (12, "1"), "T2": (17, "1"), "T3": (12, "1 2"), "T4": (7, "1"), "T5": (7, "2 3 4"), "T6": (7, "2,3"),
    "T7": (12, "3;4"), "T8": (12, "1 2 3 4"), "T9": (7, "3 4"), "T10": (12, "1 3 4"), "T11": (7, "3 4"),
    "T12": (7, "3 4"), "T13": (4, "3 4"), "T14": (6, "1 2 3 4"),
}  # fmt: skip


def test_the_irrigation_network_in_its_four_shifts():
    """Cases B1, B2 and B3."""
    at, pipes, nodes = {"Tank": np.zeros(2)}, [], [node("reservoir", (0, 0), id="Tank", head_m=650)]
    for row, (start, end, bore, length, level, k, *_) in enumerate(IRRIGATION):
        at[end] = at[start] + length * np.array([np.cos(row), np.sin(row)])
        pipes.append(pipe(at[start], at[end], id=end, inner_diameter_mm=bore, hazen_c=140, minor_loss_k=k))
        demand, shifts = OUTLETS.get(end, (None, None))
        nodes.append(node(None, at[end], id=end, elevation_m=level, demand_lps=demand, shifts=shifts))
    shifts = {
        f"S{n}": {"shift": n, "hours": hours} for n, hours in zip("1234", (8 / 3, 4 / 3, 4 / 3, 8 / 3), strict=True)
    }
    result = solve(pipes, nodes, scenarios=shifts, hydraulics={"headloss": "hazen_williams", "design_scenario": "S3"})

    names = [row[1] for row in IRRIGATION]
    flows = result.scenario_pipes.pivot(index="pipe_id", columns="scenario", values="flow_lps").loc[names, list(shifts)]
    assert flows.to_numpy() == approx(np.array([row[6] for row in IRRIGATION]), abs=0.001)
    assert result.nodes.set_index("id")["pressure_m"][names].tolist() == approx([row[7] for row in IRRIGATION], abs=0.1)
    assert result.pipes.set_index("id")["max_flow_lps"][names].tolist() == approx(
        [max(row[6]) for row in IRRIGATION], abs=0.001
    )
    assert result.scenarios["volume_m3"].sum() == approx(2059, abs=1)
    assert result.scenarios.set_index("scenario")["critical_node"]["S3"] == "T6"


def looped(lengths, demands):
    """Nodes stand on a small circle, and each pipe makes a detour that gives it its length."""
    names = ["A", *demands]
    at = {name: 50 * np.array([np.cos(row), np.sin(row)]) for row, name in enumerate(names)}
    pipes = []
    for (start, end), (bore, length) in lengths.items():
        half = (at[end] - at[start]) / 2
        apex = at[start] + half + half[::-1] * (1, -1) * np.sqrt(length**2 / 4 / (half @ half) - 1)
        pipes.append(pipe(at[start], apex, at[end], id=start + end, inner_diameter_mm=bore, hazen_c=140))
    nodes = [node("demand", at[name], id=name, demand_lps=flow) for name, flow in demands.items()]
    result = solve(
        pipes, [node("reservoir", at["A"], id="A", head_m=100), *nodes], hydraulics={"headloss": "hazen_williams"}
    )
    found = result.pipes.set_index("id").loc[list(lengths)]
    assert (found["from_node"] + found["to_node"] == found.index).all()
    return found["flow_lps"].tolist(), 100 - heads(result)


def test_one_loop():
    pipes = {"AB": (298, 720), "AC": (236.4, 250), "CD": (151.4, 680), "DB": (189.2, 290)}
    assert looped(pipes, {"B": 160, "C": 40, "D": 10})[0] == approx([147.9, 62.1, 22.1, 12.1], abs=0.15)  # L1


def test_four_loops_of_which_the_manual_balances_two():
    pipes = {"AB": (472.8, 1200), "BC": (378.4, 1000), "CD": (378.4, 800), "DE": (298, 1200), "EF": (298, 900)}
    pipes |= {"AF": (212.8, 1300), "AC": (298, 1300), "CE": (236.4, 1100), "AE": (151.4, 1400)}
    flows, lost = looped(pipes, {"B": 80, "C": 50, "D": 60, "E": 90, "F": 120})
    assert flows == approx([223.39, 143.39, 133.41, 73.41, 59.77, 60.23, 94.49, 54.47, 21.89], abs=0.1)  # L2
    assert lost[list("BCDEF")].tolist() == approx([3.244, 6.763, 9.226, 13.138, 15.143], rel=0.005)

"""Mass and energy balance on random looped networks, by arithmetic that uses nothing of the solver."""

import fluids
import numpy as np
import pytest
from pytest import approx

import rasante
from builder import node, pipe
from solving import hazen_loss_m, heads, solve, wntr_run


def grid(seed, side=5):
    """Two sources, a pump and a spring, on streets of which a few are missing."""
    random = np.random.default_rng(seed)
    at = {(i, j): 150.0 * np.array([i, j]) + random.uniform(-30, 30, 2) for i in range(side) for j in range(side)}
    pipes = []
    for (i, j), start in at.items():
        for other in ((i + 1, j), (i, j + 1)):
            if other in at and (other[0] == i or j == 0 or random.random() < 0.7):
                given = {"inner_diameter_mm": random.choice([60, 100, 150, 250]), "minor_loss_k": random.uniform(0, 3)}
                given |= {"roughness_mm": random.choice([0.003, 0.1, 1.0]), "hazen_c": random.uniform(90, 150)}
                pipes.append(pipe(*[start, at[other]][:: random.choice([1, -1])], manning_n=0.011, **given))
    nodes = [
        node("reservoir", at.pop((0, 0)), head_m=80),
        node("tank", at.pop((side - 1, side - 1)), head_m=random.uniform(70, 79), diameter_m=10),
        node("demand", at.pop((0, side - 1)), demand_lps=-3),
        node("reservoir", (-200, 300), head_m=20),
        node("pump", (-200, 300), curve="0 90; 10 80; 20 55", parallel=2),
    ]
    pipes.append(pipe((-200, 300), at[0, 2], minor_loss_k=0, manning_n=0.011))
    return pipes, nodes + [node("demand", xy, demand_lps=random.uniform(0, 5)) for xy in at.values()]


def loss_m(each, law):
    bore = each.inner_diameter_mm / 1000
    speed = each.flow_lps / 1000 / (np.pi * bore**2 / 4)
    reynolds, kinetic = speed * bore / 1.139e-6, speed**2 / 19.62
    if law == "hazen_williams":
        friction = hazen_loss_m(each.flow_lps, each.length_m, each.inner_diameter_mm, each.hazen_c)
    elif law == "manning":
        friction = each.length_m * each.manning_n**2 * speed**2 / (bore / 4) ** (4 / 3)
    elif reynolds < 4000:
        return np.nan
    else:
        factor = fluids.friction.Colebrook(reynolds, each.roughness_mm / 1000 / bore)
        friction = (fluids.friction.Blasius(reynolds) if law == "blasius" else factor) * each.length_m / bore * kinetic
    return friction + each.minor_loss_k * kinetic


@pytest.mark.parametrize(("seed", "law"), list(enumerate(["colebrook", "hazen_williams", "manning", "blasius"] * 2)))
def test_every_node_and_pipe_balances_and_epanet_agrees_with_the_export(seed, law, tmp_path):
    result = solve(*grid(seed), hydraulics={"headloss": law})
    pipes, head, drawn = result.pipes, heads(result), result.nodes.set_index("id")["demand_lps"]
    into, out = (pipes.groupby(end)["flow_lps"].sum() for end in ("to_node", "from_node"))
    assert into.sub(out, fill_value=0).sub(drawn, fill_value=0).abs().max() < 1e-3
    assert (pipes["flow_lps"] >= 0).all()
    fall = head[pipes["from_node"]].to_numpy() - head[pipes["to_node"]].to_numpy()
    expected = np.array([loss_m(each, law) for each in pipes.itertuples()])
    known = ~np.isnan(expected)
    assert known.sum() > 25
    assert fall[known] == approx(expected[known], rel=0.001, abs=1e-5)

    rasante.export(result, "inp", tmp_path / "model.inp")
    assert wntr_run(tmp_path / "model.inp").node["head"].iloc[0][head.index].tolist() == approx(head.tolist(), abs=0.01)


@pytest.mark.parametrize("law", ["hazen_williams", "manning", "colebrook"])
@pytest.mark.parametrize("demand", [0, 1e-3])
def test_a_still_network_stands_at_its_source_s_level(law, demand):
    pipes, nodes = grid(1)
    quiet = [nodes[0], node("demand", (-200, 300), demand_lps=demand)]
    assert heads(solve(pipes, quiet, hydraulics={"headloss": law})).tolist() == approx([80] * 26, abs=1e-3)


def test_a_main_between_two_levels_needs_no_junction():
    nodes = [node("reservoir", (0, 0), head_m=30), node("tank", (1000, 0), head_m=20)]
    flow = solve([pipe((1000, 0), (0, 0))], nodes, hydraulics={"headloss": "hazen_williams"}).pipes["flow_lps"][0]
    assert hazen_loss_m(flow, 1000) == approx(10, rel=0.001)


def test_temperature_and_service_change_the_loss():
    main = [pipe((0, 0), (1000, 0), material="ductile_iron", dn=200, pressure_class="C40", inner_diameter_mm=198.9)]
    nodes = [node("reservoir", (0, 0), head_m=100), node("demand", (1000, 0), demand_lps=40)]
    result = solve(main, nodes, hydraulics={"temperature_c": 10, "condition": "in_service"})
    assert result.pipes["headloss_m"][0] == approx(8.95, rel=0.002)  # case G4

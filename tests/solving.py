"""Hydraulics alone on the builder's networks, and WNTR as the other solver."""

import warnings

import rasante
from builder import layer, node, pipe

BARE = {"inner_diameter_mm": 150.0, "roughness_mm": 0.1, "hazen_c": 130.0}


def solve(pipes, nodes, **basis):
    """Unless they say otherwise, pipes have a bore of 150 mm and nodes stand at 0 m."""
    pipes = [each if "material" in each else {**BARE, **each} for each in pipes]
    return rasante.solve(layer(pipes), nodes=layer([{"elevation_m": 0.0, **each} for each in nodes]), basis=basis)


def side_by_side(rows, headloss, viscosity=1.139e-6):
    """The solved pipes of separate mains, each a length, a bore, a flow, a roughness and a loss coefficient."""
    column = {"hazen_williams": "hazen_c", "manning": "manning_n"}.get(headloss, "roughness_mm")
    pipes, nodes = [], []
    for row, (length, bore, flow, roughness, k) in enumerate(rows):
        start, end = (0, 10 * row), (length, 10 * row)
        pipes.append(pipe(start, end, id=f"{row:03}", inner_diameter_mm=bore, minor_loss_k=k, **{column: roughness}))
        nodes += [node("reservoir", start, head_m=5000), node("demand", end, demand_lps=flow)]
    return solve(pipes, nodes, hydraulics={"headloss": headloss, "viscosity_m2s": viscosity}).pipes.sort_values("id")


def heads(result):
    return result.nodes.set_index("id")["head_m"]


def hazen_loss_m(flow_lps, length_m, bore_mm=150.0, c=130.0):
    return 10.667 * length_m * (flow_lps / 1000) ** 1.852 / (c**1.852 * (bore_mm / 1000) ** 4.871)


def wntr_run(path, hours=0, age=False):
    """WNTR's own reading of a file, and its run of it on EPANET 2.2."""
    import wntr

    with warnings.catch_warnings(action="ignore"):
        model = wntr.network.WaterNetworkModel(str(path))
        model.options.time.duration = 3600 * hours
        model.options.quality.parameter = "AGE" if age else "NONE"
        return wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(path.with_suffix("")) + "_wntr")

"""Results side by side."""

import json

import pandas as pd
import pytest

import rasante
from builder import along, cli, node, pipe


@pytest.fixture
def results(site):
    pump = node("pump", (0, 0), duty_flow_lps=40, duty_head_m=75)
    nodes = [node("reservoir", (0, 0), head_m=100), pump, node("tank", (2000, 0), head_m=162)]
    ground = along((0, 100), (800, 140), (1200, 120), (2000, 160))
    return {f"dn{dn}": site.design([pipe((0, 0), (2000, 0))], nodes, ground, pipes={"dn": dn}) for dn in (160, 315)}


def test_each_result_has_its_own_figures(results):
    table, wide = rasante.compare(results), results["dn315"]
    row, pump = table.loc["dn315"], wide.nodes[wide.nodes["kind"] == "pump"].iloc[0]
    kwh = 9.81e-3 * pump["flow_lps"] * (pump["head_m"] - 100) / (0.75 * 0.9) * 8760
    assert row["energy_kwh"] == pytest.approx(kwh, rel=1e-3)
    assert row["whole_life_cost"] - row["first_cost"] == pytest.approx(kwh * 0.15 * 17.292, rel=1e-3)
    assert row[["air_valves", "drains"]].tolist() == [len(wide.air_valves), len(wide.drains)]
    assert row["max_pressure_m"] == pytest.approx(wide.pipes["max_pressure_m"].max(), abs=0.01)
    assert table["first_cost"].is_monotonic_increasing and table["excavation_m3"].is_monotonic_increasing


def test_the_command_prints_and_writes_the_table(site, results):
    paths = [result.write(site.folder / f"{name}.gpkg") for name, result in results.items()]
    run = cli("compare", *paths, "--out", site.folder / "table.csv", "--set", "language=es")
    assert "Coste de inversión" in run.stdout and "dn315" in run.stdout
    written = pd.read_csv(site.folder / "table.csv", index_col=0)
    assert written["first_cost"].tolist() == pytest.approx(rasante.compare(results)["first_cost"].tolist())
    free = json.loads(cli("compare", *paths, "--json", "--set", "cost.energy_kwh=0").stdout)["results"][0]
    assert free["whole_life_cost"] == free["first_cost"]
    for wrong in (paths[:1], [paths[0], site.dem], [*paths, "--out", paths[0]]):
        assert cli("compare", *wrong).exit_code == 2

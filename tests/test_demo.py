import json

import pytest

import rasante
from builder import audit, cli, needs_shared


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    run = cli("demo", "--out", folder, "--json", "--strict")
    assert run.exit_code == 0, run.output
    return folder, json.loads(run.stdout)


def test_the_example_has_a_pumped_main_a_gravity_main_and_loops(demo):
    result = rasante.read_result(demo[0] / "result.gpkg")
    assert result.nodes.set_index("id")["flow_lps"]["Intake"] == pytest.approx(30, rel=0.1)
    assert result.pipes["flow_lps"].notna().all()
    nodes_on_pipes = len({*result.pipes["from_node"], *result.pipes["to_node"]})
    assert len(result.pipes) - nodes_on_pipes + 1 == 3
    assert demo[1]["layers"]["pipes"] == len(result.pipes)
    assert (demo[0] / "profile.png").read_bytes().startswith(b"\x89PNG")


@needs_shared
def test_the_example_passes_the_audit(demo):
    assert audit(demo[0] / "result.gpkg", demo[0] / "terrain.tif") == "0 faults"

import pytest

import rasante
from builder import along, node, pipe, rules
from rasante.demo.valley import write_example
from rasante.model import bundled
from rasante.reading.basis import read_basis

STANDARDS = sorted(path.name for path in (bundled.DATA / "standards").iterdir())


def test_there_are_five_standards():
    assert STANDARDS == ["algeciras", "general", "molecor", "pam", "pavco"]


@pytest.mark.parametrize("standard", [name for name in STANDARDS if name != "general"])
def test_the_example_runs_under_each_standard_and_findings_cite_it(tmp_path, standard):
    write_example(tmp_path, "en")
    basis = read_basis(tmp_path / "basis.toml", [f"standard={standard}"])
    result = rasante.design(tmp_path / "project.gpkg", tmp_path / "terrain.tif", basis=basis)
    assert result.pipes["flow_lps"].notna().all()
    assert result.thrust_blocks.query("held_by == 'block'")["safety_factor"].min() >= 1.5 - 1e-6
    assert all(standard in clause.lower() for clause in result.findings["clause"].dropna())


def test_a_utility_overrides_a_standard_key_by_key(site):
    own = site.folder / "utility.toml"
    own.write_text('standard = "pam"\n[cover]\nmax_m = 1.5\n[clauses]\ncover_max = "Ours, 5.1"\n')
    pinned = [node("level_pin", (200, 0), axis_m=97)]
    result = site.design([pipe((0, 0), (400, 0))], pinned, along((0, 102), (400, 98)), standard=str(own))
    assert result.basis.cover.min_m == 0.8
    assert set(rules(result, "cover_max")["clause"]) == {"Ours, 5.1"}

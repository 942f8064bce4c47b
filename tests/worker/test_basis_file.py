"""The form edits a user's basis file in place."""

import json
import tomllib

import pytest

from rasante.model.errors import InputError
from rasante.worker.basis_file import edit, read

OWN = (
    "# Año 2026\nformat = 1\n\n[cover]  # verges\nmin_m = 0.90  # agreed\nmax_m = 3\n\n[documents]\ndate = 2026-03-01\n"
)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "basis.toml").write_text(OWN, encoding="utf-8")
    return tmp_path / "basis.toml"


@pytest.mark.parametrize(
    ("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16"), ("\r\n", "cp1252")]
)
def test_only_the_changed_line_changes(path, ending, encoding):
    path.write_bytes(OWN.replace("\n", ending).encode(encoding))
    edit(path, {"cover.min_m": 1.2})
    wanted = OWN.replace("0.90", "1.2").replace("\n", ending)
    assert path.read_bytes() == wanted.encode(encoding if encoding.startswith("utf-8") else "utf-8")


def test_comments_outlive_the_last_key_of_their_table(path):
    edit(path, {"cover.min_m": None, "cover.max_m": None})
    assert "[cover]  # verges" in path.read_text("utf-8") and read(path)["given"]["cover"] == {}


@pytest.mark.parametrize(
    "text",
    [
        "# mine\ncover.min_m = 0.9\nformat = 1\ncover.max_m = 3\nslope.min_rising = 0.003",
        "# mine\ncover = { min_m = 0.9, max_m = 3 }\nslope = { min_rising = 0.003 }\n",
        "# mine\n[catalogue.joints]\n[cover]\nmin_m = 0.9\nmax_m = 3\n[slope]\nmin_rising = 0.003\n[catalogue]\n",
    ],
)
def test_every_layout_of_toml_takes_the_changes(path, text):
    path.write_text(text)
    events = [{"kind": "valve_closure", "at": "V1", "curve": [[0, 1], [5, 0]]}]
    changes = {"cover.min_m": None, "slope.min_falling": 0.005, "surge.events": events, "catalogue.series": "inch"}
    edit(path, {**changes, "standard": "pam"})
    table = tomllib.loads(path.read_text())
    assert (table["cover"], table["slope"]) == ({"max_m": 3}, {"min_rising": 0.003, "min_falling": 0.005})
    assert (table["surge"]["events"], table["standard"], table["catalogue"]["series"]) == (events, "pam", "inch")
    assert "# mine" in path.read_text()


def test_a_basis_that_contradicts_itself_is_not_saved(path):
    with pytest.raises(InputError, match=r"cover\.max_m") as refusal:
        edit(path, {"cover.min_m": 5})
    assert "trial" not in str(refusal.value)
    assert path.read_text("utf-8") == OWN and list(path.parent.iterdir()) == [path]


def test_a_new_file_carries_the_format(tmp_path):
    edit(tmp_path / "new.toml", {"pipes.dn": 110})
    assert tomllib.loads((tmp_path / "new.toml").read_text()) == {"format": 1, "pipes": {"dn": 110}}


def test_what_is_read_can_be_sent_as_json_and_inherits_from_the_users_standard(path):
    path.with_name("utility.toml").write_text("[slope]\nmin_rising = 0.007\n")
    edit(path, {"standard": "utility.toml"})
    basis = json.loads(json.dumps(read(path)))
    assert basis["given"]["documents"]["date"] == "2026-03-01"
    assert (basis["inherited"]["slope"]["min_rising"], basis["inherited"]["cover"]["min_m"]) == (0.007, 1.0)

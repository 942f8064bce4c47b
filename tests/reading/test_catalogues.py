import pytest

from builder import pipe, rules
from rasante.api.appurtenances import catalogue_pipe
from rasante.model.errors import InputError
from rasante.reading.basis import read_basis
from rasante.reading.catalogues import read_catalogue

HEADER = "material,dn,pressure_class,outer_diameter_mm,wall_mm,pfa_bar,pma_bar\n"
PLAIN = HEADER + "pvc_o,250,PN16,250,6.5,15,\npe100,110,PN6,,4.2,,\n"
SPANISH = "Material ;DN;Pressure class;Wall (mm);PFA_bar;Descripción\r\n\r\nPVC-O;DN 250;16;6,5;15;tubería\r\n;;;;;\r\n"


def basis_with(folder, text, encoding="utf-8"):
    (folder / "own.csv").write_bytes(text.encode(encoding))
    return {"catalogue": {"file": str(folder / "own.csv")}}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(PLAIN, "utf-8-sig"), (PLAIN.replace(",", "\t"), "utf-16"), ("# ours\n" + PLAIN, "utf-8"), (SPANISH, "cp1252")],
)
def test_a_catalogue_is_read_however_a_spreadsheet_saved_it(tmp_path, text, encoding):
    found = catalogue_pipe("pvc_o", 250, "PN16", basis=basis_with(tmp_path, text, encoding))
    assert [found[name] for name in ("inner_diameter_mm", "pfa_bar", "pma_bar")] == [237, 15, 18]


def test_the_users_pipes_come_before_ours_and_alone_are_offered(site):
    basis = basis_with(site.folder, PLAIN)
    pipes = [pipe((0, 0), (90, 0)), pipe((90, 0), (200, 0), dn=200)]
    result = site.design([*pipes, pipe((90, 0), (90, 50), material="pe100", dn=110, pressure_class="PN6")], **basis)
    assert sorted(result.pipes["inner_diameter_mm"]) == [101.6, 189, 237]
    assert rules(result, "size_derived").empty
    assert [row.dn for row in read_catalogue(read_basis(basis)).offered("pvc_o")] == [250]


def test_a_catalogue_is_found_beside_the_basis_that_names_it(tmp_path):
    basis_with(tmp_path, PLAIN)
    (tmp_path / "basis.toml").write_text('[catalogue]\nfile = "own.csv"\n')
    assert catalogue_pipe("pvc_o", 250, "PN16", basis=tmp_path / "basis.toml")["pfa_bar"] == 15


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        (HEADER, "lists no pipe"),
        (HEADER + "wood,250,PN16,250,6,,", "line 2: “wood”"),
        (HEADER + "pvc_o,250,PN16,250,,,", "neither"),
        (HEADER + "pvc_o,250,PN16,0.25,6,,", "do not fit"),
        (HEADER + "pvc_o,250,PN16,250,-6,,", "wall_mm"),
        (HEADER + "pvc_o,250,PN16,250,6,16,10", "below PFA"),
        (HEADER + "pvc_o,250,K9,250,6,,", "K9"),
        (HEADER + "pvc_o,250,PN16,250,6,5,16,19", "more cells"),
        (PLAIN + "pvc_o,250,PN16,250,7,,", "line 4: this material"),
    ],
)
def test_a_wrong_catalogue_is_refused_with_its_line_and_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_catalogue(read_basis(basis_with(tmp_path, text)))

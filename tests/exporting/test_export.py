"""What holds for every format."""

import json
import os
import subprocess
import sys
import zipfile

import pymupdf
import pyogrio
import pytest

import rasante
from builder import REPOSITORY, cli
from rasante.exporting import FORMATS

DOCUMENTS = ["pdf", "dxf", "xlsx", "report", "kmz", "shp", "giswater"]


def contents(path):
    if path.suffix in (".xlsx", ".kmz"):
        with zipfile.ZipFile(path) as archive:
            return [archive.read(name) for name in archive.namelist() if "docProps" not in name]
    return [page.read_contents() for page in pymupdf.open(path)] if path.suffix == ".pdf" else path.read_bytes()


@pytest.mark.parametrize("to", DOCUMENTS)
def test_a_failed_export_leaves_the_earlier_file_whole(works, tmp_path, monkeypatch, to):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    earlier = tmp_path / f"earlier{FORMATS[to]}"
    earlier.write_text("whole")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(rasante.OutputError, match="No space left"):
        rasante.export(works, to, earlier, pipes=["$x$"])
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(earlier, "whole")]


@pytest.mark.parametrize("to", ["dxf", "xlsx", "qwat"])
def test_an_export_shows_progress_and_can_be_stopped_half_way(works, tmp_path, to):
    shares = []

    def progress(message, share):
        shares.append(share)
        if share > 0.55:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rasante.export(works, to, tmp_path / f"out{FORMATS[to]}", progress=progress)
    assert len(shares) > 1
    assert shares == sorted(shares)
    assert list(tmp_path.iterdir()) == []


IN_LOCALE = """
import contextlib, locale, sys, rasante
with contextlib.suppress(locale.Error):
    locale.setlocale(locale.LC_ALL, "")
for to, out in zip(sys.argv[2::2], sys.argv[3::2]):
    rasante.export(sys.argv[1], to, out)
"""


def test_a_locale_with_a_decimal_comma_and_no_unicode_changes_nothing(made, tmp_path):
    """Where that locale is not installed, the process falls back to plain ASCII."""
    foreign = {"LC_ALL": "es_ES.ISO-8859-1", "PYTHONUTF8": "0", "PYTHONPATH": str(REPOSITORY / "core")}
    outs = {to: tmp_path / made(to).name for to in ("pdf", "xlsx", "report", "kmz")}
    command = [sys.executable, "-c", IN_LOCALE, made.result, *(each for pair in outs.items() for each in pair)]
    subprocess.run(command, env=os.environ | foreign, check=True)
    assert [to for to, out in outs.items() if contents(out) != contents(made(to))] == []


@pytest.mark.parametrize("to", DOCUMENTS)
def test_a_result_with_hydraulics_alone_is_exported_or_refused_in_words(works, tmp_path, to):
    layers = {name: works.layers[name] for name in ("pipes", "nodes")} | {"findings": works.findings[:0]}
    solved, out = rasante.Result(layers, works.basis, "solve"), tmp_path / f"out{FORMATS[to]}"
    if to == "pdf":
        with pytest.raises(rasante.InputError, match="no profile"):
            rasante.export(solved, to, out)
    else:
        rasante.export(solved, to, out, {"language": "es", "documents.units": "us"})
        assert out.stat().st_size > 2000


def test_the_command_exports_from_the_file_alone(made, tmp_path):
    run = cli("export", made.result, "--to", "INSPIRE", "--out", tmp_path / "a.gpkg", "--language", "es", "--json")
    assert run.exit_code == 0
    assert any("no tiene material" in note for note in json.loads(run.stdout)["notes"])
    assert ["format", "1"] in pyogrio.read_dataframe(tmp_path / "a.gpkg", layer="rasante").to_numpy().tolist()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--to", "docx"], "not a format"),
        (["--to", "qwat"], ".gpkg"),
        (["--to", "pdf", "--pipe", "<c>"], "'<b>'"),
        (["--to", "pdf", "--set", "cover.min_m=2"], "Design again"),
        (["--to", "pdf", "--paper", "A0"], "paper"),
        (["--to", "xlsx", "--prices", "absent.csv"], "absent.csv"),
    ],
)
def test_a_wrong_request_is_refused_with_its_cause(made, tmp_path, arguments, cause):
    run = cli("export", made.result, "--out", tmp_path / "out.pdf", *arguments)
    assert (run.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cause in " ".join(run.stderr.split())


def test_the_result_is_never_overwritten(made):
    with pytest.raises(rasante.OutputError):
        rasante.export(made.result, "qwat", made.result)

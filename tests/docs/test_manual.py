"""The manual's examples run, its links lead somewhere, and its tables are those of the engine."""

import doctest
import re
import runpy
import shlex
import shutil
import tomllib

import pytest

from builder import REPOSITORY, cli
from rasante.reading.basis import read_basis

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
refreshed = runpy.run_path(str(REPOSITORY / "tests" / "docs" / "tables.py"))["refreshed"]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"rasante .*rasante-demo/", line)]


def having(examples):
    return pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "rasante-demo"
    assert cli("demo", "--out", folder).exit_code == 0
    return folder


@pytest.fixture
def beside_example(example, tmp_path, monkeypatch):
    shutil.copytree(example, tmp_path / example.name)
    monkeypatch.chdir(tmp_path)


@having(lambda page: ">>> " in text(page))
def test_python_examples_give_what_they_show(page, beside_example):
    source = "\n".join(block for block in blocks(page, "python") + blocks(page, "pycon"))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0))
    assert outcome.attempted
    assert not outcome.failed


@having(commands)
def test_commands_on_the_example_run(page, beside_example):
    for arguments in commands(page):
        run = cli(*arguments)
        assert run.exit_code == 0, (arguments, run.stderr)


@having(lambda page: blocks(page, "toml") and page.name != "exports.md")
def test_each_basis_is_accepted(page):
    for block in blocks(page, "toml"):
        assert read_basis(tomllib.loads(block)).model_fields_set


@having(lambda page: "<!-- table:" in text(page))
def test_reference_tables_are_current(page):
    assert text(page) == refreshed(text(page)), "run: python tests/docs/tables.py"


def test_every_link_leads_to_a_file_and_every_page_is_linked():
    links = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", text(page))
    }
    assert [link for link in links if not link.exists()] == []
    assert set(PAGES[1:]) - links == set()

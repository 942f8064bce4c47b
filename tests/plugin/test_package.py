"""The zip against the rules of QGIS's plugin repository, and its code against the QGIS that it cannot be run on."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile
from functools import reduce
from importlib import import_module

import installs
import pytest

PLUGIN = installs.REPOSITORY / "qgis_plugin"
SOURCES = {path: path.read_text("utf-8") for path in sorted(PLUGIN.rglob("*.py")) if path.name != "build.py"}
# Gone from Qt 6, or from PyQt6.
REMOVED = {"exec_", "print_", "toTime_t", "setMargin", "globalPosF", "localPos", "delta", "desktop"}


@pytest.fixture(scope="module")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    zipfile.ZipFile(archive).extractall(folder)
    return folder / "rasante"


@pytest.fixture(scope="module")
def described(unpacked):
    return json.loads((unpacked / "bundle/description.json").read_text("utf-8"))


def nodes(*kinds):
    for path, source in SOURCES.items():
        yield from ((path.name, node) for node in ast.walk(ast.parse(source)) if isinstance(node, kinds))


def test_the_zip_meets_the_repository_rules(archive, unpacked, described):
    assert archive.stat().st_size < 25e6
    assert [path.name for path in unpacked.parent.iterdir()] == ["rasante"]
    files = [path for path in unpacked.rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {".py", ".svg", ".json", ".txt", ".whl", ""}
    assert not [path for path in files if path.name.startswith(".")] and (unpacked / "LICENSE").exists()
    metadata = configparser.ConfigParser()
    metadata.read(unpacked / "metadata.txt", "utf-8")
    general = metadata["general"]
    assert all(general[key] for key in ("name", "description", "about", "author", "email", "repository", "tracker"))
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["version"] == described["version"] and (unpacked / general["icon"]).exists()
    (wheel,) = unpacked.glob("bundle/rasante-*-py3-none-any.whl")
    assert "rasante/data/example/valley.toml" in zipfile.ZipFile(wheel).namelist()


def test_bandit_finds_nothing(unpacked):
    done = subprocess.run([sys.executable, "-m", "bandit", "-q", "--ignore-nosec", "-r", unpacked], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_detect_secrets_finds_nothing(unpacked):
    line = [sys.executable, "-m", "detect_secrets", "-c", "1", "scan", "--all-files", "--no-verify", "."]
    assert json.loads(subprocess.run(line, cwd=unpacked, capture_output=True, check=True).stdout)["results"] == {}


def test_it_imports_only_qgis_and_the_standard_library():
    names = {alias.name for _, node in nodes(ast.Import) for alias in node.names}
    names |= {node.module for _, node in nodes(ast.ImportFrom) if not node.level}
    assert {name.partition(".")[0] for name in names} - (sys.stdlib_module_names - {"tomllib"}) == {"qgis"}


def test_it_is_python_3_9():
    for source in SOURCES.values():
        ast.parse(source, feature_version=(3, 9))
    calls = [(name, node) for name, node in nodes(ast.Call) if isinstance(node.func, ast.Name)]
    assert not [name for name, call in calls if call.func.id == "zip" and call.keywords]
    assert not [name for name, call in calls if call.func.id == "isinstance" and isinstance(call.args[1], ast.BinOp)]


def dotted(node):
    if isinstance(node, ast.Attribute):
        return [*dotted(node.value), node.attr]
    return [node.id if isinstance(node, ast.Name) else ""]


@pytest.mark.parametrize("install", ["host"], indirect=True)
def test_every_qt_name_is_in_pyqt6(install):
    """It waits for QGIS, whose install brings the system libraries that Qt loads."""
    missing, checked = set(), 0
    for path, source in SOURCES.items():
        tree, imported = ast.parse(source), {}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("qgis.PyQt."):
                module = import_module(node.module.replace("qgis.PyQt", "PyQt6"))
                imported |= {alias.asname or alias.name: getattr(module, alias.name) for alias in node.names}
        for node in [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]:
            first, *rest = dotted(node)
            checked += first in imported
            known = first not in imported or reduce(lambda at, name: getattr(at, name, None), rest, imported[first])
            if known is None or node.attr in REMOVED:
                missing.add(f"{path.name}: {first}.{'.'.join(rest)}")
    assert checked > 100 and not missing


def test_every_command_and_parameter_is_worded_in_both_languages(described):
    wording = json.loads((PLUGIN / "wording/commands.json").read_text("utf-8"))
    missing = [name for name in described["formats"] if name not in wording["values.to"]]
    for name, command in described["commands"].items():
        missing += [(topic, name) for topic in ("commands", "command_help") if name not in wording[topic]]
        for key in {parameter["name"] for parameter in command["parameters"]} - {"as_json"}:
            topics = ("parameters", "parameter_help")
            missing += [(topic, name, key) for topic in topics if not {key, f"{name}.{key}"} & set(wording[topic])]
    assert not missing

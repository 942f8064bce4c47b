"""The basis file behind the plugin's form. The Python of older QGIS cannot read TOML."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from rasante.model.errors import InputError
from rasante.model.messages import Message
from rasante.model.version import FORMAT
from rasante.reading.basis import read_basis, read_toml
from rasante.writing.atomic import replacing


def read(path: Path) -> dict[str, Any]:
    """What the file says, what its standard says, and the TOML text of each of its tables and lists."""
    given = read_toml(path) if path.exists() else {}
    standard = str(given.get("standard", "general"))
    try:
        inherited = read_basis({"standard": str(own) if (own := path.parent / standard).is_file() else standard})
    except InputError:
        inherited = read_basis()  # the form must still open, so that the name can be put right
    texts: dict[str, str] = {}
    _collect_texts(given, (), texts)
    return {"given": given, "inherited": inherited.model_dump(mode="json"), "texts": texts}


def _collect_texts(table: dict[str, Any], above: tuple[str, ...], texts: dict[str, str]) -> None:
    for name, value in table.items():
        if isinstance(value, dict | list):
            texts[".".join((*above, name))] = tomli_w.dumps(value if isinstance(value, dict) else {name: value})
        if isinstance(value, dict):
            _collect_texts(value, (*above, name), texts)


def edit(path: Path, changes: dict[str, Any], texts: dict[str, str]) -> None:
    """Set dotted keys to values, or to what a TOML text holds; None removes one. An invalid basis is not saved."""
    before = read_toml(path) if path.exists() else None
    table = tomllib.loads(tomli_w.dumps(before or {"format": FORMAT}))
    for key, value in {**changes, **{key: _parsed(key, text) for key, text in texts.items()}}.items():
        _put(table, key.split("."), value)
    if table == before:
        return  # the user's comments are kept
    # A draft beside the file, since the paths in a basis are relative to it.
    trial = path.with_name(f".{path.name}.trial")
    try:
        with replacing(trial) as draft:
            draft.write_text(tomli_w.dumps(table), encoding="utf-8")
        read_basis(trial)
    except InputError as error:
        raise InputError(*(_renamed(problem, trial, path) for problem in error.problems)) from None
    finally:
        trial.unlink(missing_ok=True)
    with replacing(path) as draft:
        draft.write_text(tomli_w.dumps(table), encoding="utf-8")


def _parsed(key: str, text: str) -> Any:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(Message("basis_not_toml", file=key, cause=error)) from None
    name = key.rpartition(".")[2]
    return table[name] if list(table) == [name] else table or None


def _put(table: dict[str, Any], path: list[str], value: Any) -> None:
    name, *rest = path
    if rest:
        inner = table[name] if isinstance(table.get(name), dict) else {}
        _put(inner, rest, value)
        value = inner
    if value is None or value == {}:
        table.pop(name, None)
    else:
        table[name] = value


def _renamed(problem: Message, trial: Path, path: Path) -> Message:
    values = {name: path.name if str(value) == str(trial) else value for name, value in problem.values.items()}
    return Message(problem.key, **values)

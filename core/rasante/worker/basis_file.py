"""The basis file behind the plugin's form. The Python of older QGIS cannot read TOML."""

from __future__ import annotations

import codecs
import json
import re
import tomllib
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit
from tomlkit.exceptions import TOMLKitError

from rasante.model import bundled
from rasante.model.errors import InputError
from rasante.model.messages import Message
from rasante.model.version import FORMAT
from rasante.reading.basis import read_basis, read_toml
from rasante.reading.text import read_text
from rasante.writing.atomic import replacing


def read(path: Path) -> dict[str, Any]:
    """What the file says, what its standard says, and both together."""
    given = read_toml(path) if path.exists() else {}
    standard = str(given.get("standard", "general"))
    try:
        inherited = read_basis({"standard": str(own) if (own := path.parent / standard).is_file() else standard})
    except InputError:
        inherited = read_basis()  # the form must still open, so that the name can be put right
    given = json.loads(json.dumps(given, default=str), parse_constant=str)  # TOML has dates, and nan
    under = inherited.model_dump(mode="json")
    return {"given": given, "inherited": under, "whole": bundled.merged(under, given)}


def edit(path: Path, changes: dict[str, Any]) -> None:
    """Set dotted keys to values; None removes one. An invalid basis is not saved.

    Every other line of the file stays as it is, with its comments.
    """
    before = read_toml(path) if path.exists() else None
    table = deepcopy(before) if before is not None else {"format": FORMAT}
    for key, value in changes.items():
        _put(table, key.split("."), value)
    if table == before:
        return
    content = _rewritten(path, before or {}, table)
    # A draft beside the file, since the paths in a basis are relative to it.
    trial = path.with_name(f".{path.name}.trial")
    try:
        with replacing(trial) as draft:
            draft.write_bytes(content)
        read_basis(trial)
    except InputError as error:
        raise InputError(*(_renamed(problem, trial, path) for problem in error.problems)) from None
    finally:
        trial.unlink(missing_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(content)


def _rewritten(path: Path, before: dict[str, Any], after: dict[str, Any]) -> bytes:
    """With the line endings that it had. Any other encoding becomes UTF-8, which is TOML's own."""
    text, marked = (read_text(path)[0], path.read_bytes().startswith(codecs.BOM_UTF8)) if path.exists() else ("", False)
    edited = _in_place(re.sub(r"\r\n?", "\n", text), before, after)
    return edited.replace("\n", "\r\n" if "\r\n" in text else "\n").encode("utf-8-sig" if marked else "utf-8")


def _in_place(text: str, before: dict[str, Any], after: dict[str, Any]) -> str:
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
        _follow(document, before, after)
        if _filled(tomllib.loads(edited := document.as_string())) == _filled(after):
            return edited
    # A layout that cannot be edited where it stands, such as a table of dotted keys in several places.
    return tomli_w.dumps(after) + "\n" + "".join(f"# {line}\n" for line in text.splitlines())


def _follow(document: Any, before: dict[str, Any], after: dict[str, Any]) -> None:
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        if old == new and isinstance(old, bool) == isinstance(new, bool):
            continue
        if isinstance(old, dict) and (isinstance(new, dict) or (new is None and "#" in tomlkit.dumps(document[name]))):
            _follow(document[name], old, new or {})  # an emptied table stays for its comments
        elif new is None:
            del document[name]
        else:
            document[name] = new


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    inner = {name: _filled(value) if isinstance(value, dict) else value for name, value in table.items()}
    return {name: value for name, value in inner.items() if value != {}}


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

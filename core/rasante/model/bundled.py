"""The data that ships with the engine."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parent.parent
# In a checkout the folder stands at the top of the repository; a wheel carries it inside the package.
DATA = _PACKAGE.parent.parent / "data" if _PACKAGE.parent.name == "core" else _PACKAGE / "data"


def merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """``base`` with ``over`` laid on it, key by key."""
    result = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


@cache
def toml(name: str) -> dict[str, Any]:
    """One bundled TOML file. The answer is shared: do not change it."""
    return tomllib.loads((DATA / name).read_text(encoding="utf-8"))


@cache
def toml_folder(name: str) -> dict[str, Any]:
    """Every TOML file of a bundled folder as one table, ``core.toml`` first."""
    result: dict[str, Any] = {}
    for path in sorted((DATA / name).glob("*.toml"), key=lambda path: (path.stem != "core", path.name)):
        result = merged(result, toml(f"{name}/{path.name}"))
    return result

"""The engine's description of itself, from which the algorithms, forms and layer group are made."""

from __future__ import annotations

import json
from collections import defaultdict
from functools import cache
from typing import Any

from .engine.client import Engine
from .engine.environment import BUNDLE, brings_own_engine
from .language import label

_NOTHING: dict[str, Any] = defaultdict(dict)


@cache
def description() -> dict[str, Any]:
    """The zip carries it. A plugin that was copied from the source tree asks the engine that it is given."""
    carried = BUNDLE / "description.json"
    if carried.exists():
        return dict(json.loads(carried.read_text(encoding="utf-8")))
    return (brings_own_engine() and Engine.once("describe", {}).answer) or _NOTHING


def choices(name: str) -> dict[str, str]:
    """Each code of a coded field, with its label."""
    return {code: label(choice) for code, choice in description()["choices"].get(name, {}).items()}


def readable_layers() -> dict[str, dict[str, Any]]:
    """The layers of a project, then those that tell what an existing main has: its valves and its levels."""
    return {**description()["input"], **description()["existing"]}


def rule_title(rule: str) -> str:
    return label(known) if (known := description()["rules"].get(rule)) else rule

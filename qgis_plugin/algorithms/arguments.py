"""A command's values as its command line."""

from __future__ import annotations

import json
from typing import Any

from ..description import description
from ..language import language, worded


def parameters(command: str) -> dict[str, dict[str, Any]]:
    return {parameter["name"]: parameter for parameter in description()["commands"][command]["parameters"]}


def command_help(command: str) -> str:
    return worded("command_help", command, description()["commands"][command]["help"])


def parameter_title(command: str, name: str) -> str:
    return worded("parameters", f"{command}.{name}", worded("parameters", name))


def parameter_help(command: str, parameter: dict[str, Any]) -> str:
    general = worded("parameter_help", parameter["name"], parameter["help"] or " ")
    return worded("parameter_help", f"{command}.{parameter['name']}", general)


def point_text(point: Any) -> str:
    return f"{point.x()!r},{point.y()!r}"


def setting(key: str, text: str) -> str:
    """``KEY=VALUE``, with the text quoted as TOML wants: a Windows path is full of backslashes."""
    return f"{key}={json.dumps(text, ensure_ascii=False)}"


def arguments(command: str, values: dict[str, Any]) -> list[str]:
    """Values that the command does not take are left out. The summary is JSON, and the words are QGIS's language."""
    values = {**values, "as_json": True, "settings": [f"language={language()}", *values.get("settings", ())]}
    options, positional = [], []
    for name, parameter in parameters(command).items():
        value = values.get(name)
        if parameter["type"] == "flag":
            flag = parameter["flag"] if value else parameter["off_flag"]
            options += [flag] if flag and value is not None else []
            continue
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each != "":
                if parameter["flag"]:
                    options.append(f"{parameter['flag']}={each}")
                else:
                    positional.append(str(each))
    return [command, *options, "--", *positional]

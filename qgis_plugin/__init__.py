"""Rasante in QGIS. This package holds no engineering: the engine runs in a process of its own."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import RasantePlugin

    return RasantePlugin(iface)

"""The plugin's own icons, and those of QGIS's theme."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon


def icon(name: str) -> QIcon:
    own = Path(__file__).with_name("pictures") / f"{name}.svg"
    return QIcon(str(own)) if own.exists() else QgsApplication.getThemeIcon(f"/{name}.svg")

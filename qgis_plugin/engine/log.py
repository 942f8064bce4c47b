"""The log: a tab of QGIS's message log, and a file to send with a report."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .environment import home

LARGEST_BYTES = 2_000_000


def log_file() -> Path:
    return home() / "rasante.log"


def log(text: str) -> None:
    QgsMessageLog.logMessage(text.rstrip(), "Rasante", Qgis.MessageLevel.Info, notifyUser=False)
    with suppress(OSError):  # a full disk must not hide the failure that is being logged
        path = log_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > LARGEST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8") as file:
            file.write(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text.rstrip()}\n")


def open_log() -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(log_file())))

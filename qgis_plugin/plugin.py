"""What QGIS loads. ``qgis_process`` has no window, and takes only the algorithms."""

from __future__ import annotations

import gc
from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import Provider


class RasantePlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.provider: Provider | None = None
        self.workbench: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .desktop.workbench import Workbench

        self.initProcessing()
        self.workbench = Workbench(self._iface, self.provider)

    def unload(self) -> None:
        if self.workbench is not None:
            self.workbench.close()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.workbench = None
        gc.collect()  # what still holds an object of QGIS must go while QGIS is whole

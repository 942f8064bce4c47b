"""The project's layers as they stand at one moment, as the values of a command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ..algorithms.arguments import parameters, setting
from ..language import tr
from .inputs import Inputs
from .sources import Source, nodes_on_selection, stated_crs, terrain_source

# The parameters that the project fills. The user is asked for a command's others.
FROM_PROJECT = ("pipes", "network", "nodes", "terrain", "basis", "settings", "crs", "terrain_crs")


class Snapshot:
    """Made on the main thread; ``write`` is for another. Raises ValueError, with advice, if something is missing."""

    def __init__(self, inputs: Inputs, command: str, given: dict[str, Any]) -> None:
        taken = parameters(command)
        self._titles: dict[str, str] = {}
        self._values = {name: value for name, value in given.items() if not isinstance(value, QgsVectorLayer)}
        self._sources = {name: Source(value) for name, value in given.items() if isinstance(value, QgsVectorLayer)}
        self._others: dict[str, Source] = {}
        network = next((name for name in ("pipes", "network") if name in taken and not taken[name]["flag"]), None)
        if network and network not in given:
            self._take_network(inputs, network)
        if "terrain" in taken and "terrain" not in given:
            if taken["terrain"]["required"] and not inputs.terrain:
                raise ValueError(tr("Choose the terrain under Layers.", "Elija el terreno en Capas."))
            self._values["terrain"] = [terrain_source(layer) for layer in inputs.terrain]
            self._values["terrain_crs"] = next(filter(None, map(stated_crs, inputs.terrain)), None)
        if "basis" not in given and inputs.basis.exists():
            self._values["basis"] = inputs.basis

    def _take_network(self, inputs: Inputs, parameter: str) -> None:
        layers = inputs.layers
        pipes, nodes = layers.pop("pipes", None), layers.pop("nodes", None)
        if pipes is None:
            raise ValueError(tr("Choose the pipes under Layers.", "Elija las tuberías en Capas."))
        only = inputs.selected_only
        if only and not pipes.selectedFeatureCount():
            raise ValueError(
                tr(
                    "No pipe is selected. Select some, or untick “Only the selected pipes” under Layers.",
                    "No hay tuberías seleccionadas. Seleccione alguna, o desmarque «Solo las tuberías seleccionadas» "
                    "en Capas.",
                )
            )
        self._sources[parameter] = Source(pipes, pipes.selectedFeatureIds() if only else None)
        if nodes is not None:
            self._sources["nodes"] = Source(nodes, nodes_on_selection(pipes, nodes) if only else None)
        self._others = {name: Source(layer) for name, layer in layers.items()}

    def write(self, folder: Path) -> dict[str, Any]:
        def path(name: str, source: Source) -> str:
            written = source.path(folder, name)
            self._titles[written] = source.title
            return written

        values = {**self._values, **{name: path(name, source) for name, source in self._sources.items()}}
        others = [setting(f"layers.{name}", path(f"layer_{name}", source)) for name, source in self._others.items()]
        return {**values, "settings": [*others, *values.get("settings", ())]}

    def in_layer_names(self, message: str) -> str:
        """The engine names files. The user knows layers."""
        for path in sorted(self._titles, key=len, reverse=True):
            message = message.replace(path, self._titles[path])
        return message

"""Use layers that are already on the map, and match their columns to the engine's fields."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from .. import compat
from ..description import description
from ..language import label, tr
from ..results.layer_group import RESULT_LAYER
from ..session import Session
from ..widgets import Notice, fill, ok_cancel
from .new_dialog import TerrainChoice

_FILTERS = {"Point": compat.POINT_LAYERS, "Line": compat.LINE_LAYERS, "Polygon": compat.POLYGON_LAYERS}
# Names met in utilities' layers. They only preselect a column, which the user sees and confirms.
_GUESSES = {
    "id": ("name", "nombre", "codigo", "code"),
    "dn": ("diametro", "diameter", "diam", "dia", "size"),
    "material": ("mat", "matcat_id"),
    "pressure_class": ("pn", "clase", "class", "timbraje"),
    "kind": ("tipo", "type"),
    "demand_lps": ("demand", "demanda", "consumo"),
}


def layer_choice(shape: str | None, current: QgsVectorLayer | None, optional: bool = True) -> QgsMapLayerComboBox:
    combo = QgsMapLayerComboBox()
    combo.setFilters(next((kind for name, kind in _FILTERS.items() if name in (shape or "")), compat.VECTOR_LAYERS))
    layers = QgsProject.instance().mapLayers().values()
    combo.setExceptedLayerList([layer for layer in layers if layer.customProperty(RESULT_LAYER)])
    combo.setAllowEmptyLayer(optional)
    if current is not None or optional:
        combo.setLayer(current)
    return combo


def _page(tabs: QTabWidget, title: str) -> QFormLayout:
    area, page = QScrollArea(), QWidget()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidget(page)
    tabs.addTab(area, title)
    return QFormLayout(page)


class LayersDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session, inputs, known = session, session.inputs, description()["input"]
        self.setWindowTitle(tr("Layers of the design", "Capas del diseño"))
        self.resize(620, 620)
        self.layers = {
            name: layer_choice(layer["geometry"], inputs.layers.get(name), name != "pipes")
            for name, layer in known.items()
        }
        self.terrain = TerrainChoice(next(iter(inputs.terrain), None))
        self.more_terrain = TerrainChoice(next(iter(inputs.terrain[1:]), None), optional=True)
        self.selected = QCheckBox(tr("Only the selected pipes", "Solo las tuberías seleccionadas"))
        self.selected.setChecked(inputs.selected_only)
        self.basis = QgsFileWidget()
        self.basis.setFilter("TOML (*.toml)")
        self.basis.setFilePath(str(inputs.basis) if "pipes" in inputs.layers else "")
        self.basis.lineEdit().setPlaceholderText(tr("A new one, beside the pipes", "Una nueva, junto a las tuberías"))
        top, tabs, self.notice = QFormLayout(), QTabWidget(), Notice()
        self.columns: dict[str, dict[str, QComboBox]] = {}
        for name in ("pipes", "nodes"):
            top.addRow(label(known[name]), self.layers[name])
            page = _page(tabs, tr("Columns: {0}", "Columnas: {0}").format(label(known[name]).lower()))
            self.columns[name] = {key: QComboBox() for key in known[name]["fields"]}
            for key, combo in self.columns[name].items():
                page.addRow(label(known[name]["fields"][key]), combo)
            self.layers[name].layerChanged.connect(lambda _, name=name: self._list_columns(name))
            self._list_columns(name)
        top.addRow(tr("Terrain", "Terreno"), self.terrain)
        top.addRow(tr("Where it has no value", "Donde no tenga valor"), self.more_terrain)
        top.addRow(tr("Design basis", "Bases de diseño"), self.basis)
        top.addRow("", self.selected)
        if others := [name for name in known if name not in self.columns]:
            page = _page(tabs, tr("Other layers", "Otras capas"))
            for name in others:
                page.addRow(label(known[name]), self.layers[name])
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(tabs, 1)
        layout.addWidget(self.notice)
        layout.addWidget(ok_cancel(self, self._save))

    def _list_columns(self, name: str) -> None:
        layer = self.layers[name].currentLayer()
        columns = {column.lower(): column for column in ([] if layer is None else layer.fields().names())}
        settled = layer is self._session.inputs.layers.get(name)
        for key, combo in self.columns[name].items():
            aliases = description()["input"][name]["fields"][key]["aliases"]
            read = [key, key[:10], *aliases]  # the engine finds these by itself, so they cannot be left out
            tried = [self._session.inputs.columns.get(key, key), *read, *(() if settled else _GUESSES.get(key, ()))]
            found = next((columns[one.lower()] for one in tried if one.lower() in columns), "")
            nothing = {} if any(one.lower() in columns for one in read) else {"": "—"}
            fill(combo, {**nothing, **{column: column for column in columns.values()}}, found)

    def _mapping(self) -> dict[str, str]:
        """Only what the engine would not find by itself. The pipes' choice wins where both layers have the field."""
        mapping = {}
        for name in ("nodes", "pipes"):
            for key, combo in self.columns[name].items():
                if (column := combo.currentData()) and column.lower() != key:
                    mapping[key] = column
        return mapping

    def _save(self) -> None:
        chosen = {name: combo.currentLayer() for name, combo in self.layers.items()}
        layers: dict[str, Any] = {name: layer for name, layer in chosen.items() if layer is not None}
        if "pipes" not in layers:
            self.notice.say(tr("Add a layer of lines to the map first.", "Añada antes una capa de líneas."), "bad")
            return
        inputs, mapping = self._session.inputs, self._mapping()
        basis = Path(self.basis.filePath()) if self.basis.filePath() else None
        inputs.choose(layers, self.terrain.layers + self.more_terrain.layers, basis, self.selected.isChecked())
        keys = {key for combos in self.columns.values() for key in combos}
        changes = {f"fields.{key}": mapping.get(key) for key in keys}
        self._session.edit_basis(changes, self.accept, self)

"""The engineer's decisions, stored as input nodes: pinned levels, and air valves and drains added or removed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .. import compat
from ..language import tr
from .inputs import Inputs

PIN = "level_pin"
KINDS = (PIN, "air_valve", "drain", "no_air_valve", "no_drain")
SAME_PLACE_M = 1.0


class NotStored(Exception):
    """The layer of nodes refused a change."""


@dataclass(frozen=True)
class Override:
    kind: str
    point: QgsPointXY  # in the CRS of the result
    axis_m: float | None = None
    key: int | None = None  # of its feature, once it has one


class Overrides:
    """Those of the layer of nodes, which must exist."""

    def __init__(self, inputs: Inputs, crs: QgsCoordinateReferenceSystem) -> None:
        self._layer: QgsVectorLayer = inputs.layers["nodes"]
        self._kind, self._axis = (inputs.columns.get(name, name) for name in ("kind", "axis_m"))
        self._from_layer = QgsCoordinateTransform(self._layer.crs(), crs, QgsProject.instance())
        self._to_layer = QgsCoordinateTransform(crs, self._layer.crs(), QgsProject.instance())
        self._reach = SAME_PLACE_M * QgsUnitTypes.fromUnitToUnitFactor(compat.METRES, crs.mapUnits())

    def stored(self) -> list[Override]:
        if self._layer.fields().lookupField(self._kind) < 0:
            return []
        listed = ", ".join(map(QgsExpression.quotedString, KINDS))
        request = QgsFeatureRequest().setFilterExpression(f"{QgsExpression.quotedColumnRef(self._kind)} in ({listed})")
        return [
            Override(node[self._kind], self._from_layer.transform(node.geometry().centroid().asPoint()), key=node.id())
            for node in self._layer.getFeatures(request)
            if node.hasGeometry()
        ]

    def at(self, kind: str, point: QgsPointXY) -> list[Override]:
        return [one for one in self.stored() if one.kind == kind and one.point.distance(point) <= self._reach]

    def pin(self, point: QgsPointXY, axis_m: float) -> None:
        title = tr("Pin a level", "Fijar una cota")
        self._change(title, [Override(PIN, point, round(axis_m, 3))], self.at(PIN, point))

    def add(self, kind: str, point: QgsPointXY) -> None:
        self._change(tr("Add", "Añadir"), [Override(kind, point)], self.at(kind, point) + self.at(f"no_{kind}", point))

    def remove(self, kind: str, point: QgsPointXY, moved_to: QgsPointXY | None = None) -> None:
        """The engineer's own is deleted. One that the design placed gets a mark that keeps it away."""
        own = self.at(kind, point)
        added = [] if own or kind not in ("air_valve", "drain") else [Override(f"no_{kind}", point)]
        added += [Override(kind, moved_to)] if moved_to else []
        self._change(tr("Move", "Mover") if moved_to else tr("Remove", "Quitar"), added, own)

    def _change(self, title: str, added: Sequence[Override], removed: Sequence[Override]) -> None:
        layer = self._layer
        with self._editing(title):
            needed = {self._kind: "text"} | ({self._axis: "real"} if any(one.kind == PIN for one in added) else {})
            for column, kind in needed.items():
                if layer.fields().lookupField(column) < 0:
                    layer.addAttribute(compat.new_field(column, kind))
            stored = layer.deleteFeatures([one.key for one in removed]) if removed else True
            if not (stored and all(layer.addFeature(self._feature(one)) for one in added)):
                raise self._refusal()

    def _feature(self, override: Override) -> QgsFeature:
        feature = QgsFeature(self._layer.fields())
        shape = QgsGeometry.fromPointXY(self._to_layer.transform(override.point))
        if QgsWkbTypes.hasZ(self._layer.wkbType()):
            shape.get().addZValue(0)
        if QgsWkbTypes.isMultiType(self._layer.wkbType()):
            shape.convertToMultiType()
        feature.setGeometry(shape)
        for column, value in ((self._kind, override.kind), (self._axis, override.axis_m)):
            if value is not None:
                if (index := self._layer.fields().lookupField(column)) < 0:
                    raise self._refusal()
                feature.setAttribute(index, value)
        return feature

    @contextmanager
    def _editing(self, title: str) -> Iterator[None]:
        """One step of undo while the user is editing the layer. Otherwise it is saved at once."""
        layer, was_editing = self._layer, self._layer.isEditable()
        if not was_editing and not layer.startEditing():
            raise self._refusal()
        layer.beginEditCommand(title)
        try:
            yield
        except NotStored:
            layer.destroyEditCommand()
            if not was_editing:
                layer.rollBack()
            raise
        layer.endEditCommand()
        if not was_editing and not layer.commitChanges():
            refusal = self._refusal(*layer.commitErrors())
            layer.rollBack()
            raise refusal

    def _refusal(self, *causes: str) -> NotStored:
        text = tr(
            "The change could not be stored in the layer {0}. Use a layer of nodes that can be edited.",
            "No se pudo guardar el cambio en la capa {0}. Use una capa de nudos que se pueda editar.",
        )
        return NotStored("\n".join([text.format(self._layer.name()), *causes]))

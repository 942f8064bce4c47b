"""Other views of the result on the map: its colours, one of its scenarios, its extended period."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsDateTimeRange, QgsExpression, QgsInterval, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtWidgets import QDockWidget

from .. import compat
from .layer_group import is_series, result_layers, time_field
from .result_file import ResultFile


def colourings(result: ResultFile) -> list[str]:
    return [style["styleName"] for style in result.styles["pipes"]]


def colouring() -> str:
    pipes = result_layers().get("pipes")
    return "" if pipes is None else str(pipes.styleManager().currentStyle())


def colour_by(style: str) -> None:
    """Every layer that has a style of this name takes it."""
    for layer in result_layers().values():
        if style in layer.styleManager().styles():
            layer.styleManager().setCurrentStyle(style)
            layer.triggerRepaint()


def _series(result: ResultFile, timed: bool) -> dict[str, QgsVectorLayer]:
    layers = {name: layer for name, layer in result_layers().items() if layer.isSpatial() and name in result.filled}
    return {name: layer for name, layer in layers.items() if is_series(name) and bool(time_field(name)) == timed}


def scenarios(result: ResultFile) -> list[str]:
    return list(dict.fromkeys(found for name in _series(result, False) for found in result.distinct(name, "scenario")))


def has_period(result: ResultFile) -> bool:
    return bool(_series(result, True))


def _tick(layer: QgsVectorLayer | None, shown: bool) -> None:
    if layer is not None and (node := QgsProject.instance().layerTreeRoot().findLayer(layer)) is not None:
        node.setItemVisibilityChecked(shown)
        if layer.geometryType() == compat.LINE:
            node.setExpanded(shown)


def show_case(iface: Any, result: ResultFile, scenario: str | None, period: bool) -> None:
    """One scenario, or the period, in place of the design's own pipes and nodes; with neither, those again."""
    replaced = set()
    for timed, shown in ((False, scenario is not None), (True, period)):
        for layer in _series(result, timed).values():
            if shown and not timed:
                layer.setSubsetString(f"scenario = {QgsExpression.quotedString(scenario)}")
            _tick(layer, shown)
            replaced |= {layer.geometryType()} if shown else set()
    for name, shape in (("pipes", compat.LINE), ("nodes", compat.POINT)):
        _tick(result_layers().get(name), shape not in replaced)
    if period:
        _play(iface, result)


def stop_period(iface: Any) -> None:
    iface.mapCanvas().temporalController().setNavigationMode(compat.NOT_ANIMATED)
    _show_slider(iface, False)


def _play(iface: Any, result: ResultFile) -> None:
    stamps = set()
    for name, layer in _series(result, True).items():
        field, properties = time_field(name) or "", layer.temporalProperties()
        properties.setMode(compat.INSTANT_FROM_FIELD)
        properties.setStartField(field)
        properties.setIsActive(True)
        stamps |= set(result.distinct(name, field))
    times = [QDateTime.fromString(stamp, Qt.DateFormat.ISODateWithMs) for stamp in sorted(filter(None, stamps))]
    step = min((earlier.secsTo(later) for earlier, later in zip(times, times[1:])), default=3600)
    controller, span = iface.mapCanvas().temporalController(), QgsDateTimeRange(times[0], times[-1].addSecs(step))
    if controller.temporalExtents() != span or controller.navigationMode() != compat.ANIMATED:
        controller.setNavigationMode(compat.ANIMATED)
        controller.setTemporalExtents(span)
        controller.setFrameDuration(QgsInterval(step / 3600, compat.HOURS))
        controller.rewindToStart()
    _show_slider(iface, True)


def _show_slider(iface: Any, shown: bool) -> None:
    if (slider := iface.mainWindow().findChild(QDockWidget, "Temporal Controller")) is not None:
        slider.setVisible(shown)

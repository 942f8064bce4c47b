"""Every name that differs between QGIS 3.22 and QGIS 4, or between Qt 5 and Qt 6."""

from __future__ import annotations

from functools import reduce
from typing import Any

from qgis import core
from qgis.PyQt import QtCore, QtGui, QtWidgets


def _first(*names: str) -> Any:
    """The first of these names that this QGIS has."""
    for name in names:
        found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), core)
        if found is not None:
            return found
    raise AttributeError(names[0])


QAction = getattr(QtGui, "QAction", None) or QtWidgets.QAction

POINT = _first("Qgis.GeometryType.Point", "QgsWkbTypes.PointGeometry")
LINE = _first("Qgis.GeometryType.Line", "QgsWkbTypes.LineGeometry")

POINT_LAYERS = _first("Qgis.LayerFilter.PointLayer", "QgsMapLayerProxyModel.PointLayer")
LINE_LAYERS = _first("Qgis.LayerFilter.LineLayer", "QgsMapLayerProxyModel.LineLayer")
POLYGON_LAYERS = _first("Qgis.LayerFilter.PolygonLayer", "QgsMapLayerProxyModel.PolygonLayer")
VECTOR_LAYERS = _first("Qgis.LayerFilter.VectorLayer", "QgsMapLayerProxyModel.VectorLayer")
RASTER_LAYERS = _first("Qgis.LayerFilter.RasterLayer", "QgsMapLayerProxyModel.RasterLayer")

POINT_SOURCE = _first("Qgis.ProcessingSourceType.VectorPoint", "QgsProcessing.TypeVectorPoint")
LINE_SOURCE = _first("Qgis.ProcessingSourceType.VectorLine", "QgsProcessing.TypeVectorLine")
POLYGON_SOURCE = _first("Qgis.ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
ANY_TABLE = _first("Qgis.ProcessingSourceType.Vector", "QgsProcessing.TypeVector")
FILES = _first("Qgis.ProcessingSourceType.File", "QgsProcessing.TypeFile")
MAP_LAYERS = _first("Qgis.ProcessingSourceType.MapLayer", "QgsProcessing.TypeMapLayer")
ADVANCED = _first("Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced")
REAL_NUMBER = _first("Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
WHOLE_NUMBER = _first("Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer")
UNCHECKED_GEOMETRY = _first("Qgis.InvalidGeometryCheck.NoCheck", "QgsFeatureRequest.GeometryNoCheck")

SNAP_BY_LAYER = _first("Qgis.SnappingMode.AdvancedConfiguration", "QgsSnappingConfig.AdvancedConfiguration")
SNAP_VERTEX = _first("Qgis.SnappingType.Vertex", "QgsSnappingConfig.VertexFlag")
SNAP_SEGMENT = _first("Qgis.SnappingType.Segment", "QgsSnappingConfig.SegmentFlag")
snapping_types = _first("Qgis.SnappingTypes", "QgsSnappingConfig.SnappingTypeFlag")
PIXELS = _first("Qgis.MapToolUnit.Pixels", "QgsTolerance.Pixels")

TABBED_FORM = _first("Qgis.AttributeFormLayout.DragAndDrop", "QgsEditFormConfig.TabLayout")
FORM_HIDDEN = _first("Qgis.AttributeFormSuppression.On", "QgsEditFormConfig.SuppressOn")
FORM_SHOWN = _first("Qgis.AttributeFormSuppression.Default", "QgsEditFormConfig.SuppressDefault")

INSTANT_FROM_FIELD = _first(
    "Qgis.VectorTemporalMode.FeatureDateTimeInstantFromField",
    "QgsVectorLayerTemporalProperties.ModeFeatureDateTimeInstantFromField",
)
ANIMATED = _first("Qgis.TemporalNavigationMode.Animated", "QgsTemporalNavigationObject.Animated")
NOT_ANIMATED = _first("Qgis.TemporalNavigationMode.Disabled", "QgsTemporalNavigationObject.NavigationOff")
HOURS = _first("Qgis.TemporalUnit.Hours", "QgsUnitTypes.TemporalHours")
METRES = _first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceMeters")


def new_field(name: str, kind: str) -> Any:
    """``kind`` is ``text``, ``integer`` or ``real``."""
    types = QtCore.QMetaType.Type if core.Qgis.QGIS_VERSION_INT >= 33800 else QtCore.QVariant
    text = "QString" if core.Qgis.QGIS_VERSION_INT >= 33800 else "String"
    return core.QgsField(name, getattr(types, {"text": text, "integer": "LongLong", "real": "Double"}[kind]))


def position(event: Any) -> Any:
    """Where a mouse or wheel event happened in its widget."""
    return event.position() if hasattr(event, "position") else QtCore.QPointF(event.pos())


def is_null(value: Any) -> bool:
    """An empty attribute is a null QVariant in Qt 5, and None in Qt 6."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())

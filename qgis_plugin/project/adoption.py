"""Write the sizes that the engine chose into the project's pipes, as one edit that can be undone."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsSpatialIndex,
    QgsUnitTypes,
    QgsVectorLayer,
)

from .. import compat
from ..language import tr
from .sources import ON_PIPE_M

SIZE = ("material", "dn", "pressure_class")
_OF_THE_OLD_SIZE = ("inner_diameter_mm", "outer_diameter_mm")
Stretch = tuple[float, tuple[Any, ...]]  # where a size starts along the drawn line, and the size


def adopt_sizes(pipes: QgsVectorLayer, result: QgsVectorLayer) -> int:
    """A pipe that got several sizes is cut where they change. Returns how many pipes changed."""
    changed = 0
    pipes.beginEditCommand(tr("Adopt the sizes", "Adoptar los diámetros"))
    for key, stretches in _stretches(pipes, result).items():
        drawn = pipes.getFeature(key)
        if [size for _, size in stretches] != [tuple(drawn[name] for name in SIZE)]:
            _resize(pipes, drawn, stretches)
            changed += 1
    (pipes.endEditCommand if changed else pipes.destroyEditCommand)()
    pipes.triggerRepaint()
    return changed


def _stretches(pipes: QgsVectorLayer, result: QgsVectorLayer) -> dict[int, list[Stretch]]:
    """By place, since drawn pipes need have no id. Twins on one line cannot be told apart, and are left alone."""
    index = QgsSpatialIndex(pipes.getFeatures(), None, QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)
    reach = ON_PIPE_M * QgsUnitTypes.fromUnitToUnitFactor(compat.METRES, pipes.crs().mapUnits())
    to_pipes, pieces = QgsCoordinateTransform(result.crs(), pipes.crs(), QgsProject.instance()), defaultdict(list)
    for piece in result.getFeatures():
        shape, size = piece.geometry(), tuple(piece[name] for name in SIZE)
        shape.transform(to_pipes)
        probes = [shape.interpolate(share * shape.length()) for share in (0.25, 0.5, 0.75)]
        near = {key: index.geometry(key) for key in index.intersects(probes[1].boundingBox().buffered(reach))}
        gaps = {key: max(map(line.distance, probes)) for key, line in near.items()}
        nearest = [key for key, gap in gaps.items() if gap <= min(reach, min(gaps.values()) + reach * 1e-4)]
        if len(nearest) == 1 and not near[nearest[0]].isMultipart() and not any(map(compat.is_null, size)):
            middle = near[nearest[0]].lineLocatePoint(probes[1])
            pieces[nearest[0]].append((middle - shape.length() / 2, size))
    found = {key: sorted(each) for key, each in pieces.items()}
    return {
        key: [(0.0, each[0][1]), *(later for earlier, later in zip(each, each[1:]) if later[1] != earlier[1])]
        for key, each in found.items()
    }


def _resize(pipes: QgsVectorLayer, drawn: QgsFeature, stretches: list[Stretch]) -> None:
    line, ends = drawn.geometry(), [*(start for start, _ in stretches[1:]), drawn.geometry().length()]
    for place, ((start, size), end) in enumerate(zip(stretches, ends)):
        piece, values = QgsFeature(drawn), dict(zip(SIZE, size))
        if values["dn"] != drawn["dn"]:
            values |= dict.fromkeys(_OF_THE_OLD_SIZE)
        if place:
            values |= {"fid": None, "id": None if compat.is_null(drawn["id"]) else f"{drawn['id']}-{place + 1}"}
        for name in values.keys() & set(pipes.fields().names()):
            piece[name] = values[name]
        if len(stretches) > 1:
            piece.setGeometry(QgsGeometry(line.constGet().curveSubstring(start, end)))
        (pipes.addFeature if place else pipes.updateFeature)(piece)

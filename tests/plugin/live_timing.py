"""How long live mode takes over a 10 km main: ``python tests/plugin/desktop.py tests/plugin/live_timing.py``."""

import statistics
import time
from pathlib import Path

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY

MOVES = 15


def _cpu_s(process):
    return sum(map(int, Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13])) / 100


def step_a_vertex_is_moved(desk):
    desk.example()
    pipes, nodes = (desk.session.inputs.layers[name] for name in ("pipes", "nodes"))
    extent = desk.session.inputs.terrain[0].extent()
    shares = [
        (0.05 + 0.9 * (1 - abs(1 - place / 14 % 2)), 0.92 - 0.016 * place - 0.04 * (place % 2)) for place in range(33)
    ]
    line = [
        QgsPointXY(extent.xMinimum() + x * extent.width(), extent.yMinimum() + y * extent.height()) for x, y in shares
    ]
    for layer, shape, values in (
        (pipes, QgsGeometry.fromPolylineXY(line), {"material": "pvc_o", "dn": 200, "pressure_class": "PN16"}),
        (nodes, QgsGeometry.fromPointXY(line[0]), {"kind": "reservoir", "level_m": 60}),
        (nodes, QgsGeometry.fromPointXY(line[-1]), {"kind": "demand", "demand_lps": 15}),
    ):
        if layer.startEditing():
            layer.deleteFeatures(layer.allFeatureIds())
        feature = QgsFeature(layer.fields())
        feature.setGeometry(shape)
        for name, value in values.items():
            feature[name] = value
        layer.addFeature(feature)
    nodes.commitChanges()
    desk.plugin.actions.live.trigger()
    desk.settle()
    shown, rows, key, engine = [], [], pipes.allFeatureIds()[0], desk.session.engine.process.processId()
    desk.session.shown.connect(lambda: shown.append(time.monotonic()))
    for move in range(1, MOVES + 1):
        started, own, other = time.monotonic(), time.process_time(), _cpu_s(engine)
        pipes.beginEditCommand("move")
        pipes.moveVertex(line[move].x(), line[move].y() + 20, key, move)
        pipes.endEditCommand()
        desk.settle()
        rows.append((shown[-1] - started, _cpu_s(engine) - other, time.process_time() - own))
    km = sum(pipe["length_m"] for pipe in desk.session.result.pipes.values()) / 1000
    medians = (f"{statistics.median(column):.2f} s" for column in zip(*rows))
    desk.note(
        "{:.1f} km, medians: edit to new layers {}; processor time of the engine {}, of QGIS {}".format(km, *medians)
    )

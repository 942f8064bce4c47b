"""What goes wrong: refused input, a cancelled run, a dead engine, a plugin that is unloaded in mid-run."""

import os
import signal

from qgis import utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar


def _held_run(desk):
    """A design that cannot end by itself: the engine is paused first. Returns its process."""
    desk.settle()
    process = desk.session.engine.process.processId()
    os.kill(process, signal.SIGSTOP)
    desk.plugin.actions.design.trigger()
    desk.wait(lambda: desk.session.running.request, 30)
    return process


def _gone(process):
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False


def _designs_again(desk):
    before = desk.session.result.path
    desk.plugin.actions.design.trigger()
    desk.settle()
    assert desk.session.result.path != before


def step_refused_input_names_the_layer(desk):
    desk.example()
    pipes, before = desk.session.inputs.layers["pipes"], desk.session.result
    pipes.startEditing()
    pipes.changeAttributeValue(1, pipes.fields().indexOf("material"), "cheese")
    desk.plugin.actions.design.trigger()
    desk.settle()
    notice = desk.plugin.panel.notice
    assert notice.tone == "bad" and "cheese" in notice.text() and pipes.name() in notice.text()
    assert ".gpkg" not in notice.text() and desk.session.result is before
    desk.shot("refused")
    pipes.rollBack()


def step_a_terrain_that_the_map_shows_elsewhere_is_refused(desk):
    (terrain,), before = desk.session.inputs.terrain, desk.session.result
    own = terrain.crs()
    terrain.setCrs(QgsCoordinateReferenceSystem("EPSG:23030"))
    desk.plugin.actions.design.trigger()
    desk.settle()
    terrain.setCrs(own)
    assert "EPSG:23030" in desk.plugin.panel.notice.text() and desk.session.result is before


def step_a_run_is_cancelled(desk):
    before, process = desk.session.result, _held_run(desk)
    desk.shot("running", desk.plugin.panel)
    desk.click(desk.plugin.panel.cancel)
    desk.wait(lambda: _gone(process), 30)
    assert desk.session.running is None and desk.session.result is before
    _designs_again(desk)


def step_a_killed_engine_is_reported_and_replaced(desk):
    os.kill(_held_run(desk), signal.SIGKILL)
    desk.settle()
    assert desk.plugin.panel.notice.tone == "bad" and desk.plugin.panel.open_file.isVisible()
    assert "ended with code" in desk.state()
    desk.shot("crashed", desk.plugin.panel)
    _designs_again(desk)


def step_it_unloads_in_mid_run_and_loads_again(desk):
    process, layers = _held_run(desk), set(QgsProject.instance().mapLayers())
    desk.plugin.actions.layers.trigger()
    assert utils.unloadPlugin("rasante")
    desk.pause()
    parts = [*desk.window.findChildren(QToolBar), *desk.window.findChildren(QDockWidget)]
    assert not [part for part in parts if "rasante" in part.objectName().lower()]
    assert "Rasante" not in [entry.text() for entry in desk.iface.pluginMenu().actions()]
    assert _gone(process) and not QgsApplication.processingRegistry().providerById("rasante")
    desk.load_plugin()
    desk.wait(lambda: desk.session.result, 30)
    _designs_again(desk)
    assert set(QgsProject.instance().mapLayers()) == layers

"""What a step can do, inside QGIS. The mouse is the X server's own, moved by xdotool."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

from qgis import utils
from qgis.core import QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QPoint, QTimer
from qgis.PyQt.QtGui import QCursor
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDialog, QDialogButtonBox, QDockWidget, QLineEdit, QToolBar

PATIENCE_S = 300  # only a fault ever waits this long
_KEPT = ("mFileToolBar", "mMapNavToolBar", "mDigitizeToolBar", "Layers")


class Desk:
    def __init__(self, iface, plan):
        self.iface, self.plan, self.errors = iface, plan, []
        self.window, self.canvas, self.folder = iface.mainWindow(), iface.mapCanvas(), Path(plan["folder"])
        self.example_folder = self.folder / "home/Documents/rasante-example"
        for part in (*self.window.findChildren(QToolBar), *self.window.findChildren(QDockWidget)):
            if part.parent() is self.window and part.objectName() not in _KEPT:
                part.hide()
        self.window.setGeometry(0, 0, 1600, 1000)

    @property
    def plugin(self):
        """The workbench: ``session``, ``actions``, ``panel``, ``profile``..."""
        return utils.plugins["rasante"].workbench

    @property
    def session(self):
        return self.plugin.session

    def load_plugin(self):
        if "rasante" in utils.plugins:
            return
        target = self.folder / "profiles/default/python/plugins/rasante"
        if not self.plan["zip"] and not target.exists():
            shutil.copytree(Path(self.plan["tests"]).parents[1] / "qgis_plugin", target)
            sys.path_importer_cache.clear()
        utils.updateAvailablePlugins()
        assert utils.loadPlugin("rasante") and utils.startPlugin("rasante")

    def note(self, text):
        print(f"step {text}", file=sys.__stderr__, flush=True)

    def state(self):
        log = self.folder / "profiles/default/rasante/rasante.log"
        said = self.plugin.panel.notice.text() if utils.plugins.get("rasante") and self.plugin else ""
        return f"The panel says: {said}\n{log.read_text()[-1200:] if log.exists() else ''}"

    def pause(self, ms=20):
        loop = QEventLoop()
        QTimer.singleShot(ms, loop.quit)
        loop.exec()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait(self, condition, seconds=PATIENCE_S):
        end = time.monotonic() + seconds
        while not (found := condition()):
            assert not self.errors, "an error was raised meanwhile"
            assert time.monotonic() < end, "waited in vain"
            self.pause()
        return found

    def settle(self):
        """Until the engine has no more to do, and the map is drawn."""
        self.pause(80)
        self.wait(lambda: self.session.idle)
        self.drawn()

    def drawn(self):
        self.pause(60)
        self.wait(lambda: not self.canvas.isDrawing())

    def clear(self):
        for layer in QgsProject.instance().mapLayers().values():
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                layer.rollBack()
        self.iface.actionPan().trigger()
        self.canvas.stopRendering()
        self.iface.newProject(False)
        self.pause()

    def example(self):
        """A fresh copy, designed, in an empty project."""
        if self.plugin.actions.live.isChecked():
            self.plugin.actions.live.trigger()
        self.clear()
        for path in self.example_folder.glob("[pb]*"):
            path.unlink()
        self.plugin.actions.example.trigger()
        self.settle()
        assert self.session.result is not None

    def choose(self, menu, text):
        menu.aboutToShow.emit()
        next(entry for entry in menu.actions() if entry.text() == text).trigger()

    def dialog(self, name):
        """The open window of this class."""

        def find():
            shown = [one for one in QApplication.topLevelWidgets() if isinstance(one, QDialog) and one.isVisible()]
            return next((one for one in shown if name in (type(one).__name__, one.metaObject().className())), None)

        return self.wait(find, 30)

    def fill_form(self, picture, **values):
        """QGIS's form for the feature that was just drawn."""
        dialog = self.dialog("QgsAttributeDialog")
        for name, value in values.items():
            (field,) = [one for one in dialog.findChildren((QComboBox, QLineEdit), name) if one.isVisible()]
            assert field.setProperty("currentText" if field.inherits("QComboBox") else "text", str(value))
        self.shot(picture, dialog)
        self.ok(dialog)

    def ok(self, dialog):
        boxes = [box for box in dialog.findChildren(QDialogButtonBox) if box.isVisible()]
        next(filter(None, (box.button(QDialogButtonBox.StandardButton.Ok) for box in boxes))).click()

    def close_dialogs(self):
        for one in QApplication.topLevelWidgets():
            if isinstance(one, QDialog) and one.isVisible():
                one.reject()

    def _mouse(self, *words):
        subprocess.run(["xdotool", *map(str, words)], check=True)
        QCursor.pos()  # a round trip, after which the server's events are in Qt's queue
        self.pause(30)

    def move(self, widget, point=None):
        self.pause()
        place = widget.mapToGlobal(
            widget.rect().center() if point is None else QPoint(round(point.x()), round(point.y()))
        )
        self._mouse("mousemove", place.x() + 1, place.y())
        self._mouse("mousemove", place.x(), place.y())

    def click(self, widget, point=None, button=1):
        self.move(widget, point)
        self._mouse("click", button)

    def drag(self, widget, start, end):
        self.move(widget, start)
        self._mouse("mousedown", 1)
        self.move(widget, (start + end) / 2)
        self.move(widget, end)
        self._mouse("mouseup", 1)

    def pixel(self, x, y):
        """Of a point of the map, in the canvas's viewport."""
        place = self.canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
        return QPoint(round(place.x()), round(place.y()))

    def click_map(self, x, y, button=1):
        self.click(self.canvas.viewport(), self.pixel(x, y), button)

    def shot(self, name, widget=None):
        self.iface.messageBar().clearWidgets()
        self.drawn()
        self.drawn()
        (widget or self.window).grab().save(f"{self.plan['pictures']}/{name}.{self.plan['language']}.png")

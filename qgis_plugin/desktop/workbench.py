"""Puts the toolbar, the menu and the docks into QGIS's window, and takes them out again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QDialog

from ..description import description
from ..engine.setup_dialog import SetupDialog
from ..icons import icon
from ..pick_tool import PickTool
from ..profile.dock import ProfileDock
from ..project import files
from ..project.tracing import Tracing
from ..results.layer_group import result_layers
from ..session import Session
from ..widgets import tool_button
from .actions import Actions
from .jobs import Jobs
from .panel import Panel
from .routing import Routing

GREETED = "rasante/greeted"
FIT_MS = 50  # once the docks have taken their places
PROFILE_SHARE = 0.34  # of the window's height


class Workbench:
    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface, self._provider, self._had_result = iface, provider, False
        session = self.session = Session()
        self.tracing, self.routing, self.jobs = Tracing(iface, session), Routing(iface, session), Jobs(iface, session)
        self.actions = Actions(iface, session, self.tracing, self.routing, self.jobs, self.set_up)
        self.panel, self.profile = Panel(iface, session, self.actions), ProfileDock(session, iface.mapCanvas())
        self.panel.findings.picked.connect(self.profile.show_finding)
        self.panel.summary.scenario_shown.connect(self.profile.show_scenario)
        self.profile.needs_nodes.connect(lambda: session.input_layer("nodes"))
        for dock, area in (
            (self.panel, Qt.DockWidgetArea.RightDockWidgetArea),
            (self.profile, Qt.DockWidgetArea.BottomDockWidgetArea),
        ):
            iface.addDockWidget(area, dock)
            dock.hide()
        self._fit = QTimer(self.panel)
        self._fit.setSingleShot(True)
        self._fit.timeout.connect(self._fit_map)
        self.toolbar = self._toolbar()
        iface.pluginMenu().addMenu(self.actions.menu)
        provider.show = self.jobs.open
        session.inputs.chosen.connect(self._chosen)
        session.shown.connect(self._shown)
        self._chosen()
        session.adopt_shown()
        if not QgsSettings().value(GREETED, False, bool):
            QgsSettings().setValue(GREETED, True)
            self.panel.setUserVisible(True)

    def close(self) -> None:
        self._provider.show = None
        window, package = self._iface.mainWindow(), __name__.partition(".")[0]
        dialogs = [one for one in window.findChildren(QDialog) if type(one).__module__.startswith(f"{package}.")]
        for dialog in dialogs:
            getattr(dialog, "abandon", dialog.reject)()
        self.tracing.skip_pipe_form(False)
        self.profile.release()
        for part in (self.tracing, self.routing, self.session):
            part.close()
        self._iface.pluginMenu().removeAction(self.actions.menu.menuAction())
        for dock in (self.panel, self.profile):
            self._iface.removeDockWidget(dock)
        window.removeToolBar(self.toolbar)
        tools = [one for one in self._iface.mapCanvas().children() if isinstance(one, PickTool)]
        parts = (self.toolbar, self.panel, self.profile, self.actions.menu, self.tracing, self.routing, self.session)
        # Now, since a QGIS that is quitting would come to them only once Python has gone.
        for part in (*dialogs, *tools, *parts):
            if not sip.isdeleted(part):
                sip.delete(part)

    def set_up(self) -> None:
        dialog = SetupDialog(self._iface.mainWindow())
        dialog.starting.connect(self._stop_engine)
        dialog.ready.connect(self._engine_ready)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _stop_engine(self) -> None:
        self.session.cancel()
        self.session.engine.stop()

    def _engine_ready(self) -> None:
        self._stop_engine()
        description.cache_clear()
        self._provider.refreshAlgorithms()
        self.session.engine.warm_up()
        self.panel.arrange()
        self.actions.enable()

    def _toolbar(self) -> Any:
        bar, actions, toggle = self._iface.addToolBar("Rasante"), self.actions, self.panel.toggleViewAction()
        bar.setObjectName("RasanteToolbar")
        toggle.setIcon(icon("rasante"))
        self.routing.tool.setAction(actions.route)
        actions.route.setCheckable(True)
        groups = (
            [(toggle, actions.menu)],
            [(actions.trace, actions.layer_menu), (actions.place, actions.place_menu), (actions.route, None)],
            [(actions.basis, None), (actions.design, actions.run_menu), (actions.live, None)],
            [(act, None) for act in (self.profile.toggleViewAction(), self.profile.pick_main, self.profile.pick_path)],
            [(actions.export, actions.result_menu)],
        )
        for group in groups:
            if bar.actions():
                bar.addSeparator()
            for act, menu in group:
                if menu is None:
                    bar.addAction(act)
                else:
                    button = tool_button(act, menu)
                    button.setIconSize(bar.iconSize())
                    bar.addWidget(button)
        return bar

    def _chosen(self) -> None:
        self.actions.enable()
        if "pipes" in self.session.inputs.layers:
            self.panel.setUserVisible(True)
            self.session.engine.warm_up()

    def _shown(self) -> None:
        """A first result brings up the docks, and the map if it looks elsewhere. Later ones move nothing."""
        result, first = self.session.result, not self._had_result
        self._had_result = result is not None
        self.actions.enable()
        if result is None or not first:
            return
        self.panel.setUserVisible(True)
        window, canvas, pipes = self._iface.mainWindow(), self._iface.mapCanvas(), result_layers()["pipes"]
        extent = canvas.mapSettings().layerExtentToOutputExtent(pipes, pipes.extent())
        fit = "pipes" not in self.session.inputs.layers or not extent.intersects(canvas.extent())
        if "profile" in result.filled and self.profile.isHidden():
            fit = fit or canvas.extent().contains(extent)  # the dock is about to take a third of the map
            self.profile.setUserVisible(True)
            window.resizeDocks([self.profile], [round(window.height() * PROFILE_SHARE)], Qt.Orientation.Vertical)
        if fit:
            self._fit.start(FIT_MS)

    def _fit_map(self) -> None:
        if (pipes := result_layers().get("pipes")) is not None:
            files.zoom_to(self._iface.mapCanvas(), pipes)

"""The example; then a new project, traced with the mouse, designed, and redrawn live."""

import time

from qgis.core import QgsProject, QgsRectangle, QgsVectorLayerUtils
from qgis.gui import QgsAttributeDialog, QgsEditorWidgetWrapper
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit
from rasante.results.layer_group import result_layers


def _at(desk, east, north):
    """A place on the terrain, as shares of its width and height."""
    extent = desk.session.inputs.terrain[0].extent()
    return extent.xMinimum() + east * extent.width(), extent.yMinimum() + north * extent.height()


def _trace(desk, *places):
    for place in places:
        desk.click_map(*_at(desk, *place))
    desk.click_map(*_at(desk, *places[-1]), button=3)


def _length(desk):
    return sum(pipe["length_m"] for pipe in desk.session.result.pipes.values())


def step_the_example_opens_designed(desk):
    desk.clear()
    desk.plugin.panel.setUserVisible(True)
    desk.shot("welcome")
    desk.click(desk.plugin.panel.links["example"])
    desk.settle()
    layers = result_layers()
    assert all(layers[name].featureCount() > 0 for name in ("pipes", "air_valves", "drains", "thrust_blocks"))
    assert layers["pipes"].renderer().type() == "RuleRenderer"
    assert desk.plugin.profile.isVisible()
    assert (desk.example_folder / "project-result.gpkg").exists()
    desk.move(desk.plugin.profile.view)
    desk.shot("example")


def step_a_new_run_replaces_the_group(desk):
    colours = desk.plugin.panel.summary.colours
    colours.setCurrentIndex(2)
    colours.activated.emit(2)
    before, layers = desk.session.result.path, set(QgsProject.instance().mapLayers())
    desk.click(desk.plugin.panel.design)
    desk.settle()
    assert desk.session.result.path != before and not before.exists()
    assert set(QgsProject.instance().mapLayers()) == layers
    assert result_layers()["pipes"].styleManager().currentStyle() == colours.itemText(2)
    desk.shot("coloured")


def step_a_new_project_is_made(desk):
    from rasante.project.files import add_terrain

    desk.clear()
    add_terrain(desk.example_folder / "terrain.tif")
    desk.plugin.actions.new.trigger()
    dialog = desk.dialog("NewProjectDialog")
    (desk.folder / "Añora 2").mkdir()
    dialog.file.setFilePath("Añora/conducción.gpkg")
    desk.shot("new-project", dialog)
    desk.ok(dialog)
    assert dialog.notice.tone == "bad"  # it names no folder
    dialog.file.setFilePath(str(desk.folder / "Añora 2/conducción"))
    desk.ok(dialog)
    desk.settle()
    assert set(desk.session.inputs.layers) == {"pipes", "nodes"}
    assert "pvc_o" in (desk.folder / "Añora 2/conducción.toml").read_text()
    desk.canvas.setExtent(QgsRectangle(desk.session.inputs.terrain[0].extent()))
    desk.canvas.refresh()
    desk.shot("empty-project")


def _lists_follow_the_material(desk, form):
    material, dn, rating = (form.findChild(QComboBox, name) for name in ("material", "dn", "pressure_class"))

    def offered(combo):
        material.setFocus()
        combo.setFocus()
        return {combo.itemText(row) for row in range(1, combo.count()) if not combo.view().isRowHidden(row)}

    form.activateWindow()  # Xvfb has no window manager to do it
    desk.wait(form.isActiveWindow, 30)
    assert {"110", "160"} <= offered(dn) and "150" not in offered(dn) and "C40" not in offered(rating)
    material.setCurrentIndex(material.findData("ductile_iron"))
    assert "150" in offered(dn) and "110" not in offered(dn) and "C40" in offered(rating)
    assert dn.currentText() == "160"
    material.setCurrentIndex(material.findData("pvc_o"))


def step_pipes_and_nodes_are_traced_with_the_mouse(desk):
    pipes, nodes = (desk.session.inputs.layers[name] for name in ("pipes", "nodes"))
    desk.plugin.actions.trace.trigger()
    _trace(desk, (0.1, 0.85), (0.3, 0.7), (0.45, 0.72), (0.7, 0.5))
    _lists_follow_the_material(desk, desk.dialog("QgsAttributeDialog"))
    desk.fill_form("pipe-form", dn=200)
    desk.wait(lambda: pipes.featureCount() == 1, 30)
    for kind, place, values in (
        ("reservoir", (0.1, 0.85), {"level_m": 40}),
        ("demand", (0.7, 0.5), {"demand_lps": 20}),
    ):
        desk.plugin.tracing.place(kind)
        desk.move(desk.canvas.viewport(), desk.pixel(*_at(desk, *place)))
        desk.wait(lambda at=place: desk.canvas.snappingUtils().snapToMap(desk.pixel(*_at(desk, *at))).isValid(), 30)
        count, (x, y) = nodes.featureCount(), _at(desk, *place)
        desk.click_map(x + 4 * desk.canvas.mapUnitsPerPixel(), y)
        desk.fill_form(f"{kind}-form", **values)
        desk.wait(lambda count=count: nodes.featureCount() > count, 30)
    line = next(pipes.getFeatures()).geometry().asPolyline()
    assert {node["kind"]: node.geometry().asPoint() for node in nodes.getFeatures()} == {
        "reservoir": line[0],
        "demand": line[-1],
    }


def step_a_decimal_comma_is_not_taken_for_thousands(desk):
    nodes, read = desk.session.inputs.layers["nodes"], []
    form = QgsAttributeDialog(nodes, next(node for node in nodes.getFeatures() if node["kind"] == "demand"), False)
    form.show()
    form.activateWindow()
    (line,) = [one for one in form.findChildren(QLineEdit, "demand_lps") if one.isVisible()]
    for text in ("138,5", "0,125", "-2,75", "1250,125", "2.5", "1,250"):
        line.setFocus()
        desk.wait(line.hasFocus, 30)
        line.selectAll()
        QTest.keyClicks(line, text)
        line.clearFocus()
        read.append(QgsEditorWidgetWrapper.fromWidget(line).value())
    form.reject()
    assert read == [138.5, 0.125, -2.75, 1250.125, 2.5, 1250], read


def step_a_form_shows_what_findings_ask_of_its_kind(desk):
    nodes = desk.session.inputs.layers["nodes"]
    for values, asked in (
        ({"kind": "pump"}, "vessel_m3 vessel_air_m3 vessel_in_mm vessel_out_mm"),
        ({"kind": "tank"}, "demand_lps"),
        ({"kind": "surge_tank"}, "surge_tank_m2 vessel_in_mm"),
        ({"kind": "demand", "head_m": 5}, "head_m"),
    ):
        node = QgsVectorLayerUtils.createFeature(nodes)
        for name, value in values.items():
            node[name] = value
        form = QgsAttributeDialog(nodes, node, False)
        form.show()
        shown = {line.objectName() for line in form.findChildren(QLineEdit) if line.isVisible()}
        desk.plugin.tracing.place(values["kind"])  # with a form open
        assert QgsVectorLayerUtils.createFeature(nodes)["kind"] == values["kind"]
        form.reject()
        assert set(asked.split()) <= shown and "relief_bar" not in shown


def step_unsaved_edits_are_designed(desk):
    pipes = desk.session.inputs.layers["pipes"]
    assert desk.session.input_layer("crossings") is not None  # a further layer, while no pipe has been saved
    desk.plugin.actions.design.trigger()
    desk.settle()
    (pipe,) = desk.session.result.pipes.values()
    assert pipes.isModified()
    assert (pipe["dn"], round(pipe["flow_lps"], 3)) == (200, 20)
    assert 1 <= pipe["length_m"] / next(pipes.getFeatures()).geometry().length() < 1.01
    desk.shot("traced")


def step_live_mode_follows_a_line_a_vertex_and_undo(desk):
    pipes, alone = desk.session.inputs.layers["pipes"], _length(desk)
    desk.click(desk.plugin.panel.live)
    desk.settle()
    desk.plugin.actions.trace.trigger()
    _trace(desk, (0.45, 0.72), (0.55, 0.85), (0.75, 0.8))
    desk.settle()
    assert [pipe["dn"] for pipe in desk.session.result.pipes.values()] == [200] * 3  # carried from the last pipe
    branched = _length(desk)
    desk.iface.actionVertexToolActiveLayer().trigger()
    desk.click_map(*_at(desk, 0.3, 0.7))
    desk.click_map(*_at(desk, 0.28, 0.5))
    desk.settle()
    assert _length(desk) > branched + 50
    desk.iface.actionPan().trigger()
    desk.shot("live")
    for expected in (branched, alone):
        pipes.undoStack().undo()
        desk.settle()
        assert abs(_length(desk) - expected) < 0.01


def step_the_last_of_many_edits_is_the_one_shown(desk):
    nodes, runs = desk.session.inputs.layers["nodes"], []
    tap = next(node for node in nodes.getFeatures() if node["kind"] == "demand")

    def heard():
        runs.append(next(iter(desk.session.result.pipes.values()))["flow_lps"])

    desk.session.shown.connect(heard)
    for flow in range(1, 13):
        nodes.beginEditCommand("demand")
        nodes.changeAttributeValue(tap.id(), nodes.fields().indexOf("demand_lps"), flow)
        nodes.endEditCommand()
        started = time.monotonic()
        desk.pause(45)
    desk.settle()
    desk.note(f"the last edit was on the map after {time.monotonic() - started:.2f} s")
    desk.session.shown.disconnect(heard)
    desk.plugin.actions.live.trigger()
    assert runs == sorted(runs) and round(runs[-1], 3) == 12


def step_a_saved_project_opens_with_its_design(desk):
    length, saved = _length(desk), str(desk.folder / "Añora 2/obra.qgz")
    for layer in desk.session.inputs.layers.values():
        assert not layer.isEditable() or layer.commitChanges()
    assert QgsProject.instance().write(saved)
    desk.clear()
    assert desk.session.result is None
    (desk.folder / "Añora 2").rename(desk.folder / "moved")
    desk.iface.addProject(str(desk.folder / "moved/obra.qgz"))
    desk.wait(lambda: desk.session.result, 30)
    assert _length(desk) == length
    assert desk.session.inputs.basis == desk.folder / "moved/conducción.toml"
    desk.plugin.actions.design.trigger()
    desk.settle()
    assert desk.plugin.panel.notice.tone != "bad" and abs(_length(desk) - length) < 0.01

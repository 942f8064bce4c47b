"""An interpreter of the user's own. The later steps keep it, since the other tests have compiled its loops."""

from pathlib import Path


def step_an_interpreter_that_has_the_engine_is_used(desk):
    desk.plugin.actions.set_up.trigger()
    dialog = desk.dialog("SetupDialog")
    dialog.own.setChecked(True)
    dialog.python.setFilePath(desk.plan["engine"])
    dialog.go.click()
    desk.wait(lambda: dialog.feedback is None)
    assert dialog.notice.tone == "good", dialog.notice.text()
    dialog.reject()
    desk.settle()
    assert Path(desk.session.engine.process.program()) == Path(desk.plan["engine"])

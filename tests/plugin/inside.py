"""QGIS runs this at its start. It runs the steps, and writes down how each went."""

import faulthandler
import json
import os
import runpy
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.PyQt.QtCore import QTimer

PLAN = json.loads(os.environ["RASANTE_TEST"])
sys.path.insert(0, PLAN["tests"])


def run_steps():
    from desk import Desk

    faulthandler.enable(sys.__stderr__)
    desk, outcomes, files = Desk(utils.iface, PLAN), {}, {}
    # An error in a slot would open a window and wait. It fails the step instead.
    sys.excepthook = lambda *error: desk.errors.append("".join(traceback.format_exception(*error)))
    utils.showException = lambda kind, error, trace, *_, **__: sys.excepthook(kind, error, trace)
    for step in PLAN["steps"]:
        name, _, function = step.partition(":")
        started = time.monotonic()
        try:
            if name != "install":
                desk.load_plugin()
            if name not in files:
                files[name] = runpy.run_path(str(Path(PLAN["tests"], "steps", f"{name}.py")))
            files[name][f"step_{function}"](desk)
            desk.pause()
        except Exception:
            desk.errors.append(traceback.format_exc() + desk.state())
            desk.window.screen().grabWindow(0).save(f"{PLAN['pictures']}/failed-{function}.png")
            desk.close_dialogs()
        outcomes[step], desk.errors = "\n".join(desk.errors), []
        Path(PLAN["folder"], "report.json").write_text(json.dumps(outcomes))
        desk.note(f"{step} {'FAILED' if outcomes[step] else 'ok'} {time.monotonic() - started:.1f} s")
    desk.clear()
    utils.iface.actionExit().trigger()


QTimer.singleShot(500, run_steps)

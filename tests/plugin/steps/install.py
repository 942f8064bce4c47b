"""From the zip to a working engine, as a new user goes."""

import hashlib
import os
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsFeedback


def _set_up(desk, dialog):
    desk.click(dialog.go)
    desk.wait(lambda: dialog.feedback is None and dialog.notice.text(), 900)


def _engines(desk):
    return list((desk.folder / "profiles/default/rasante").glob("engine-*"))


def step_the_zip_installs(desk):
    pyplugin_installer.instance().installFromZipFile(desk.plan["zip"])
    assert "rasante" in utils.active_plugins
    assert QgsApplication.processingRegistry().algorithmById("rasante:design")
    assert desk.plugin.panel.links["set_up"].isVisible()
    assert not desk.plugin.actions.example.isEnabled()
    desk.clear()
    desk.shot("installed")


def step_a_cancelled_set_up_leaves_nothing(desk):
    desk.click(desk.plugin.panel.links["set_up"])
    dialog = desk.dialog("SetupDialog")
    desk.click(dialog.go)
    desk.wait(lambda: _engines(desk))
    desk.shot("setting-up", dialog)
    desk.click(dialog.stop)
    desk.wait(lambda: dialog.feedback is None)
    assert not _engines(desk)
    dialog.reject()


def step_one_button_sets_the_engine_up(desk):
    desk.plugin.actions.set_up.trigger()
    dialog = desk.dialog("SetupDialog")
    desk.shot("set-up", dialog)
    _set_up(desk, dialog)
    assert dialog.notice.tone == "good", dialog.notice.text()
    (engine,) = _engines(desk)
    desk.note(f"made by {'uv' if 'uv =' in (engine / 'pyvenv.cfg').read_text() else 'venv'}: {dialog.notice.text()}")
    desk.click(dialog.stop)
    assert desk.plugin.panel.links["example"].isVisible()


def step_a_failed_set_up_keeps_the_working_one(desk):
    from rasante.engine.environment import interpreter

    working, empty = interpreter(), desk.folder / "no wheels"
    empty.mkdir()
    desk.plugin.actions.set_up.trigger()
    dialog = desk.dialog("SetupDialog")
    for choice, field, path in (
        (dialog.offline, dialog.wheels, empty),
        (dialog.own, dialog.python, "/usr/bin/python3"),
    ):
        choice.setChecked(True)
        field.setFilePath(str(path))
        _set_up(desk, dialog)
        assert dialog.notice.tone == "bad"
        assert interpreter() == working and Path(working).exists() and len(_engines(desk)) == 1
        desk.shot(f"set-up-failed-{Path(path).name}", dialog)
    dialog.reject()


def step_uv_is_downloaded_and_its_checksum_held_to(desk):
    """From a stand-in for its releases, on this machine."""
    from rasante.engine import uv
    from rasante.engine.failures import SetupError

    served = desk.folder / "releases"
    served.mkdir()
    (served / "uv").write_bytes(b"the program")
    with tarfile.open(served / uv.archive_name(), "w:gz") as archive:
        archive.add(served / "uv", "uv-any/uv")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address, found = f"http://127.0.0.1:{server.server_port}", []
    with mock.patch.object(uv, "RELEASES", address), mock.patch.dict(os.environ, PATH=""):
        for digest in ("0" * 64, hashlib.sha256((served / uv.archive_name()).read_bytes()).hexdigest()):
            (served / f"{uv.archive_name()}.sha256").write_text(digest)
            try:
                found.append(Path(uv.find_uv("", QgsFeedback())).read_bytes())
            except SetupError:
                found.append(None)
    server.shutdown()
    (uv.home() / "uv").unlink()
    assert found == [None, b"the program"]

"""The desktop runs start as soon as the tests are collected, and their tests come last, so that both go on at once."""

import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))

import desktop
import installs

collect_ignore = ["steps", "desk.py", "inside.py", "desktop.py", "installs.py", "live_timing.py", "profile_timing.py"]
LANGUAGES = {"host": "en", "3.40": "es"}
RUNS = pytest.StashKey()


class Runs:
    """The zip, and the whole run of steps in each QGIS, each made once on a thread."""

    def __init__(self):
        self._scratch, self._pool = tempfile.TemporaryDirectory(prefix="rasante-desktop-"), ThreadPoolExecutor(3)
        self.folder, self._started = Path(self._scratch.name), {}
        self.archive = self._pool.submit(desktop.build_zip, self.folder / "dist")

    def start(self, install):
        def run():
            folder = self.folder / install
            return desktop.drive(
                folder, install, desktop.tested_steps(install), LANGUAGES[install], self.archive.result()
            )

        if install not in self._started:
            self._started[install] = self._pool.submit(run)
        return self._started[install]

    def close(self):
        desktop.stop_all()
        self._pool.shutdown()
        self._scratch.cleanup()


def _runs(config):
    if RUNS not in config.stash:
        config.stash[RUNS] = Runs()
        config.add_cleanup(config.stash[RUNS].close)
    return config.stash[RUNS]


def pytest_collection_finish(session):
    session.items.sort(key=lambda item: [name in getattr(item, "fixturenames", ()) for name in ("outcomes", "install")])
    if not session.config.option.collectonly:
        for item in session.items:
            if "outcomes" in getattr(item, "fixturenames", ()):
                _runs(session.config).start(item.callspec.params["install"])


@pytest.fixture(scope="session")
def archive(pytestconfig):
    return _runs(pytestconfig).archive.result()


@cache
def _lacking(install):
    try:
        installs.prepare(install)
    except installs.Unavailable as reason:
        return str(reason)
    return ""


@pytest.fixture
def install(request):
    if reason := _lacking(request.param):
        told = f"QGIS ({request.param}) was not tested: {reason}"
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(told, pytrace=False)
        pytest.skip(told)
    return request.param


@pytest.fixture
def outcomes(install, pytestconfig):
    return _runs(pytestconfig).start(install).result()

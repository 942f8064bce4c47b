"""Run steps in the real QGIS desktop, under Xvfb: ``python tests/plugin/desktop.py [FILE[:STEP]...] [--qgis 3.40]``.

The steps are the functions ``step_*`` of the files in ``steps``. They run inside QGIS, in order, in an empty profile.
The plugin is the source tree with this interpreter's engine, unless ``--zip`` has it set up as a user does.
"""

import argparse
import json
import os
import re
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import threading
import venv
from contextlib import contextmanager, suppress
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE))

import installs  # noqa: E402

FIRST, LAST = ["install", "first_minutes", "interpreter"], ["recovery"]
ONCE_IS_ENOUGH = (
    "interpreter:",
    "a_route_is_found",
    "diameters_are_chosen",
    "is_checked",
    "other_algorithms",
    "transient",
)
LONGEST_S = 1500
_RUNNING, _STOPPING = set(), threading.Event()


def step_names(*wanted):
    """As ``FILE:STEP``. A file outside ``steps`` is asked for by its path."""
    outside = [str(Path(name).resolve().with_suffix("")) for name in wanted if name.endswith(".py")]
    wanted = (*wanted, *outside)
    files = [path.stem for path in sorted(HERE.glob("steps/*.py")) if path.stem not in FIRST + LAST]
    found = [
        f"{name}:{step}"
        for name in (*FIRST, *files, *LAST, *outside)
        for step in re.findall(r"^def step_(\w+)", (HERE / "steps" / f"{name}.py").read_text("utf-8"), re.MULTILINE)
    ]
    return [step for step in found if not wanted or step in wanted or step.partition(":")[0] in wanted]


def tested_steps(install):
    """Those that the tests run. The second QGIS is spared the few whose time goes to the engine's own searches."""
    return [step for step in step_names() if install == "host" or not any(word in step for word in ONCE_IS_ENOUGH)]


def build_zip(folder):
    built = subprocess.run(
        [sys.executable, installs.REPOSITORY / "qgis_plugin/build.py", folder],
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return Path(built.stdout.splitlines()[-1])


def source_engine(folder):
    """An interpreter with this one's libraries and the checkout's engine. The plugin would ignore PYTHONPATH."""
    venv.create(folder, symlinks=True)
    paths = [str(installs.REPOSITORY / "core"), *site.getsitepackages()]
    (next(folder.glob("lib/*/site-packages")) / "checkout.pth").write_text("\n".join(paths))
    return folder / "bin/python"


def variables(folder):
    """Those of a user who has just logged in."""
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_", "RASANTE", "XDG_"))
    }
    for name in ("home/Documents", "runtime", "tmp"):
        (folder / name).mkdir(0o700, parents=True, exist_ok=True)
    return kept | {
        "PATH": f"{folder / 'bin'}:/usr/sbin:/usr/bin:/sbin:/bin",
        "LANG": "C.UTF-8",
        "LC_ALL": "C.UTF-8",
        "TMPDIR": str(folder / "tmp"),
        "XDG_RUNTIME_DIR": str(folder / "runtime"),
        "XDG_CONFIG_HOME": str(folder / "home/.config"),
        "XDG_DATA_HOME": str(folder / "home/.local/share"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


@contextmanager
def _started(command, **options):
    assert not _STOPPING.is_set()
    process = subprocess.Popen(command, start_new_session=True, **options)
    _RUNNING.add(process)
    try:
        yield process
    finally:
        _RUNNING.remove(process)
        _stop(process)
        process.wait()


def _stop(process):
    """With its children. One that a step paused hears nothing until it is woken."""
    for sent in (signal.SIGTERM, signal.SIGCONT):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, sent)


def stop_all():
    _STOPPING.set()
    for process in list(_RUNNING):
        _stop(process)


def _as_a_user(folder, install, environment):
    """The host has a Python with pip. Under chroot none can make an environment, but there is uv."""
    (folder / "bin").mkdir(exist_ok=True)
    if install == "host":
        (folder / "bin" / "python{}.{}".format(*sys.version_info)).symlink_to(Path(sys.executable).resolve())
    else:
        installs.share_network()
        shutil.copy(Path(sys.executable).with_name("uv"), folder / "bin")
    return {name: value for name, value in environment.items() if not name.startswith("NUMBA")}


def drive(folder, install, steps, language="en", archive=None, pictures=None):
    """Each step's failure, or an empty text; and under ``exit``, how QGIS itself ended."""
    installs.prepare(install)
    environment, shared = variables(folder), [folder]
    (folder / "home/.config").mkdir(exist_ok=True)
    (folder / "home/.config/user-dirs.dirs").write_text(f'XDG_DOCUMENTS_DIR="{folder}/home/Documents"\n')
    engine = str(source_engine(folder / "engine"))
    shared += [sys.prefix, sys.base_prefix] if sys.base_prefix != "/usr" else [sys.prefix]
    if archive:
        environment = _as_a_user(folder, install, environment)
        shared.append(archive.parent)
    else:
        environment["RASANTE_PYTHON"] = engine
    pictures = pictures or folder / "pictures"
    pictures.mkdir(parents=True, exist_ok=True)
    settings = folder / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text((HERE / "settings.ini").read_text().replace("LANGUAGE", language))
    plan = {"folder": str(folder), "steps": steps, "zip": archive and str(archive), "pictures": str(pictures)}
    environment["RASANTE_TEST"] = json.dumps({**plan, "tests": str(HERE), "engine": engine, "language": language})
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--lang", language]
    command = installs.within(install, [*qgis, "--code", HERE / "inside.py"], [*shared, pictures])
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-dpi", "96", "-nolisten", "tcp"]
    with _started(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as xvfb, (folder / "log").open("w") as log:
        environment["DISPLAY"] = f":{int(xvfb.stdout.readline())}"
        with _started(command, env=environment, stdout=log, stderr=log) as desktop, suppress(subprocess.TimeoutExpired):
            desktop.wait(LONGEST_S)
    report = folder / "report.json"
    outcomes = json.loads(report.read_text()) if report.exists() else {}
    ending = f"QGIS ended with {desktop.returncode}:\n{(folder / 'log').read_text(errors='replace')[-3000:]}"
    return {**{step: outcomes.get(step, ending) for step in steps}, "exit": ending if desktop.returncode else ""}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*")
    parser.add_argument("--qgis", choices=installs.INSTALLS, default="host")
    parser.add_argument("--language", choices=("en", "es"), default="en")
    parser.add_argument("--zip", action="store_true")
    parser.add_argument("--pictures", type=Path, default=Path(tempfile.gettempdir(), "rasante-shots"))
    asked = parser.parse_args()
    steps = step_names(*asked.steps, *(["install"] if asked.zip and asked.steps else []))
    steps = [step for step in steps if asked.zip or not step.startswith(("install:", "interpreter:"))]
    with tempfile.TemporaryDirectory(prefix="rasante-desktop-") as name:
        archive = build_zip(Path(name, "dist")) if asked.zip else None
        outcomes = drive(Path(name), asked.qgis, steps, asked.language, archive, asked.pictures.resolve())
        print(*re.findall(r"^step .*", Path(name, "log").read_text(errors="replace"), re.MULTILINE), sep="\n")
    for failure, step in {failure: step for step, failure in reversed(outcomes.items()) if failure}.items():
        print(f"FAILED {step}\n{failure}")
    return int(any(outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())

"""Build the QGIS plugin's zip: ``python qgis_plugin/build.py [FOLDER]``. It goes to ``dist`` unless told.

The zip carries the engine's wheel and the engine's description of itself, from which the plugin makes its forms.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from importlib.util import find_spec
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
BUILDER = Path(__file__).resolve()
PLUGIN = REPOSITORY / "qgis_plugin"
SHIPPED = (".py", ".svg", ".json")
NEEDED = ("hatchling", "epanet_plus", "geopandas", "pydantic", "typer")


def build(folder: Path) -> Path:
    sys.path.insert(0, str(REPOSITORY / "core"))
    from hatchling.builders.wheel import WheelBuilder

    from rasante.model.progress import silent
    from rasante.worker.jobs import Caller, describe

    description = describe(Caller("en", silent))
    target = folder / f"rasante-{description['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    metadata = (PLUGIN / "metadata.txt").read_text(encoding="utf-8").splitlines()
    metadata = [f"version={description['version']}" if line.startswith("version=") else line for line in metadata]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        wheel = Path(next(iter(WheelBuilder(str(REPOSITORY)).build(directory=scratch, versions=["standard"]))))
        draft = Path(scratch, target.name)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(path for path in PLUGIN.rglob("*") if path.suffix in SHIPPED and path != BUILDER):
                archive.write(path, f"rasante/{path.relative_to(PLUGIN).as_posix()}")
            archive.write(REPOSITORY / "LICENSE", "rasante/LICENSE")
            archive.write(wheel, f"rasante/bundle/{wheel.name}")
            for name, text in (
                ("metadata.txt", "\n".join(metadata)),
                ("bundle/description.json", json.dumps(description, ensure_ascii=False)),
            ):
                Path(scratch, "text").write_text(text + "\n", encoding="utf-8")
                archive.write(Path(scratch, "text"), f"rasante/{name}")
        draft.replace(target)
    return target


def build_in_own_environment() -> int:
    """For a Python that lacks the engine's libraries: use the checkout's ``.venv``, as the tests do."""
    python = REPOSITORY / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(REPOSITORY / ".venv", with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "hatchling", "--editable", REPOSITORY], check=True)
    return subprocess.run([python, __file__, *sys.argv[1:]], check=False).returncode


if __name__ == "__main__":
    if not all(map(find_spec, NEEDED)):
        sys.exit(build_in_own_environment())
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else REPOSITORY / "dist"))

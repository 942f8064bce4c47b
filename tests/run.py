"""Set up `.venv` in the checkout, then run the tests. Arguments go to pytest.

As root on Debian it also installs the two QGIS that the plugin's tests drive. Elsewhere those tests say why they skip.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent


def main():
    environment = REPOSITORY / ".venv"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    chosen = [argument for argument in sys.argv[1:] if (REPOSITORY / argument.partition("::")[0]).exists()]
    if not chosen or any("plugin" in argument for argument in chosen):
        # It goes on beside pip and the other tests. Those that need QGIS wait for it.
        subprocess.Popen([sys.executable, REPOSITORY / "tests/plugin/installs.py"])
    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--editable", ".[dev]"], cwd=REPOSITORY, check=True)
    return subprocess.run([python, "-m", "pytest", *sys.argv[1:]], cwd=REPOSITORY, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

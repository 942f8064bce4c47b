"""Set up `.venv` in the checkout, then run the tests. Arguments go to pytest."""

import os
import subprocess
import sys
import venv
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent


def main():
    environment = REPOSITORY / ".venv"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--editable", ".[dev]"], cwd=REPOSITORY, check=True)
    return subprocess.run([python, "-m", "pytest", *sys.argv[1:]], cwd=REPOSITORY, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

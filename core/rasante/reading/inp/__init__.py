"""EPANET's INP files."""

from __future__ import annotations

import os
from pathlib import Path


def is_inp(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".inp"

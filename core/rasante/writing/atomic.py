"""A file is written beside its target and moved into place whole, or not at all."""

from __future__ import annotations

import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rasante.model.errors import OutputError
from rasante.model.messages import Message


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a target that cannot be written or that is an input."""
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise OutputError(Message("output_is_input", file=target))
    if target.is_dir():
        raise OutputError(Message("output_is_folder", file=target))
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OutputError(Message("output_read_only", file=target))


@contextmanager
def replacing(target: Path, *failures: type[Exception]) -> Iterator[Path]:
    """The path to write instead. ``failures`` are the writer's own errors that mean the disk refused."""
    check_target(target)
    refused: tuple[type[Exception], ...] = (OSError, sqlite3.OperationalError, *failures)
    try:
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rasante-", dir=target.parent, ignore_cleanup_errors=True) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        # SQLite would replay the old file's journal into the new one.
        for journal in ("-wal", "-shm", "-journal"):
            Path(f"{target}{journal}").unlink(missing_ok=True)
    except OutputError:
        raise
    except refused as error:
        raise OutputError(
            Message("output_failed", file=target, cause=getattr(error, "strerror", None) or error)
        ) from None

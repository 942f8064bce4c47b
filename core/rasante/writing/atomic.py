"""A file is written beside its target and moved into place whole, or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rasante.model.errors import OutputError
from rasante.model.messages import Message


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a target that cannot be written or that is an input."""
    if any(_part_of(target, path) for path in inputs):
        raise OutputError(Message("output_is_input", file=target))
    if target.is_dir():
        raise OutputError(Message("output_is_folder", file=target))
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OutputError(Message("output_read_only", file=target))
    folder = next(each for each in target.resolve().parents if each.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise OutputError(Message("output_read_only", file=folder))
    if _being_written(target):
        raise OutputError(Message("output_locked", file=target))


def _part_of(target: Path, source: Path) -> bool:
    """A Shapefile is several files, and a File Geodatabase a folder."""
    if source.suffix.lower() == ".gdb" and source.resolve() in target.resolve().parents:
        return True
    if source.suffix.lower() == ".shp" and target.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg"):
        source = source.with_suffix(target.suffix)
    return target.exists() and source.exists() and target.samefile(source)


def _being_written(target: Path) -> bool:
    """Outside Windows a GeoPackage can be replaced under the program that is saving edits to it, and they be lost."""
    if target.suffix.lower() != ".gpkg" or not target.is_file():
        return False
    try:
        with closing(sqlite3.connect(target, timeout=0.5, isolation_level=None)) as db:
            db.executescript("begin immediate; rollback")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False


@contextmanager
def replacing(target: Path, *failures: type[Exception]) -> Iterator[Path]:
    """The path to write instead. ``failures`` are the writer's own errors that mean the disk refused."""
    check_target(target)
    refused: tuple[type[Exception], ...] = (OSError, sqlite3.DatabaseError, *failures)
    try:
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rasante-", dir=target.parent, ignore_cleanup_errors=True) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            if target.exists():
                with suppress(OSError):
                    shutil.copymode(target, draft)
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

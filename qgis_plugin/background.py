"""Work that would freeze QGIS, on a thread, with its outcome delivered on the main one."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QThread


class Work(QThread):
    """``done`` gets what ``function`` returns; ``failed`` gets what it raises, and the traceback."""

    def __init__(
        self,
        parent: QObject,
        function: Callable[[], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception, str], None],
    ) -> None:
        super().__init__(parent)
        self._function, self._done, self._failed = function, done, failed
        self._outcome: Callable[[], None] | None = None
        self._wanted = True
        self.finished.connect(self._deliver)
        self.start()

    def run(self) -> None:
        try:
            value = self._function()
            self._outcome = lambda: self._done(value)
        except Exception as error:
            failure = error, traceback.format_exc()
            self._outcome = lambda: self._failed(*failure)

    def _deliver(self) -> None:
        self.deleteLater()
        if self._wanted and self._outcome:
            self._outcome()


def abandon_work(parent: QObject) -> None:
    """Wait for this object's threads, and drop what they bring. Qt aborts if a running thread is deleted."""
    for work in parent.findChildren(Work):
        work._wanted = False
        work.wait()

"""One table of the basis, as a page of the form."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..widgets import heading
from .entry import Entry, quiet, searchable
from .keys import Key


class Page(QWidget):
    def __init__(self, table: Key, keys: list[Key], basis: dict[str, Any]) -> None:
        super().__init__()
        self.table, self.entries = table, list[Entry]()
        self._subtitles: list[QWidget] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 14)
        layout.setSpacing(2)
        layout.addWidget(heading(table.title))
        if table.help:
            layout.addWidget(quiet(table.help))
        layout.addSpacing(6)
        self._add(keys, basis)

    def _add(self, keys: list[Key], basis: dict[str, Any]) -> None:
        for key in sorted(keys, key=lambda key: key.is_table):
            if key.is_table:
                self._subtitles.append(heading(key.title))
                self.layout().addWidget(self._subtitles[-1])
                self._add(key.children(), basis)
            else:
                self.entries.append(Entry(key, key.within(basis["given"])))
                self.entries[-1].titled = key is not self.table
                self.layout().addWidget(self.entries[-1])

    @property
    def own_count(self) -> int:
        return sum(entry.own is not None for entry in self.entries)

    def sift(self, words: list[str], only_own: bool) -> bool:
        """Show the entries that match, and say whether there are any."""
        words = [word for word in words if word not in searchable(self.table.title)]
        found = [entry.matches(words) and (entry.own is not None or not only_own) for entry in self.entries]
        for entry, shown in zip(self.entries, found):
            entry.setVisible(shown)
        for subtitle in self._subtitles:
            subtitle.setVisible(all(found))
        return any(found)

"""The findings of a design, as a list to filter and to click."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qgis.PyQt.QtCore import QAbstractListModel, QModelIndex, QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QListView, QVBoxLayout, QWidget

from ..description import choices
from ..icons import icon
from ..language import language, tr, worded
from ..widgets import fill, narrow_combo
from .result_file import Row


def message_of(finding: Row) -> str:
    return str(finding.get(f"message_{language()}") or finding["message"])


class _Rows(QAbstractListModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[Row] = []
        self._icons = {severity: icon(severity) for severity in ("error", "warning", "note")}

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.rows)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        finding = self.rows[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return message_of(finding)
        if role == Qt.ItemDataRole.DecorationRole:
            return self._icons.get(finding["severity"])
        if role == Qt.ItemDataRole.ToolTipRole:
            return " · ".join(filter(None, (finding["rule"], finding["feature_id"], finding.get("clause"))))
        return None


class FindingsList(QWidget):
    picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._findings: list[Row] = []
        self.filter, self.view, self.model = narrow_combo(), QListView(), _Rows(self)
        self.filter.currentIndexChanged.connect(self._list)
        self.view.setModel(self.model)
        self.view.setWordWrap(True)
        self.view.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.view.setResizeMode(QListView.ResizeMode.Adjust)
        self.view.setLayoutMode(QListView.LayoutMode.Batched)
        self.view.setAlternatingRowColors(True)
        self.view.setIconSize(QSize(16, 16))
        self.view.setSpacing(2)
        self.view.selectionModel().selectionChanged.connect(self._pick)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.filter)
        layout.addWidget(self.view)

    def show_findings(self, findings: list[Row]) -> None:
        self._findings = findings
        entries = {"": tr("All findings ({0})", "Todas las incidencias ({0})").format(len(findings))}
        severities = Counter(finding["severity"] for finding in findings)
        for severity, text in choices("severity").items():
            if severities[severity] and len(severities) > 1:
                entries[f"severity:{severity}"] = f"{text} ({severities[severity]})"
        for rule, count in Counter(finding["rule"] for finding in findings).items():
            entries[f"rule:{rule}"] = f"{worded('rules', rule)} ({count})"
        fill(self.filter, entries)
        self._list()

    def _list(self, *_: Any) -> None:
        column, _colon, value = (self.filter.currentData() or "").partition(":")
        self.model.beginResetModel()
        self.model.rows = [finding for finding in self._findings if not column or finding[column] == value]
        self.model.endResetModel()

    def _pick(self, *_: Any) -> None:
        for index in self.view.selectedIndexes()[:1]:
            self.picked.emit(self.model.rows[index.row()])

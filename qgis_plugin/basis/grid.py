"""A table of free names, or a list of records, as rows to add and remove."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QHBoxLayout, QHeaderView, QTableWidget, QToolButton, QWidget

from ..icons import icon
from ..language import tr
from .editors import ChoiceEditor, Editor, LineEditor
from .keys import Key


def has_grid(key: Key) -> bool:
    member = key.member()
    if member is None or (member.types == {"object"} and not member.is_table):
        return False
    return member.is_table or key.types == {"object"}


class GridEditor(Editor):
    """The standard's entries are shown with the user's. Only what differs from them is the user's value."""

    wide = True

    def __init__(self, key: Key) -> None:
        self.table, buttons = QTableWidget(), QWidget()
        super().__init__(key, self.table, buttons)
        self._member, self._named = key.member(), key.types == {"object"}
        value = Key(("",), {**self._member.schema, "title": tr("Value", "Valor"), "title_es": None})
        self._columns = self._member.children() if self._member.is_table else [value]
        if self._named:
            self._columns.insert(0, Key(("",), {"type": "string", "title": tr("Name", "Nombre")}))
        self.table.setColumnCount(len(self._columns))
        self.table.setHorizontalHeaderLabels([column.title for column in self._columns])
        header, modes = self.table.horizontalHeader(), QHeaderView.ResizeMode
        header.setSectionResizeMode(modes.Stretch if len(self._columns) <= 2 else modes.ResizeToContents)
        header.setMinimumSectionSize(110)
        self.table.verticalHeader().hide()
        row = QHBoxLayout(buttons)
        row.setContentsMargins(0, 0, 0, 0)
        self.add = self._button(row, "symbologyAdd", tr("Add a row", "Añadir una fila"))
        self.remove = self._button(row, "symbologyRemove", tr("Remove the row", "Quitar la fila"))
        row.addStretch()
        self.add.clicked.connect(self._add_blank)
        self.remove.clicked.connect(self._remove)

    @staticmethod
    def _button(row: QHBoxLayout, picture: str, tip: str) -> QToolButton:
        button = QToolButton()
        button.setIcon(icon(picture))
        button.setToolTip(tip)
        button.setAutoRaise(True)
        row.addWidget(button)
        return button

    def put(self, own: Any, inherited: Any) -> None:
        self.table.setRowCount(0)
        if self._named:
            own, inherited = (one if isinstance(one, dict) else {} for one in (own, inherited))
            for name in {**inherited, **own}:
                self._add_row([name], own.get(name), inherited.get(name))
        else:
            for record in own if isinstance(own, list) else inherited or ():
                self._add_row([], record, None)
        self._fit()

    def _add_row(self, name: list[str | None], own: Any, inherited: Any) -> None:
        row, cells = self.table.rowCount(), [(one, None) for one in name]
        self.table.insertRow(row)
        if self._member.is_table:
            own, inherited = (one if isinstance(one, dict) else {} for one in (own, inherited))
            for column in self._columns[len(name) :]:
                cells.append((own.get(column.path[-1]), inherited.get(column.path[-1], column.schema.get("default"))))
        else:
            cells.append((own, inherited))
        for index, (column, values) in enumerate(zip(self._columns, cells)):
            cell = ChoiceEditor(column) if column.codes else LineEditor(column)
            cell.put(*values)
            cell.setProperty("given", values[0] is not None)
            cell.edited.connect(lambda cell=cell: cell.setProperty("given", True))
            cell.edited.connect(self._changed)
            self.table.setCellWidget(row, index, cell)

    def _add_blank(self, *_: Any) -> None:
        self._add_row([None] * self._named, None, None)
        self._fit()
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.cellWidget(self.table.rowCount() - 1, 0).setFocus()

    def _remove(self, *_: Any) -> None:
        row = self.table.currentRow()
        self.table.removeRow(row if row >= 0 else self.table.rowCount() - 1)
        self._fit()
        self._changed()

    def _fit(self) -> None:
        rows = self.table.rowCount()
        self.table.setVisible(rows > 0)
        self.remove.setEnabled(rows > 0)
        heights = self.table.horizontalHeader().sizeHint().height() + min(rows, 10) * self.table.rowHeight(0)
        self.table.setFixedHeight(heights + (22 if len(self._columns) > 2 else 4))

    def value(self) -> Any:
        entries = []
        for row in range(self.table.rowCount()):
            values = [self._cell(row, index) for index in range(len(self._columns))]
            name = values.pop(0) if self._named else None
            names = [column.path[-1] for column in self._columns[self._named :]]
            record = {key: value for key, value in zip(names, values) if value is not None}
            if record and self._named and (name is None or name in dict(entries)):
                raise ValueError(tr("each row needs a name of its own", "cada fila necesita un nombre propio"))
            if record:
                entries.append((name, record if self._member.is_table else values[0]))
        return (dict(entries) or None) if self._named else [record for _, record in entries]

    def _cell(self, row: int, column: int) -> Any:
        cell = self.table.cellWidget(row, column)
        try:
            return cell.value() if cell.property("given") else None
        except ValueError as error:
            raise ValueError(f"{cell.key.title}: {error}") from None

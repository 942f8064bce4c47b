"""What a form of Rasante's own layers does while it is open, beyond what QGIS can store with the layer."""

from __future__ import annotations

import re
from typing import Any

from qgis.gui import QgsEditorWidgetWrapper
from qgis.PyQt.QtCore import QEvent, QLocale, QObject, Qt
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QLineEdit

from .forms import OWN_FORM
from .size_lists import narrow_list

_NO_THOUSANDS = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+")


class OpenForms(QObject):
    """It attends to each box as that takes the focus, since QGIS tells of no form that it opens."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        QApplication.instance().focusChanged.connect(self._attend)

    def close(self) -> None:
        QApplication.instance().focusChanged.disconnect(self._attend)

    def _attend(self, _: Any, box: Any) -> None:
        editor = None if box is None else QgsEditorWidgetWrapper.fromWidget(box)
        if editor is None or editor.layer() is None or not editor.layer().customProperty(OWN_FORM):
            return
        if isinstance(box, QComboBox):
            narrow_list(box)
        elif isinstance(box, QLineEdit) and editor.field().isNumeric():
            box.installEventFilter(self)

    def eventFilter(self, line: Any, event: Any) -> bool:
        """Where the comma parts thousands, QGIS drops every one, and would store 138,5 as 1385."""
        entered = event.type() == QEvent.Type.KeyPress and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if (entered or event.type() == QEvent.Type.FocusOut) and QLocale().decimalPoint() != ",":
            text = line.property("text").strip()
            if _NO_THOUSANDS.fullmatch(text):
                line.setProperty("text", text.replace(",", "."))
        return False

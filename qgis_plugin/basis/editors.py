"""A widget for each shape of value. Each shows the user's own value, or else the standard's."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget

from ..widgets import fill
from .keys import Key
from .values import as_text, from_text, in_words


class Editor(QWidget):
    edited = pyqtSignal()  # by the user
    wide = False  # it goes under its label

    def __init__(self, key: Key, *parts: QWidget) -> None:
        super().__init__()
        self.key = key
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for part in parts:
            layout.addWidget(part)
        self.setFocusProxy(parts[0])

    def put(self, own: Any, inherited: Any) -> None:
        raise NotImplementedError

    def value(self) -> Any:
        """None leaves the key to the standard. Raises ValueError, worded for the user."""
        raise NotImplementedError

    def _changed(self, *_: Any) -> None:
        self.edited.emit()


class StillCombo(QComboBox):
    """The wheel scrolls the page, and never changes a value that it passes over."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


class LineEditor(Editor):
    def __init__(self, key: Key) -> None:
        self.line = QLineEdit()
        super().__init__(key, self.line)
        self.line.textEdited.connect(self._changed)

    def put(self, own: Any, inherited: Any) -> None:
        self.line.setText(as_text(own))
        self.line.setPlaceholderText(in_words(self.key, inherited))

    def value(self) -> Any:
        return from_text(self.key, self.line.text())


class ChoiceEditor(Editor):
    def __init__(self, key: Key) -> None:
        self.combo = StillCombo()
        super().__init__(key, self.combo)
        self.combo.currentIndexChanged.connect(self._changed)

    def put(self, own: Any, inherited: Any) -> None:
        shown, entries = inherited if own is None else own, dict(self.key.codes)
        shown = as_text(shown) if isinstance(shown, (list, dict)) else shown
        if inherited is None:
            entries = {"": in_words(self.key, None), **entries}
        if shown is not None:
            entries.setdefault(shown, as_text(shown))  # another spelling, which the engine may well read
        fill(self.combo, entries, "" if shown is None else shown)

    def value(self) -> Any:
        return None if self.combo.currentData() == "" else self.combo.currentData()


class TicksEditor(Editor):
    def __init__(self, key: Key, codes: dict[Any, str]) -> None:
        self.boxes = {code: QCheckBox(text) for code, text in codes.items()}
        super().__init__(key, *self.boxes.values())
        self._others: list[Any] = []  # other spellings, which are kept
        for box in self.boxes.values():
            box.clicked.connect(self._changed)

    def put(self, own: Any, inherited: Any) -> None:
        shown = own if isinstance(own, list) else inherited or []
        self._others = [code for code in shown if code not in list(self.boxes)]
        for code, box in self.boxes.items():
            box.setChecked(code in shown)

    def value(self) -> Any:
        return [code for code, box in self.boxes.items() if box.isChecked()] + self._others


class LinesEditor(Editor):
    """A list of sentences, one a line."""

    wide = True

    def __init__(self, key: Key) -> None:
        self.text = QPlainTextEdit()
        super().__init__(key, self.text)
        self.text.setFixedHeight(90)
        self.text.textChanged.connect(self._changed)

    def put(self, own: Any, inherited: Any) -> None:
        shown = inherited or [] if own is None else own
        self.text.blockSignals(True)
        self.text.setPlainText("\n".join(map(as_text, shown if isinstance(shown, list) else [shown])))
        self.text.blockSignals(False)

    def value(self) -> Any:
        return [line for line in self.text.toPlainText().splitlines() if line.strip()]

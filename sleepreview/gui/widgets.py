"""Small building blocks. Whatever they show is plain text, never markup."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

Margins = tuple[int, int, int, int]
_NONE = (0, 0, 0, 0)
_Layout = TypeVar("_Layout", bound=QLayout)


def plain_label(text: str = "", *, style: str = "", wrap: bool = True) -> QLabel:
    """`style` is one of the theme's: title, heading, muted, warning or figure."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setProperty("look", style)
    label.setText(text)
    return label


def literal(text: str) -> str:
    """For a button or a menu, where an ampersand would turn into a shortcut."""
    return text.replace("&", "&&")


def tooltip(text: str) -> str:
    """Qt guesses whether a tool tip is markup, so make it markup that says just `text`."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>"


def button(text: str, clicked: Callable[[], object], *, primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setProperty("look", "primary" if primary else "")
    made.setAutoDefault(False)
    made.clicked.connect(lambda: clicked())
    return made


def vbox(parent: QWidget | None = None, *, spacing: int, margins: Margins = _NONE) -> QVBoxLayout:
    return _spaced(QVBoxLayout(parent) if parent else QVBoxLayout(), spacing, margins)


def hbox(parent: QWidget | None = None, *, spacing: int, margins: Margins = _NONE) -> QHBoxLayout:
    return _spaced(QHBoxLayout(parent) if parent else QHBoxLayout(), spacing, margins)


def _spaced(layout: _Layout, spacing: int, margins: Margins) -> _Layout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    return layout


def plain_table(*titles: str) -> QTreeWidget:
    table = QTreeWidget()
    table.setRootIsDecorated(False)
    table.setUniformRowHeights(True)
    table.setAllColumnsShowFocus(True)
    table.setHeaderLabels(titles)
    return table


def dialog_buttons(dialog: QDialog, ok: str) -> QDialogButtonBox:
    box = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
    box.addButton(ok, QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
    box.accepted.connect(dialog.accept)
    box.rejected.connect(dialog.reject)
    return box


def run_dialog(dialog: QDialog) -> bool:
    """Show it until it is answered. It can still be read until the event loop next runs."""
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    return accepted


def _message(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setWindowTitle(title)
    box.setText(text)
    return box


def tell(parent: QWidget | None, title: str, text: str) -> None:
    run_dialog(_message(parent, title, text))


def ask(
    parent: QWidget | None,
    title: str,
    text: str,
    yes: str,
    no: str = "Cancel",
    *,
    wary: bool = False,
) -> bool:
    """Enter says yes, unless the question is `wary`."""
    box = _message(parent, title, text)
    agree = box.addButton(literal(yes), QMessageBox.ButtonRole.AcceptRole)
    decline = box.addButton(no, QMessageBox.ButtonRole.RejectRole)
    box.setEscapeButton(decline)
    box.setDefaultButton(decline if wary else agree)
    run_dialog(box)
    return box.clickedButton() is agree


def choose(
    parent: QWidget | None, title: str, text: str, choices: Sequence[str], no: str = "Cancel"
) -> int | None:
    """The number of the choice, or None. Enter chooses nothing, since each would be a guess."""
    box = _message(parent, title, text)
    buttons = [box.addButton(literal(it), QMessageBox.ButtonRole.AcceptRole) for it in choices]
    decline = box.addButton(no, QMessageBox.ButtonRole.RejectRole)
    box.setEscapeButton(decline)
    box.setDefaultButton(decline)
    run_dialog(box)
    return next((at for at, it in enumerate(buttons) if it is box.clickedButton()), None)


def fill_table(table: QTreeWidget, rows: Iterable[Sequence[str]]) -> None:
    table.clear()
    table.addTopLevelItems([QTreeWidgetItem(list(row)) for row in rows])
    for column in range(table.columnCount() - 1):
        table.resizeColumnToContents(column)
        table.setColumnWidth(column, table.columnWidth(column) + 12)
    table.resizeColumnToContents(table.columnCount() - 1)


def show_lines(label: QLabel, lines: Sequence[str]) -> None:
    label.setText("\n".join(lines))
    label.setVisible(bool(lines))

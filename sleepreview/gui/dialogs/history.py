"""Who did what, and when."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from sleepreview.gui.widgets import button, fill_table, plain_table


class HistoryDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        titles: Sequence[str],
        entries: Iterable[tuple[datetime, *tuple[str, ...]]],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("History, latest first")
        self.resize(900, 500)
        self.table = plain_table("When", *titles)
        rows = [[f"{entry[0]:%Y-%m-%d %H:%M:%S}", *entry[1:]] for entry in entries]
        fill_table(self.table, reversed(rows))
        layout = QVBoxLayout(self)
        layout.addWidget(self.table)
        layout.addWidget(button("Close", self.accept), alignment=Qt.AlignmentFlag.AlignRight)

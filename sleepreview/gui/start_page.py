"""The worklist: the nights, who has reviewed them, and how far they are."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QStackedWidget,
    QWidget,
)

from sleepreview.about import INTENDED_USE
from sleepreview.gui.panels.worklist_table import FILTERS, LEGEND, WorklistTable
from sleepreview.gui.widgets import button, hbox, literal, plain_label, tooltip, vbox
from sleepreview.workspace import Workspace
from sleepreview.workspace.worklist import Listing

_WELCOME = (
    "No nights yet.\n\nDrop a recording or a folder on this window, or press Ctrl+O.\n"
    "EDF, EDF+, BDF, WFDB, BrainVision and more can be opened. They are never changed."
)
_RECENT_SHOWN = 4
_FIRST_ROWS = 500


class StartPage(QWidget):
    chosen = Signal(object)
    recent_chosen = Signal(object)

    def __init__(self, run: Callable[[str], None]) -> None:
        super().__init__()
        self._shown: tuple[Path, str] | None = None
        self._streaming = False
        self._clinician = button("", partial(run, "clinician"))
        self._badge = plain_label("SIMULATED NIGHTS AND REVIEWERS", style="badge", wrap=False)
        self._demo = button("", partial(run, "demo"))
        self._where = plain_label(style="muted")
        self.search = QLineEdit(placeholderText="Find a night or a name", clearButtonEnabled=True)
        self.filter, self.table = QComboBox(), WorklistTable()
        self.filter.setAccessibleName("Which nights")
        self.filter.addItems(list(FILTERS))
        self.search.textChanged.connect(self._narrow)
        self.filter.currentIndexChanged.connect(self._narrow)
        self.table.itemActivated.connect(lambda: self.chosen.emit(self.table.selected))
        self._empty = plain_label(style="muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._middle = QStackedWidget()
        self._middle.addWidget(self._empty)
        self._middle.addWidget(self.table)
        self._recent = QHBoxLayout()
        self._lay_out(run)

    def _lay_out(self, run: Callable[[str], None]) -> None:
        head = hbox(spacing=12)
        head.addWidget(plain_label("SleepReview", style="title", wrap=False))
        head.addWidget(self._badge, alignment=Qt.AlignmentFlag.AlignVCenter)
        head.addStretch()
        head.addWidget(self._demo)
        head.addWidget(self._clinician)
        actions = QHBoxLayout()
        actions.addWidget(button("Open a night…", partial(run, "open"), primary=True))
        for id_, text in (
            ("add_folder", "Add a folder…"),
            ("compare", "Compare…"),
            ("report", "Agreement report…"),
            ("audit", "Audit…"),
        ):
            actions.addWidget(button(text, partial(run, id_)))
        actions.addStretch(1)
        actions.addWidget(self.filter)
        actions.addWidget(self.search, 2)
        layout = vbox(self, spacing=10, margins=(28, 18, 28, 8))
        layout.addLayout(head)
        layout.addLayout(actions)
        layout.addWidget(self._middle, 1)
        layout.addWidget(plain_label(LEGEND, style="muted"))
        layout.addLayout(self._recent)
        layout.addWidget(self._where)

    def show_settings(self, workspace: Workspace, clinician: str, recent: Sequence[str]) -> None:
        self._clinician.setText(
            f"Clinician: {literal(clinician)}" if clinician else "Choose the clinician…"
        )
        self._badge.setVisible(workspace.simulated)
        self._demo.setText("Leave the demo" if workspace.simulated else "Try the demo")
        self._where.setText(f"Workspace: {workspace.folder}\n{INTENDED_USE}")
        self._empty.setText("Reading the worklist…")
        if (workspace.folder, clinician) != self._shown:
            self._shown, self._streaming = (workspace.folder, clinician), True
            self.table.clinician = clinician
        if self._streaming:
            self.table.fill([], None)
            self._middle.setCurrentWidget(self._empty)
        while old := self._recent.takeAt(0):
            if widget := old.widget():
                widget.hide()
                widget.deleteLater()
        if recent:
            self._recent.addWidget(plain_label("Recent", style="muted", wrap=False))
        for path in map(Path, recent[:_RECENT_SHOWN]):
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 220)
            made = button(literal(name), partial(self.recent_chosen.emit, path))
            made.setToolTip(tooltip(str(path)))
            self._recent.addWidget(made)
        self._recent.addStretch()

    def show_first(self, arrived: Sequence[Listing]) -> None:
        """The rows so far, while a worklist is read for the first time."""
        if self._streaming and (new := arrived[len(self.table.listings) : _FIRST_ROWS]):
            self.table.extend(new)
            self._middle.setCurrentWidget(self.table)

    def show_listings(self, listings: Sequence[Listing], current: Listing | None) -> None:
        self.table.fill(listings, (self._streaming and self.table.selected) or current)
        self._streaming = False
        self._empty.setText(_WELCOME)
        self._middle.setCurrentWidget(self.table if listings else self._empty)
        if listings and self.isVisible() and not self.search.hasFocus():
            self.table.setFocus()

    def _narrow(self) -> None:
        self.table.narrow(self.filter.currentText(), self.search.text())

"""The worklist: the nights, who has reviewed them, and how far they are."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QStackedWidget,
    QTreeWidgetItem,
    QWidget,
)

from sleepreview.about import INTENDED_USE
from sleepreview.gui.theme import current_theme
from sleepreview.gui.widgets import button, hbox, literal, plain_label, plain_table, tooltip, vbox
from sleepreview.workspace import Workspace
from sleepreview.workspace.worklist import Listing, Standing

_COLUMNS = ("Night", "Recorded", "Length", "Your review", "Colleagues", "Candidates")
_WELCOME = (
    "No nights yet.\n\nDrop a recording or a folder on this window, or press Ctrl+O.\n"
    "EDF, EDF+, BDF, WFDB, BrainVision and more can be opened. They are never changed."
)
_RECENT_SHOWN = 4


class StartPage(QWidget):
    chosen = Signal(object)
    recent_chosen = Signal(object)

    def __init__(self, run: Callable[[str], None]) -> None:
        super().__init__()
        self._listings: Sequence[Listing] = ()
        self._clinician = button("", partial(run, "clinician"))
        self._badge = plain_label("SIMULATED NIGHTS AND REVIEWERS", style="badge", wrap=False)
        self._demo = button("", partial(run, "demo"))
        self._where = plain_label(style="muted")
        self.search = QLineEdit(
            placeholderText="Find a night or a colleague", clearButtonEnabled=True
        )
        self.search.textChanged.connect(self._filter)
        self.table = plain_table(*_COLUMNS)
        self.table.setAccessibleName("Worklist")
        self.table.setStyleSheet("QTreeView::item { padding: 5px 14px 5px 2px; }")
        self.table.header().setStretchLastSection(False)
        self.table.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.header().setSectionResizeMode(4, QHeaderView.ResizeMode.Stretch)
        self.table.itemActivated.connect(lambda: self.chosen.emit(self.selected))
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
            ("compare", "Compare scorings…"),
            ("report", "Agreement report…"),
            ("calibrate", "Calibrate…"),
        ):
            actions.addWidget(button(text, partial(run, id_)))
        actions.addStretch(1)
        actions.addWidget(self.search, 1)
        layout = vbox(self, spacing=10, margins=(28, 18, 28, 8))
        layout.addLayout(head)
        layout.addLayout(actions)
        layout.addWidget(self._middle, 1)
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

    def show_listings(
        self, listings: Sequence[Listing], clinician: str, current: Listing | None
    ) -> None:
        self._listings = listings
        self.table.clear()
        self.table.addTopLevelItems([_row(listing, clinician) for listing in listings])
        self._empty.setText(_WELCOME)
        self._middle.setCurrentWidget(self.table if listings else self._empty)
        self._filter()
        if row := self.table.topLevelItem(listings.index(current) if current else 0):
            self.table.setCurrentItem(row)
            if self.isVisible():
                self.table.setFocus()

    def show_detection(self, listing: Listing, text: str) -> None:
        for index, each in enumerate(self._listings):
            if each.folder.folder == listing.folder.folder and (
                row := self.table.topLevelItem(index)
            ):
                row.setText(len(_COLUMNS) - 1, text)

    @property
    def selected(self) -> Listing | None:
        row = self.table.currentIndex().row()
        return self._listings[row] if row >= 0 else None

    def _filter(self) -> None:
        wanted = self.search.text().strip().casefold()
        for row in filter(None, map(self.table.topLevelItem, range(len(self._listings)))):
            row.setHidden(not any(wanted in row.text(c).casefold() for c in range(len(_COLUMNS))))


def _standing_text(standing: Standing) -> str:
    return f"{standing.mode.text.lower()}, {standing.text}"


def _row(listing: Listing, clinician: str) -> QTreeWidgetItem:
    night, own = listing.night, listing.standing_of(clinician)
    others = [f"{s.clinician} ({_standing_text(s)})" for s in listing.standings if s is not own]
    minutes = round(night.duration / 60) if night else 0
    trouble = "Recording not found" if listing.path is None else "A review cannot be read"
    row = QTreeWidgetItem(
        [
            night.name + " (simulated)" * night.simulated if night else "Unknown night",
            f"{night.start:%Y-%m-%d %H:%M}" if night and night.start else "",
            f"{minutes // 60} h {minutes % 60:02} min" if minutes >= 60 else f"{minutes} min",
            f"{'✓' if own.finished else '◐'} {_standing_text(own)}" if own else "○ not begun",
            "; ".join(others),
            trouble if listing.problems else "ready" * listing.detected,
        ]
    )
    row.setToolTip(0, tooltip(str(listing.path or "")))
    row.setToolTip(4, tooltip("\n".join(others)) if others else "")
    if listing.problems:
        row.setForeground(5, QColor(current_theme().warning))
        row.setToolTip(5, tooltip("\n".join(listing.problems)))
    return row

"""The nights as a table that can be sorted and filtered."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from sleepreview.domain.words import lasting
from sleepreview.gui.theme import current_theme
from sleepreview.gui.widgets import tooltip
from sleepreview.workspace.worklist import Listing, Standing, Step, position_of

COLUMNS = ("Night", "Patient", "Recorded", "Length", "Your review", "Index", "Colleagues", "Model")
_PATIENT, _OWN, _COLLEAGUES, _MODEL = map(
    COLUMNS.index, ("Patient", "Your review", "Colleagues", "Model")
)
_GLYPHS = dict(zip(Step, "○◐✓↻↗", strict=True))
LEGEND = "    ".join(f"{glyph} {step.text}" for step, glyph in _GLYPHS.items())


def _step(listing: Listing, clinician: str) -> Step:
    own = listing.standing_of(clinician)
    return own.step if own else Step.NOT_BEGUN


def _others(listing: Listing, clinician: str) -> list[Standing]:
    own = listing.standing_of(clinician)
    return sorted((it for it in listing.standings if it is not own), key=lambda it: -it.step)


def _anyone_at(step: Step) -> Callable[[Listing, str], bool]:
    return lambda listing, _: any(standing.step is step for standing in listing.standings)


_OFF = "Taken off the worklist"
FILTERS: dict[str, Callable[[Listing, str], object]] = {
    "All nights": lambda *_: True,
    "Not begun by you": lambda listing, who: _step(listing, who) is Step.NOT_BEGUN,
    "Under way with you": lambda listing, who: _step(listing, who) is Step.UNDER_WAY,
    "Your audit": Listing.audit_due,
    "Begun by nobody": lambda listing, _: not listing.standings,
    "Under way with anyone": _anyone_at(Step.UNDER_WAY),
    "Finished, not exported": _anyone_at(Step.FINISHED),
    "Changed since export": _anyone_at(Step.CHANGED),
    "Exported": _anyone_at(Step.EXPORTED),
    _OFF: lambda *_: True,
}


class WorklistTable(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.listings: list[Listing] = []
        self.clinician, self._filter, self._search = "", next(iter(FILTERS)), ""
        self.setHeaderLabels(COLUMNS)
        self.setAccessibleName("Worklist")
        self.setStyleSheet("QTreeView::item { padding: 5px 14px 5px 2px; }")
        header = self.header()
        header.setStretchLastSection(False)
        header.setResizeContentsPrecision(100)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(_COLLEAGUES, QHeaderView.ResizeMode.Stretch)
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(COLUMNS.index("Recorded"), Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self.fill(self.listings, self.selected))

    @property
    def selected(self) -> Listing | None:
        item = self.currentItem()
        return (
            self.listings[self.indexOfTopLevelItem(item)] if item and not item.isHidden() else None
        )

    def fill(self, listings: Sequence[Listing], current: Listing | None) -> None:
        falling = self.header().sortIndicatorOrder() is Qt.SortOrder.DescendingOrder
        ordered = sorted(listings, key=self._rank, reverse=falling)
        ordered.sort(key=lambda listing: listing.audit_due(self.clinician) is None)
        self.clear()
        self.listings = []
        self.extend(ordered)
        rows = (
            at for at, it in enumerate(ordered) if current and it.folder.id == current.folder.id
        )
        if item := self.topLevelItem(next(rows, 0)):
            self.setCurrentItem(item)

    def extend(self, listings: Sequence[Listing]) -> None:
        rows = [_row(listing, self.clinician) for listing in listings]
        self.listings += listings
        self.addTopLevelItems(rows)
        for row, listing in zip(rows, listings, strict=True):
            if not self._wanted(row, listing):
                row.setHidden(True)

    def _rank(self, listing: Listing) -> tuple[Any, ...]:
        own, night = listing.standing_of(self.clinician), listing.night
        keys = (
            night.name.casefold() if night else "",
            listing.patient.text.casefold(),
            0,
            night.duration if night else 0,
            _step(listing, self.clinician),
            (own and own.index) or 0,
            [standing.step for standing in _others(listing, self.clinician)],
            listing.detected,
        )
        return keys[self.header().sortIndicatorSection()], position_of(night)

    def narrow(self, filter_: str, search: str) -> None:
        self._filter, self._search = filter_, search.strip().casefold()
        for at, listing in enumerate(self.listings):
            if row := self.topLevelItem(at):
                row.setHidden(not self._wanted(row, listing))

    def _wanted(self, row: QTreeWidgetItem, listing: Listing) -> bool:
        texts = (row.text(c) for c in range(len(COLUMNS)) if not self.isColumnHidden(c))
        return (
            listing.off_worklist == (self._filter == _OFF)
            and bool(FILTERS[self._filter](listing, self.clinician))
            and any(self._search in text.casefold() for text in texts)
        )

    def show_patients(self, shown: bool) -> None:
        self.setColumnHidden(_PATIENT, not shown)

    def show_detection(self, listing: Listing, text: str) -> None:
        for at, each in enumerate(self.listings):
            if each.folder.folder == listing.folder.folder and (row := self.topLevelItem(at)):
                row.setText(_MODEL, text)


def _standing_text(standing: Standing) -> str:
    sent = Step.CHANGED if standing.step is Step.CHANGED else Step.EXPORTED
    text = f"{standing.mode.text.lower()}, {standing.text}"
    return f"{text}, {sent.text}" if standing.exported else text


def _index_text(standing: Standing | None) -> str:
    if standing is None or standing.index is None:
        return ""
    return f"{standing.index:.1f}/h" if standing.finished else f"{standing.index:.1f}/h so far"


def _own_text(listing: Listing, clinician: str) -> str:
    own = listing.standing_of(clinician)
    if (audit := listing.audit_due(clinician)) and not (own and own.in_audit):
        return f"○ audit: epochs {audit.first_epoch} to {audit.last_epoch}, blind"
    return f"{_GLYPHS[own.step]} {_standing_text(own)}" if own else "○ not begun"


def _row(listing: Listing, clinician: str) -> QTreeWidgetItem:
    night, own, others = listing.night, listing.standing_of(clinician), _others(listing, clinician)
    name = night.name if night else "Unknown night"
    trouble = "Recording not found" if listing.path is None else "A review cannot be read"
    ready = "ready" if listing.detected else ""
    # The states come first, so that a narrow column cuts off only names.
    glyphs = " ".join(_GLYPHS[standing.step] for standing in others)
    row = QTreeWidgetItem(
        [
            f"{name} (simulated)" if night and night.simulated else name,
            listing.patient.text,
            f"{night.start:%Y-%m-%d %H:%M}" if night and night.start else "",
            lasting(night.duration) if night else "",
            _own_text(listing, clinician),
            _index_text(own),
            f"{glyphs}  {', '.join(it.clinician for it in others)}".strip(),
            trouble if listing.problems else ready,
        ]
    )
    row.setToolTip(0, tooltip(str(listing.path or "")))
    if others:
        lines = (f"{it.clinician}: {_standing_text(it)}" for it in others)
        row.setToolTip(_COLLEAGUES, tooltip("\n".join(lines)))
    if listing.audit_due(clinician) or (own and own.step is Step.CHANGED):
        row.setForeground(_OWN, QColor(current_theme().warning))
    if listing.problems:
        row.setForeground(_MODEL, QColor(current_theme().warning))
        row.setToolTip(_MODEL, tooltip("\n".join(listing.problems)))
    return row

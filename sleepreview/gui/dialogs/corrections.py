"""Putting mistakes right. Each correction asks why, for the lab's history."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QWidget

from sleepreview.domain import CancelledError, SleepReviewError
from sleepreview.gui.widgets import (
    button,
    dialog_buttons,
    fill_table,
    hbox,
    plain_label,
    plain_table,
    run_dialog,
    tell,
    vbox,
)
from sleepreview.workspace import Workspace
from sleepreview.workspace.corrections import ListedReview, set_withdrawn
from sleepreview.workspace.history import Correction


class WhyDialog(QDialog):
    """Nothing is done without a reason, which also keeps a stray Enter from doing it."""

    def __init__(self, parent: QWidget, title: str, text: str, yes: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(500)
        self.why = QLineEdit(placeholderText="For the lab's history. Name no patient.")
        self._hint = plain_label(style="warning")
        self._form = QFormLayout(self)
        self._form.addRow(plain_label(text))
        self._form.addRow("&Why", self.why)
        self._form.addRow(self._hint)
        self._form.addRow(dialog_buttons(self, yes))

    def correction(self, who: str) -> Correction:
        if not run_dialog(self):
            raise CancelledError
        return Correction(who, self.why.text().strip())

    def accept(self) -> None:
        if self.why.text().strip():
            super().accept()
        else:
            self._hint.setText("Say why.")


class RenameDialog(WhyDialog):
    def __init__(self, parent: QWidget, people: Sequence[str]) -> None:
        text = "All of a clinician's reviews take the new name. One that exists merges the two."
        super().__init__(parent, "Rename or merge clinicians", text, "Rename")
        self.old, self.new = QComboBox(), QComboBox(editable=True)
        self.new.setCompleter(None)  # type: ignore[arg-type]
        for box in (self.old, self.new):
            box.addItems(list(people))
        self.new.setCurrentText("")
        self._form.insertRow(1, "&Clinician", self.old)
        self._form.insertRow(2, "&New name", self.new)
        self.setTabOrder(self.new, self.why)
        self.old.setFocus()


class ReviewsDialog(QDialog):
    def __init__(
        self, parent: QWidget, workspace: Workspace, reviews: Sequence[ListedReview], who: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Reviews of {reviews[0].review.night.name}")
        self.resize(760, 360)
        self._workspace, self._reviews, self._who = workspace, list(reviews), who
        self.table = plain_table("Clinician", "Mode", "Begun", "State", "From", "Id")
        self.table.setAccessibleName("Reviews")
        self.act = button("", self._switch)
        buttons = hbox(spacing=8)
        buttons.addStretch()
        buttons.addWidget(self.act)
        buttons.addWidget(button("Close", self.accept))
        layout = vbox(self, spacing=8, margins=(14, 12, 14, 12))
        about = (
            "A withdrawn review is kept, but counts nowhere, and the stages that it brought go "
            "with it."
        )
        layout.addWidget(plain_label(about, style="muted"))
        layout.addWidget(self.table)
        layout.addLayout(buttons)
        self.table.currentItemChanged.connect(self._name_button)
        self._fill(0)

    @property
    def _row(self) -> int:
        return max(0, self.table.currentIndex().row())

    def _fill(self, row: int) -> None:
        fill_table(self.table, map(_cells, self._reviews))
        if item := self.table.topLevelItem(row):
            self.table.setCurrentItem(item)

    def _name_button(self) -> None:
        self.act.setText("Restore…" if self._reviews[self._row].withdrawn else "Withdraw…")

    def _switch(self) -> None:
        row, verb = self._row, self.act.text().rstrip("…")
        listed = self._reviews[row]
        text = f"{verb} the review {listed.review.id} by {listed.review.clinician}?"
        try:
            correction = WhyDialog(self, verb, text, verb).correction(self._who)
            set_withdrawn(self._workspace, listed, not listed.withdrawn, correction)
        except CancelledError:
            return
        except SleepReviewError as error:
            tell(self, "Not done", str(error))
            return
        self._reviews[row] = replace(listed, withdrawn=not listed.withdrawn)
        self._fill(row)


def _cells(listed: ListedReview) -> list[str]:
    review = listed.review
    state = "finished" if review.finished else "under way"
    files = review.imported.files if review.imported else ()
    return [
        review.clinician,
        review.mode.text,
        f"{review.started_at:%Y-%m-%d %H:%M}",
        "withdrawn" if listed.withdrawn else state,
        ", ".join(Path(file).name for file in files),
        review.id,
    ]

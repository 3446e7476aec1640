"""Reads a scoring file, and asks about whatever it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QButtonGroup,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QRadioButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from sleepreview.domain import (
    AmbiguousError,
    CancelledError,
    FileError,
    Progress,
    Recording,
    Scoring,
    SleepReviewError,
    Stage,
)
from sleepreview.formats import ReadOptions, read_scoring
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import dialog_buttons, literal, plain_label, run_dialog, tell

_OWN_ANSWERS = {
    "stage_codes": ("Other codes:", "1=N3,2=N2,3=N1,4=R,5=W"),
    "time_unit": ("Something else:", "s, ms, min, or a rate such as 512Hz"),
    "epoch_length": ("Another length:", "In seconds"),
    "rows": ("Other rows:", "column=value"),
}
_ROLES = ("onset", "duration", "end", "label", "stage")


def read_scoring_asking(
    parent: QWidget | None,
    path: Path,
    recording: Recording | None,
    options: ReadOptions,
    answered: Callable[[ReadOptions], object] = lambda _: None,
) -> Scoring | None:
    """None if the user cancels, or has been told why the file cannot be read."""
    while True:
        try:
            return run_with_progress(
                parent, "Reading the scoring", partial(_read, path, recording, options)
            )
        except AmbiguousError as question:
            dialog = QuestionDialog(parent, question, recording, options)
            if not run_dialog(dialog):
                return None
            answered(options := dialog.options)
        except CancelledError:
            return None
        except SleepReviewError as error:
            tell(parent, "This scoring cannot be read", str(error))
            return None


def _read(path: Path, recording: Recording | None, options: ReadOptions, _: Progress) -> Scoring:
    return read_scoring(path, recording, options)


class QuestionDialog(QDialog):
    """Shows the file's first rows, and what the chosen answer would make of the whole file."""

    def __init__(
        self,
        parent: QWidget | None,
        question: AmbiguousError,
        recording: Recording | None,
        options: ReadOptions,
    ) -> None:
        super().__init__(parent)
        self._question, self._recording, self._earlier = question, recording, options
        self.options = options
        self.setWindowTitle("How should this file be read?")
        self.setMinimumWidth(680)
        self.choices = QButtonGroup(self)
        self.own = QLineEdit()
        self.columns: dict[str, QComboBox] = {}
        self.outcome = plain_label("Choose an answer to see what it gives.", style="muted")
        self.outcome.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.outcome.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.buttons = dialog_buttons(self, "Read the file")
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(question.path.name, style="heading"))
        layout.addWidget(plain_label(question.question))
        if question.preview:
            layout.addWidget(_preview(question.preview), 1)
        # Nothing is chosen at first: a default would be a guess that Enter confirms.
        for number, text in enumerate(question.choices.values()):
            layout.addWidget(self._choice(text, number))
        self._add_own_answer(layout)
        layout.addWidget(self.outcome)
        layout.addWidget(self.buttons)
        self.choices.idToggled.connect(lambda _, checked: self._try_answer() if checked else None)
        self._allow(False)

    def _choice(self, text: str, number: int) -> QRadioButton:
        choice = QRadioButton(literal(text))
        self.choices.addButton(choice, number)
        return choice

    def _add_own_answer(self, layout: QVBoxLayout) -> None:
        question, row = self._question, QHBoxLayout()
        if question.option in _OWN_ANSWERS:
            text, example = _OWN_ANSWERS[question.option]
            self.own.setPlaceholderText(example)
            self.own.setAccessibleName(text)
            self.own.textEdited.connect(self._own_changed)
            row.addWidget(self._choice(text, len(question.choices)))
            row.addWidget(self.own, 1)
        elif question.option == "columns" and question.preview:
            layout.addWidget(self._choice("Choose each column:", len(question.choices)))
            for role in _ROLES:
                box = self.columns[role] = QComboBox()
                box.addItems(["–", *(title[:16] for title in question.preview[0])])
                box.setAccessibleName(f"Column of the {role}")
                box.currentIndexChanged.connect(self._own_changed)
                row.addWidget(plain_label(role.capitalize(), wrap=False))
                row.addWidget(box, 1)
        layout.addLayout(row)

    def _own_changed(self) -> None:
        own = self.choices.button(len(self._question.choices))
        if own.isChecked():
            self._try_answer()
        own.setChecked(True)

    def _answer(self) -> str:
        answers = list(self._question.choices)
        if self.choices.checkedId() < len(answers):
            return answers[self.choices.checkedId()]
        chosen = ((role, box.currentIndex()) for role, box in self.columns.items())
        return ",".join(f"{role}={n}" for role, n in chosen if n) or self.own.text().strip()

    def _try_answer(self) -> None:
        self._allow(False)
        if not (answer := self._answer()):
            self.outcome.setText("Complete the answer to see what it gives.")
            return
        try:
            self.options = replace(self._earlier, **{self._question.option: answer})  # type: ignore[arg-type]
            self.outcome.setText(
                _summary(read_scoring(self._question.path, self._recording, self.options))
            )
        except AmbiguousError as further:
            self.outcome.setText(f"One more question follows. {further.question}")
        except SleepReviewError as error:
            self.outcome.setText(
                f"That does not fit: {error.cause if isinstance(error, FileError) else error}"
            )
            return
        self._allow(True)

    def _allow(self, allowed: bool) -> None:
        # Left to itself, Qt gives Enter to Cancel while the other button is disabled.
        for button in self.buttons.findChildren(QPushButton):
            accepts = self.buttons.buttonRole(button) == QDialogButtonBox.ButtonRole.AcceptRole
            button.setEnabled(allowed or not accepts)
            button.setAutoDefault(False)
            button.setDefault(accepts)


def _preview(rows: Sequence[Sequence[str]]) -> QTableWidget:
    titles, *body = rows
    table = QTableWidget(len(body), len(titles))
    table.setHorizontalHeaderLabels([title[:60] for title in titles])
    for row, cells in enumerate(body):
        for column, cell in enumerate(cells[: len(titles)]):
            table.setItem(row, column, QTableWidgetItem(cell[:100]))
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
    table.setTabKeyNavigation(False)
    table.setAccessibleName("The file's first rows")
    table.verticalHeader().hide()
    table.resizeColumnsToContents()
    table.resizeRowsToContents()
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    table.horizontalHeader().setStretchLastSection(True)
    return table


def _summary(scoring: Scoring) -> str:
    arousals = scoring.arousals
    text = f"Arousals: {len(arousals)}"
    if arousals:
        text += f", from {arousals[0].onset:,.1f} s to {arousals[-1].onset:,.1f} s"
    text += f". Other events: {len(scoring.events) - len(arousals)}."
    if hypnogram := scoring.hypnogram:
        names = {Stage.W: "wake", Stage.R: "REM", Stage.UNKNOWN: "unscored"}
        minutes = (f"{names.get(s, s)} {length:g}" for s, length in hypnogram.minutes.items())
        text += f"\nMinutes: {', '.join(minutes)}."
    return "\n".join([text, *scoring.warnings[:2]])

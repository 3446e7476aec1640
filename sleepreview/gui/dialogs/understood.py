"""What was understood of a scoring, before it is stored. Unknown labels can be given a meaning."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QComboBox, QDialog, QVBoxLayout, QWidget

from sleepreview.domain import Recording, Scoring, SleepReviewError
from sleepreview.formats.annotations.understood import UNKNOWN_LABELS, hours_text
from sleepreview.formats.annotations.vocabulary import MEANINGS
from sleepreview.gui.widgets import dialog_buttons, fill_table, plain_label, plain_table, show_lines

_DOUBTS_SHOWN = 5
_UNKNOWN_OFFERED = 60


class UnderstoodDialog(QDialog):
    """`teach` stores a label's meaning and reads the files again.

    Without it the labels stay hidden, since their counts would sway an unaided scorer.
    """

    def __init__(
        self,
        parent: QWidget,
        scoring: Scoring,
        recording: Recording,
        question: tuple[str, str],
        doubts: Callable[[Scoring], Sequence[str]],
        teach: Callable[[str, str | None], Scoring] | None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("What was understood")
        self.setMinimumWidth(640)
        self.scoring, self._recording = scoring, recording
        self._find_doubts, self._teach = doubts, teach
        self._taught: dict[str, str] = {}
        self.table = plain_table("Label in the file", "Count", "Taken for")
        self.table.setAccessibleName("The file's labels")
        self.hours, self.doubts = plain_label(), plain_label(style="warning")
        self.meanings: dict[str, QComboBox] = {}
        layout = QVBoxLayout(self)
        names = ", ".join(file.name for file in scoring.files[:4])
        layout.addWidget(plain_label(names, style="heading"))
        layout.addWidget(self.table, 1)
        for widget in (self.hours, self.doubts, plain_label(question[0])):
            layout.addWidget(widget)
        layout.addWidget(dialog_buttons(self, question[1]))
        self.table.setVisible(teach is not None)
        self._show()

    def _show(self) -> None:
        shown = self.scoring.labels if self._teach else ()
        labels = sorted(shown, key=lambda it: bool(it.meaning) and it.label not in self._taught)
        fill_table(
            self.table, ((it.label, f"{it.count:,}", it.meaning or "Not known") for it in labels)
        )
        self.meanings = {}
        for row, counted in enumerate(labels[:_UNKNOWN_OFFERED]):
            open_ = counted.meaning is None or counted.label in self._taught
            if open_ and (item := self.table.topLevelItem(row)):
                item.setText(2, "")
                self.table.setItemWidget(item, 2, self._chooser(counted.label))
        self.hours.setText(hours_text(self.scoring, self._recording))
        doubts = [it for it in self._find_doubts(self.scoring) if UNKNOWN_LABELS not in it]
        show_lines(self.doubts, doubts[:_DOUBTS_SHOWN])

    def _chooser(self, label: str) -> QComboBox:
        box = self.meanings[label] = QComboBox()
        box.setAccessibleName(f"What {label} means")
        box.addItem("Not known. Choose what it means, and the lab remembers", None)
        for name, meaning in MEANINGS.items():
            box.addItem(meaning.text, name)
        box.setCurrentIndex(max(0, box.findData(self._taught.get(label))))
        box.activated.connect(partial(self._chosen, label, box))
        return box

    def _chosen(self, label: str, box: QComboBox, index: int) -> None:
        meaning = box.itemData(index)
        try:
            self.scoring = self._teach(label, meaning) if self._teach else self.scoring
        except SleepReviewError as error:
            show_lines(self.doubts, [str(error)])
        else:
            self._taught[label] = meaning
            self._show()

"""Shows what the finished reviews say about the threshold, and lets the user adopt or undo it."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QDialog, QProgressBar, QTreeWidgetItem, QWidget

from sleepreview.detection import Model
from sleepreview.domain import SleepReviewError
from sleepreview.domain.words import counted, told
from sleepreview.gui.dialogs.calibration_plot import CalibrationPlot
from sleepreview.gui.tasks import Task
from sleepreview.gui.widgets import (
    ask,
    button,
    hbox,
    plain_label,
    plain_table,
    show_lines,
    tell,
    vbox,
)
from sleepreview.reports.metrics_text import estimate, number
from sleepreview.workspace import Workspace
from sleepreview.workspace.calibration import Advice, advise, describe_threshold

_TITLE = "Calibrate the threshold"
_KEPT = "Reviews under way keep their threshold."
_WARNINGS_SHOWN = 3


class CalibrationDialog(QDialog):
    def __init__(self, parent: QWidget | None, workspace: Workspace, model: Model) -> None:
        super().__init__(parent)
        self._workspace, self._model = workspace, model
        self._both: list[Advice] = []
        self.setWindowTitle(_TITLE)
        self.resize(880, 620)
        self.verdict = plain_label("Going through the finished reviews…", style="figure")
        self.current = plain_label(style="muted")
        self.inputs = QComboBox()
        self.inputs.setAccessibleName("Which nights")
        self.inputs.hide()
        self.inputs.addItems(["Nights with all channels", "Nights with the EEG alone"])
        self.bar, self.plot = QProgressBar(), CalibrationPlot()
        self.table = plain_table(*[""] * 6)
        self.table.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 8)
        self.table.setAccessibleName("The current and the best threshold")
        self.gain, self.notes = plain_label(), plain_label(style="warning")
        self.left_out = plain_label(style="muted")
        self.back = button("Go back", self._go_back)
        self.adopt = button("Use the best threshold", self._adopt, primary=True)
        self._lay_out()
        self.inputs.currentIndexChanged.connect(self._show)
        self.task = Task(lambda progress: advise(workspace, model, progress), self)
        self.task.progressed.connect(lambda share, _: self.bar.setValue(round(100 * share)))
        self.task.done.connect(self._advised)
        self.task.failed.connect(self._failed)
        self.finished.connect(self.task.cancel)
        self.task.start()

    def _lay_out(self) -> None:
        top, buttons = hbox(spacing=8), hbox(spacing=8)
        top.addWidget(self.verdict, 1)
        top.addWidget(self.inputs)
        buttons.addWidget(self.back)
        buttons.addStretch()
        buttons.addWidget(self.adopt)
        buttons.addWidget(button("Close", self.reject))
        layout = vbox(self, spacing=8, margins=(16, 14, 16, 14))
        layout.addLayout(top)
        layout.addWidget(self.current)
        layout.addWidget(self.bar)
        layout.addWidget(self.plot, 1)
        for widget in (self.table, self.gain, self.notes, self.left_out):
            layout.addWidget(widget)
            widget.hide()
        layout.addLayout(buttons)
        self.back.setEnabled(False)
        self.adopt.setEnabled(False)

    @property
    def advice(self) -> Advice:
        return self._both[self.inputs.currentIndex()]

    def _advised(self, both: list[Advice]) -> None:
        self._both = both
        self.bar.hide()
        self.inputs.setVisible(bool(both[1].nights or both[1].in_force))
        self.inputs.setCurrentIndex(len(both[1].nights) > len(both[0].nights))
        self._show()

    def _failed(self, message: str) -> None:
        self.bar.hide()
        self.verdict.setText("The threshold cannot be calibrated")
        self.current.setText(message)

    def _show(self) -> None:
        advice = self.advice
        best = advice.best if advice.enough else None
        nights = counted(len(advice.nights), "night")
        if best is None:
            self.verdict.setText(f"No threshold can be recommended yet, from {nights}")
        elif best == advice.current:
            self.verdict.setText(f"Keep {best:g}: no threshold is clearly better on {nights}")
        else:
            doubt = "" if advice.clearly_better else ", but it is not clearly better"
            self.verdict.setText(f"The best threshold on {nights} is {best:g}{doubt}")
        in_force = describe_threshold(self._model, advice.eeg_only, advice.in_force)
        self.current.setText(f"New reviews with {self._model.name} start at {in_force}.")
        self.plot.show_advice(advice)
        self._fill_table(advice, best)
        gain = (
            f"{estimate(advice.gain, 3, signed=True)} over {counted(advice.gain.nights, 'night')}"
        )
        more = len(advice.warnings) - _WARNINGS_SHOWN
        rest = told({f"And {more} more; `sleepreview calibrate` lists them.": more > 0})
        show_lines(
            self.gain, told({f"Change in F2 on nights left out of the choice: {gain}.": best})
        )
        show_lines(self.notes, advice.notes)
        show_lines(self.left_out, [*advice.warnings[:_WARNINGS_SHOWN], *rest])
        self.adopt.setText(f"Use {best:g} for new reviews" if best else "Use the best threshold")
        self.adopt.setEnabled(advice.is_news)
        self.back.setEnabled(advice.in_force is not None)

    def _fill_table(self, advice: Advice, best: float | None) -> None:
        most = ", at most" if advice.upper_bound else ""
        titles = ["", "Threshold", "Precision", f"Recall{most}", f"F2{most}", "Candidates an hour"]
        self.table.setHeaderLabels(titles)
        self.table.clear()
        for name, threshold in (("Current", advice.current), ("Best", best)):
            if threshold is not None:
                *ratios, per_hour = advice.figures(threshold).values()
                cells = [name, f"{threshold:g}", *map(number, ratios), number(per_hour, 1)]
                self.table.addTopLevelItem(QTreeWidgetItem(cells))
        self.table.header().setSectionResizeMode(self.table.header().ResizeMode.Stretch)
        self.table.setVisible(bool(advice.nights))

    def _adopt(self) -> None:
        advice = self.advice
        question = f"New reviews will start at {advice.best:g}, for everyone in this workspace."
        if ask(self, _TITLE, f"{question} {_KEPT} You can go back at any time.", "Use it"):
            self._change(lambda: advice.adopt(self._workspace))

    def _go_back(self) -> None:
        question = f"Withdraw {self.advice.current:g}, and go back to the threshold before it?"
        key = (self._model.identity, self.advice.eeg_only)
        if ask(self, _TITLE, f"{question} {_KEPT}", "Go back"):
            self._change(lambda: self._workspace.thresholds.go_back(*key))

    def _change(self, change: Callable[[], object]) -> None:
        try:
            change()
            now = self._workspace.thresholds.current(self._model.identity, self.advice.eeg_only)
        except SleepReviewError as error:
            tell(self, "The threshold was not changed", str(error))
            return
        self._both[self.inputs.currentIndex()] = replace(self.advice, in_force=now)
        self._show()

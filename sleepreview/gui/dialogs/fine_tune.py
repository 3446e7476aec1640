"""Fine-tunes the default model on the lab's reviews, while the window stays free for work."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from sleepreview.domain import CancelledError, SleepReviewError
from sleepreview.gui.tasks import Task
from sleepreview.gui.widgets import ask, button, plain_label, plain_table, tell
from sleepreview.processes import Child
from sleepreview.training.comparison import ModelComparison
from sleepreview.training.fine_tuning import Readiness, readiness, start_fine_tuning
from sleepreview.training.request import Result, TrainingResult
from sleepreview.workspace import Workspace
from sleepreview.workspace.models import use_model, why_not_usable

_POLL_MS = 100
_INTRODUCTION = (
    "The default model learns from this lab's finished reviews. It is then compared with the "
    "current model on nights that it has not seen. Nothing changes until you choose the new "
    "model, and you can go on reviewing meanwhile."
)


class FineTuneDialog(QDialog):
    def __init__(self, parent: QWidget | None, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._child: Child | None = None
        self._result: Result | None = None
        self.setWindowTitle("Fine-tune the model")
        # It stays above the traces, so it must be possible to put it away.
        self.setWindowFlag(Qt.WindowType.WindowMinimizeButtonHint)
        self.setMinimumWidth(620)
        self.summary = plain_label("Reading the reviews…")
        self.status = plain_label(style="heading")
        self.bar = QProgressBar(maximum=1000)
        self.table = plain_table(*ModelComparison.HEADER)
        self.table.setAccessibleName("The models on the test nights")
        self.notes = QPlainTextEdit(readOnly=True)
        self.notes.setAccessibleName("Notes")
        self.notes.setMaximumHeight(7 * self.fontMetrics().lineSpacing())
        self.device = QComboBox()
        self.device.setAccessibleName("Where to train")
        self.device.addItem("On the GPU, if there is one", "auto")
        self.device.addItem("On the CPU", "cpu")
        self.start_button = button("Start", self.start, primary=True)
        self.cancel_button = button("Cancel the training", self.cancel)
        self.use_button = button("Use the new model", self._use, primary=True)
        self._lay_out()
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._reading = Task(lambda _: readiness(workspace), self)
        self._reading.done.connect(self._show_readiness)
        self._reading.failed.connect(self.summary.setText)
        self._reading.start()

    @property
    def training(self) -> bool:
        return self._timer.isActive()

    def _lay_out(self) -> None:
        buttons = QHBoxLayout()
        buttons.addStretch()
        for each in (self.device, self.start_button, self.cancel_button, self.use_button):
            buttons.addWidget(each)
            each.hide()
        buttons.addWidget(button("Close", self.reject))
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        layout.addWidget(plain_label(_INTRODUCTION, style="muted"))
        for widget in (self.summary, self.status, self.bar, self.table, self.notes):
            layout.addWidget(widget)
            widget.setVisible(widget is self.summary)
        layout.addStretch()
        layout.addLayout(buttons)

    def _show(self, status: str, notes: list[str] | None = None) -> None:
        self.status.setText(status)
        self.status.setVisible(bool(status))
        if notes is not None:
            self.notes.setPlainText("\n".join(notes))
            self.notes.setVisible(bool(notes))
        self.device.setVisible(not self.start_button.isHidden())
        self.bar.setVisible(self.training)
        self.cancel_button.setVisible(self.training)
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _show_readiness(self, found: Readiness) -> None:
        self.summary.setText(found.summary)
        self.start_button.setVisible(not found.problem)
        self._show(found.problem or "", list(found.notes))

    def start(self) -> None:
        self._child = start_fine_tuning(self._workspace, self.device.currentData())
        self._timer.start()
        self.bar.setValue(0)
        self.start_button.hide()
        self._show("Starting…")

    def cancel(self) -> None:
        if self._child is not None and self.training:
            self._child.cancel()
            self._poll()

    def reject(self) -> None:
        text = "Closing stops the training. The next start goes on from its last finished round."
        if not self.training or ask(self, self.windowTitle(), text, "Stop and close", "Go on"):
            self.cancel()
            super().reject()

    def _poll(self) -> None:
        if (child := self._child) is None:
            return
        child.poll()
        if not child.finished:
            self.bar.setValue(round(child.progress * self.bar.maximum()))
            self.status.setText(child.doing or "Starting…")
            return
        self._timer.stop()
        self.start_button.setVisible(child.error is not None)
        if child.error is None:
            self._show_outcome(child.result)
        elif isinstance(child.error, CancelledError):
            self._show("Cancelled. Start goes on from the last finished round.")
        else:
            self._show("The training stopped.", [str(child.error)])

    def _show_outcome(self, outcome: TrainingResult) -> None:
        self._result = result = outcome.results[0]
        compared = result.comparison
        assert compared is not None
        self.table.addTopLevelItems([QTreeWidgetItem(row) for row in compared.rows])
        self.table.resizeColumnToContents(0)
        self.table.setColumnWidth(0, self.table.columnWidth(0) + 24)
        height = self.table.header().sizeHint().height() + 4 * self.table.sizeHintForRow(0)
        self.table.setFixedHeight(height)
        self.table.show()
        problem = why_not_usable(self._workspace, result.model)
        self.use_button.setVisible(compared.wins and not problem)
        saved = problem or f"It is saved as {result.model.name}, under Lab, Models."
        simulated = "Simulated nights. " if outcome.simulated else ""
        self._show(simulated + compared.verdict, [*compared.details, saved, *outcome.warnings])

    def _use(self) -> None:
        assert self._result is not None
        try:
            use_model(self._workspace, self._result.model)
        except SleepReviewError as error:
            tell(self, "This model cannot be used", str(error))
            return
        self.use_button.hide()
        self.summary.setText(f"New reviews now use {self._result.model.name}.")

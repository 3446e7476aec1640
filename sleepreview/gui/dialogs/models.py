"""The lab's models: what each is, which one new reviews use, and adding or removing one."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QInputDialog,
    QScrollArea,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from sleepreview.detection import Model, list_models
from sleepreview.detection.install import NameTakenError, add_model
from sleepreview.detection.model import model_problems
from sleepreview.domain import CancelledError, SleepReviewError
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, button, plain_label, plain_table, tell
from sleepreview.processes import run_in_process
from sleepreview.workspace import Workspace, models

_WEIGHT_FILES = "DeepSleep 2.0 or MSED weights (*.pth *.tar *.pt);;All files (*)"


class ModelsDialog(QDialog):
    def __init__(self, parent: QWidget | None, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._models: list[Model] = []
        self.setWindowTitle("Models")
        self.resize(800, 540)
        self.table = plain_table("Model", "Finds", "")
        self.table.setAccessibleName("Models")
        self.table.currentItemChanged.connect(self._show_chosen)
        self.facts = QScrollArea(widgetResizable=True)
        self.facts.setFrameShape(QFrame.Shape.NoFrame)
        self.problems = plain_label(style="warning")
        self.use_button = button("Use for new reviews", self._use, primary=True)
        self.remove_button = button("Remove…", self._remove)
        self.folder_button = button("Add a model folder…", self._add_folder)
        self.file_button = button("Add published weights…", self._add_file)
        buttons = QHBoxLayout()
        for each in (self.folder_button, self.file_button, self.remove_button):
            buttons.addWidget(each)
        buttons.addStretch()
        buttons.addWidget(self.use_button)
        buttons.addWidget(button("Close", self.accept))
        layout = QVBoxLayout(self)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.facts, 3)
        layout.addWidget(self.problems)
        layout.addLayout(buttons)
        self._fill(workspace.settings.model_name)

    @property
    def chosen(self) -> Model:
        return self._models[max(0, self.table.currentIndex().row())]

    def _fill(self, name: str | None) -> None:
        workspace = self._workspace
        self.table.clear()
        self._models = list_models(workspace.models_folder)
        rows = [
            QTreeWidgetItem([m.name, models.finds(m), models.status(workspace, m)])
            for m in self._models
        ]
        self.table.addTopLevelItems(rows)
        for column in range(2):
            self.table.resizeColumnToContents(column)
            self.table.setColumnWidth(column, self.table.columnWidth(column) + 24)
        self.table.setCurrentItem(next((row for row in rows if row.text(0) == name), rows[0]))
        problems = model_problems(workspace.models_folder)
        if not any(models.in_use(workspace, model) for model in self._models):
            missing = workspace.settings.model_name
            problems.append(f"The lab's model, {missing}, is missing. Choose another.")
        self.problems.setText("\n".join(problems))
        self.problems.setVisible(bool(problems))

    def _show_chosen(self, row: QTreeWidgetItem | None) -> None:
        if row is None:
            return
        workspace, model = self._workspace, self._models[self.table.indexOfTopLevelItem(row)]
        problem = models.why_not_usable(workspace, model)
        self.use_button.setEnabled(not problem and not models.in_use(workspace, model))
        self.remove_button.setEnabled(not models.why_not_removable(workspace, model))
        page = QWidget()
        form = QFormLayout(page)
        if problem:
            form.addRow(plain_label(problem, style="warning"))
        for heading, text in models.facts(workspace, model).items():
            title, label = plain_label(heading, style="muted", wrap=False), plain_label(text)
            for each in (title, label):
                each.setAlignment(Qt.AlignmentFlag.AlignTop)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            form.addRow(title, label)
        self.facts.setWidget(page)

    def _use(self) -> None:
        self._change(models.use_model, "This model cannot be used")

    def _remove(self) -> None:
        text = f"Delete {self.chosen.name} from this workspace? This cannot be undone."
        if ask(self, "Remove the model", text, "Delete it"):
            self._change(models.remove_model, "This model cannot be removed")

    def _change(self, change: Callable[[Workspace, Model], None], refusal: str) -> None:
        model = self.chosen
        try:
            change(self._workspace, model)
        except SleepReviewError as error:
            tell(self, refusal, str(error))
        self._fill(model.name)

    def _add_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Choose a model's folder"):
            self.add(Path(path))

    def _add_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose the weights", "", _WEIGHT_FILES)[0]:
            self.add(Path(path))

    def add(self, source: Path, name: str | None = None) -> None:
        # In a child process, since checking the weights takes torch.
        arguments = (source, self._workspace.models_folder, name)
        try:
            model = run_with_progress(
                self,
                "Adding the model",
                lambda progress: run_in_process(add_model, *arguments, progress=progress),
            )
        except NameTakenError:
            text = "Another model has that name. Call this one:"
            if other := QInputDialog.getText(self, "Add a model", text)[0].strip():
                self.add(source, other)
        except CancelledError:
            self._fill(self.chosen.name)
        except SleepReviewError as error:
            tell(self, "This model cannot be added", str(error))
        else:
            self._fill(model.name)

"""Commands on the lab as a whole. Their dialogs are imported when asked for, to start quickly."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QWidget

from sleepreview.gui.commands import Handlers
from sleepreview.gui.dialogs.help import KeysDialog, show_about
from sleepreview.gui.widgets import run_dialog
from sleepreview.workspace import Workspace, lab_model


class LabCommands:
    def __init__(self, window: QWidget, workspace: Callable[[], Workspace]) -> None:
        self._window, self._workspace = window, workspace
        self._tuning: QDialog | None = None

    def handlers(self) -> Handlers:
        return {
            "report": self._report,
            "calibrate": self._calibrate,
            "fine_tune": self._fine_tune,
            "models": self._models,
            "shortcuts": lambda: run_dialog(KeysDialog(self._window)),
            "about": lambda: show_about(self._window),
        }

    def close(self) -> bool:
        """False if fine-tuning is under way and the user wants it to go on."""
        return self._tuning is None or self._tuning.close()

    def _report(self) -> None:
        from sleepreview.gui.dialogs.report import ReportDialog

        run_dialog(ReportDialog(self._window, self._workspace()))

    def _calibrate(self) -> None:
        from sleepreview.gui.dialogs.calibration import CalibrationDialog

        workspace = self._workspace()
        run_dialog(CalibrationDialog(self._window, workspace, lab_model(workspace)))

    def _models(self) -> None:
        from sleepreview.gui.dialogs.models import ModelsDialog

        run_dialog(ModelsDialog(self._window, self._workspace()))

    def _fine_tune(self) -> None:
        from sleepreview.gui.dialogs.fine_tune import FineTuneDialog

        if self._tuning is None or not self._tuning.isVisible():
            self._tuning = FineTuneDialog(self._window, self._workspace())
        self._tuning.show()
        self._tuning.raise_()
        self._tuning.activateWindow()

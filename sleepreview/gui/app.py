"""Starts the window."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QFileDialog

from sleepreview.bundled import RESOURCES
from sleepreview.domain import FileError
from sleepreview.gui.crash import Reporter
from sleepreview.gui.main_window import MainWindow
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.widgets import ask
from sleepreview.review import Mode
from sleepreview.workspace import Workspace


@dataclass(frozen=True)
class Request:
    """What the command line asked for."""

    recording: Path | None = None
    clinician: str = ""
    mode: Mode | None = None
    scorings: Sequence[Path] = ()


def application() -> QApplication:
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(["sleepreview"])
        app.setApplicationName("SleepReview")
        app.setDesktopFileName("sleepreview")
        app.setWindowIcon(QIcon(str(RESOURCES / "icons" / "sleepreview.svg")))
    return app


def run_window(workspace: Callable[[], Workspace], request: Request) -> int:
    app = application()
    window = MainWindow(_reachable(workspace), Preferences.load(), request.clinician)
    sys.excepthook = Reporter()
    window.appear()
    if path := request.recording:
        # Whoever names the clinician on the command line expects no questions.
        unasked = Mode.ASSISTED if request.clinician else None
        night = partial(window.open_night, path, request.mode, request.scorings, unasked)
        opening = partial(window.take_files, [path]) if path.is_dir() else night
        QTimer.singleShot(0, window, partial(window.attempt, opening))
    return app.exec()


def _reachable(workspace: Callable[[], Workspace]) -> Workspace:
    """Someone who started from an icon has no terminal to read the error in."""
    while True:
        try:
            return workspace()
        except FileError as error:
            wanted = ask(None, "SleepReview", str(error), "Choose another workspace…", "Quit")
            if not wanted or not (name := QFileDialog.getExistingDirectory(None, "Workspace")):
                raise
            workspace = partial(Workspace, name)

"""Starts the window."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QFileDialog

from sleepreview.bundled import RESOURCES
from sleepreview.domain import FileError
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.gui.crash import Reporter
from sleepreview.gui.main_window import MainWindow
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.widgets import ask, choose
from sleepreview.review import Mode
from sleepreview.workspace import Workspace
from sleepreview.workspace.places import UnreachableError


@dataclass(frozen=True)
class Request:
    """What the command line asked for."""

    recording: Path | None = None
    clinician: str = ""
    mode: Mode | None = None
    scorings: Sequence[Path] = ()
    join: bool | None = None
    flags: ReadOptions | None = None


def application() -> QApplication:
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(["sleepreview"])
        app.setApplicationName("SleepReview")
        app.setDesktopFileName("sleepreview")
        app.setWindowIcon(QIcon(str(RESOURCES / "icons" / "sleepreview.svg")))
    return app


def run_window(workspace: Path | None, request: Request) -> int:
    app = application()
    window = MainWindow(_reachable(workspace), Preferences.load(), request.clinician)
    sys.excepthook = Reporter()
    window.appear()
    if path := request.recording:
        # Whoever names the clinician on the command line expects no questions.
        unasked = Mode.ASSISTED if request.clinician else None
        asked = (request.mode, request.scorings, unasked, request.join, request.flags)
        night = partial(window.open_night, path, *asked)
        opening = partial(window.take_files, [path]) if path.is_dir() else night
        QTimer.singleShot(0, window, partial(window.attempt, opening))
    return app.exec()


def _reachable(folder: Path | None) -> Workspace:
    """Someone who started from an icon has no terminal to read the error in."""
    while True:
        try:
            return Workspace(folder)
        except UnreachableError as error:
            text = (
                f"The workspace {error.path} cannot be reached. If it is on a shared drive, "
                "connect that and try again. A new one would hold none of the lab's reviews."
            )
            choices = ("Try again", "Choose another workspace…", "Start an empty one here")
            if (answer := choose(None, "SleepReview", text, choices, "Quit")) is None:
                raise
            if answer == 2:
                return Workspace(error.path, afresh=True)
            if answer == 1:
                folder = _pick_folder() or folder
        except FileError as error:
            wanted = ask(None, "SleepReview", str(error), "Choose another workspace…", "Quit")
            if not wanted or not (folder := _pick_folder()):
                raise


def _pick_folder() -> Path | None:
    name = QFileDialog.getExistingDirectory(None, "Workspace")
    return Path(name) if name else None

"""An unexpected error gives a dialog, and a log that holds nothing about any patient."""

import contextlib
import platform
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from sleepreview.about import VERSION
from sleepreview.domain import CancelledError, SleepReviewError
from sleepreview.gui.widgets import tell
from sleepreview.review.session import now
from sleepreview.workspace.places import user_folder


def log_file() -> Path:
    return user_folder() / "errors.log"


def describe(error: BaseException) -> str:
    """Types and places in the code only. An error's text can hold a file name or a note."""
    lines: list[str] = []
    cause: BaseException | None = error
    while cause is not None and len(lines) < 200:
        lines.append(type(cause).__qualname__)
        for frame in traceback.extract_tb(cause.__traceback__):
            lines.append(
                f"  {'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}"
            )
        cause = cause.__cause__ or cause.__context__
    return "\n".join(lines)


class Reporter:
    """Stands in for `sys.excepthook`."""

    def __init__(self) -> None:
        self._logged: set[str] = set()
        self._showing = False

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, KeyboardInterrupt):
            QApplication.closeAllWindows()
        elif isinstance(error, SleepReviewError):
            if not isinstance(error, CancelledError):
                self._show(str(error))
        # A fault in painting would come back with every frame.
        elif (text := describe(error)) not in self._logged:
            self._logged.add(text)
            self._log(text)
            self._show(
                f"Something unexpected went wrong ({kind.__name__}). Every decision shown as made "
                f"is saved.\n\nThis log, for support, holds no patient details:\n{log_file()}"
            )

    def _log(self, text: str) -> None:
        about = f"SleepReview {VERSION}, Python {platform.python_version()}, {sys.platform}"
        with contextlib.suppress(OSError):
            log_file().parent.mkdir(parents=True, exist_ok=True)
            with log_file().open("a", encoding="utf-8") as file:
                file.write(f"{now():%Y-%m-%d %H:%M:%S} {about}\n{text}\n\n")

    def _show(self, text: str) -> None:
        def show() -> None:
            tell(QApplication.activeWindow(), "SleepReview", text)
            self._showing = False

        if not self._showing:
            self._showing = True
            # Later, because a dialog cannot open in the middle of a paint event.
            QTimer.singleShot(0, show)

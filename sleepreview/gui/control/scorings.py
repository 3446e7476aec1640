"""Commands that bring stages and events from elsewhere into a night."""

import contextlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from sleepreview import formats
from sleepreview.domain import FileError, Scoring
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.dialogs.name import ask_name
from sleepreview.gui.dialogs.picking import pick_files
from sleepreview.gui.dialogs.read_scoring import read_scoring_asking
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, tell
from sleepreview.processes import run_in_process
from sleepreview.signals import staging
from sleepreview.workspace import import_review
from sleepreview.workspace.desk import Desk

_DOUBTS_SHOWN = 6


class Scorings(QObject):
    reloaded = Signal()
    said = Signal(str)

    def __init__(self, parent: QWidget, desk: Desk, moving: Moving) -> None:
        super().__init__(parent)
        self._window, self._desk, self._moving = parent, desk, moving
        self.loaded: set[Path] = set()

    def handlers(self) -> Handlers:
        if self._desk.finished:
            return {"import": self._import}
        return {
            "import": self._import,
            "load_scoring": lambda: self.load(self._pick_files("Load stages or events")),
            "unload": self._unload,
            "stage": self.stage_automatically,
        }

    def _pick_files(self, title: str) -> list[Path]:
        near = str(self._desk.recording.path.parent)
        return [Path(name) for name in QFileDialog.getOpenFileNames(self._window, title, near)[0]]

    def _read(self, paths: Sequence[Path]) -> Scoring | None:
        desk, scorings = self._desk, []
        options = formats.ReadOptions(vocabulary=desk.workspace.vocabulary_file)
        if len(paths) > 1:
            # Together, so that clock times share an origin. Questions are asked file by file.
            with contextlib.suppress(FileError):
                read = partial(formats.read_together, paths, desk.recording, options)
                return formats.merge_scorings(
                    run_with_progress(self._window, "Reading", lambda _: read())
                )
        for path in paths:
            scoring = read_scoring_asking(self._window, path, desk.recording, options)
            if scoring is None:
                return None
            scorings.append(scoring)
        return formats.merge_scorings(scorings) if scorings else None

    def offer(self, paths: Sequence[Path]) -> None:
        self.load(pick_files(self._window, paths) if len(paths) > 1 else paths)

    def load(self, paths: Sequence[Path], *, meant: bool = True) -> None:
        """Asks first if anything speaks against it, or the user may not have `meant` a scoring."""
        if (scoring := self._read(paths)) is None:
            return
        desk, doubts = self._desk, self._desk.doubts_about(scoring)
        if doubts or not meant:
            names = ", ".join(path.name for path in paths)
            question = f"Does {names} belong to the night {desk.night.name}? Colleagues get it too."
            text = "\n\n".join([question, *doubts[:_DOUBTS_SHOWN]])
            if not ask(self._window, "Load stages or events", text, "Load it", wary=True):
                return
        self.loaded |= {path.absolute() for path in paths}
        self._take(scoring)
        events = "" if desk.unaided else f" and {len(scoring.events)} events"
        self.said.emit(f"Loaded {'a' if scoring.hypnogram else 'no'} hypnogram{events}.")

    def _take(self, scoring: Scoring) -> None:
        self._desk.load_scoring(scoring)
        self.reloaded.emit()
        if (current := self._desk.queue.current) and current.aside:
            self._moving.to_waiting(1)

    def _unload(self) -> None:
        text = (
            "Go back to the stages and events in the recording itself, for this review and for "
            "new ones? Decisions stay."
        )
        if ask(self._window, "Stages and events", text, "Forget the loaded ones", wary=True):
            self._desk.unload_scorings()
            self.loaded.clear()
            self.reloaded.emit()

    def _import(self) -> None:
        desk, paths = self._desk, self._pick_files("Import a colleague's scoring")
        scoring = self._read(paths)
        others = [name for name in desk.workspace.people if name != desk.session.state.clinician]
        if scoring and (name := ask_name(self._window, "Who scored this?", others)):
            review, notes = import_review(desk.workspace, desk.recording, scoring, name, paths[0])
            done = f"It is now a finished review by {review.clinician}."
            tell(self._window, "Imported", "\n\n".join([done, *notes]))

    def stage_automatically(self) -> None:
        desk, stages = self._desk, self._desk.session.state.given_hypnogram
        if not staging.staging_available():
            tell(self._window, "Automatic staging", staging.NOT_INSTALLED)
            return
        question = "This night has a scored hypnogram. Use automatic stages in this review instead?"
        scored = stages and not stages.automatic
        if scored and not ask(self._window, "Stages", question, "Replace", wary=True):
            return
        work = partial(run_in_process, staging.stage_file, desk.recording.path, desk.leads)
        hypnogram = run_with_progress(self._window, "Staging", lambda p: work(progress=p))
        self._take(Scoring(hypnogram=hypnogram))
        self.said.emit("The stages are automatic. Ctrl+0, 1, 2, 3 and 5 correct an epoch.")

"""Reads scoring files for a night, with the questions that only the user can answer."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from sleepreview import formats
from sleepreview.domain import CancelledError, FileError, OtherPatientError, Recording, Scoring
from sleepreview.gui.dialogs.read_scoring import read_scoring_asking
from sleepreview.gui.dialogs.understood import UnderstoodDialog
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, run_dialog
from sleepreview.workspace import Workspace

Result = TypeVar("Result")


class ScoringFiles:
    """Each method raises `CancelledError` if the clinician backs out."""

    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        recording: Recording,
        paths: Sequence[Path],
        flags: formats.ReadOptions | None = None,
    ) -> None:
        self._window, self._workspace, self._recording = window, workspace, recording
        self._flags, self._answers = flags, dict.fromkeys(paths, flags)

    def read(self) -> Scoring:
        paths, options = list(self._answers), self._workspace.read_options
        if len(paths) > 1:
            # Together, so that clock times share an origin. Questions are asked file by file.
            with contextlib.suppress(FileError):
                read = partial(formats.read_together, paths, self._recording, options(self._flags))
                scorings = run_with_progress(self._window, "Reading", lambda _: read())
                return formats.merge_scorings(scorings)
        if not paths:
            raise CancelledError
        return formats.merge_scorings(list(map(self._read_one, paths)))

    def _read_one(self, path: Path) -> Scoring:
        options = self._workspace.read_options(self._answers[path])
        keep = partial(self._answers.__setitem__, path)
        scoring = read_scoring_asking(self._window, path, self._recording, options, keep)
        if scoring is None:
            raise CancelledError
        return scoring

    def confirm(
        self,
        scoring: Scoring,
        question: tuple[str, str],
        doubts: Callable[[Scoring], Sequence[str]] = lambda scoring: scoring.warnings,
        unaided: bool = False,
    ) -> Scoring:
        """Show what was understood, with the question and its yes."""
        teach = None if unaided else self._teach
        dialog = UnderstoodDialog(self._window, scoring, self._recording, question, doubts, teach)
        if not run_dialog(dialog):
            raise CancelledError
        return dialog.scoring

    def _teach(self, label: str, meaning: str | None) -> Scoring:
        self._workspace.settings.teach(label, meaning)
        return self.read()


def patients_text(error: OtherPatientError) -> str:
    ours, theirs = (patient.text for patient in error.patients)
    return f"{error.question}\n\nThe night: {ours}\n{error.path.name}: {theirs}"


def minding_the_patient(window: QWidget, act: Callable[[bool], Result]) -> Result:
    """`act` takes whether the user has said that two headers mean the same patient."""
    try:
        return act(False)
    except OtherPatientError as error:
        yes = "It belongs to this night"
        if not ask(window, "Another patient", patients_text(error), yes, wary=True):
            raise CancelledError from error
    return act(True)

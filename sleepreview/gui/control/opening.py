"""From a file to an open desk, asking whatever is not yet known."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from sleepreview.domain import (
    CancelledError,
    OtherPatientError,
    Recording,
    Scoring,
    SleepReviewError,
    Span,
)
from sleepreview.formats import ReadOptions, open_recording
from sleepreview.formats.recordings import is_part
from sleepreview.gui.control.reading import ScoringFiles, minding_the_patient, patients_text
from sleepreview.gui.dialogs.begin import BeginDialog
from sleepreview.gui.dialogs.picking import PickDialog, pick_one
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, choose, run_dialog
from sleepreview.review import Mode, ReviewSnapshot
from sleepreview.review.history import readable_entries
from sleepreview.storage.documents import DamagedError
from sleepreview.workspace import Workspace, adjudication
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.names import consensus_name
from sleepreview.workspace.opening import OpenNight
from sleepreview.workspace.scored_elsewhere import scorings_to_check

_OPENING = "Opening the night"


def ask_to_join(window: QWidget, path: Path) -> bool:
    text = (
        f"{path.name}: a study was exported as several files. Joined, they are one night, with "
        "its pauses as gaps. The files are not changed."
    )
    if (answer := choose(window, _OPENING, text, ("Join the parts", "Keep them apart"))) is None:
        raise CancelledError
    return answer == 0


def open_asking(window: QWidget, path: Path, join: bool | None) -> Recording:
    recording = run_with_progress(window, _OPENING, lambda _: open_recording(path, join=bool(join)))
    if join is None and is_part(recording):
        recording.close()
        return open_asking(window, path, ask_to_join(window, path))
    return recording


class Opening:
    """Its methods give the file of a review, and raise `CancelledError` if the user backs out."""

    def __init__(
        self, window: QWidget, workspace: Workspace, clinician: str, recording: Recording
    ) -> None:
        self._window, self._workspace = window, workspace
        self.in_one_pass = False
        add = partial(OpenNight, workspace, recording, clinician)
        try:
            self.night = run_with_progress(window, _OPENING, lambda _: add())
        except OtherPatientError as error:
            answers = ("It is that night", "It is another night")
            if (answer := choose(window, "Another patient", patients_text(error), answers)) is None:
                raise CancelledError from error
            self.night = run_with_progress(window, _OPENING, lambda _: add(answer == 0))

    def resume(self, mode: Mode | None = None, unasked: Mode | None = None) -> Path:
        """The clinician's current review; a new one if there is none, or none in `mode`.

        Without either mode, a first review begins with the question.
        """
        if audit := self.night.audit_to_begin:
            epochs = f"epochs {audit.first_epoch} to {audit.last_epoch}"
            text = f"{self.night.night.name} is in your audit. You score all of {epochs}, blind."
            if not ask(self._window, "Audit", text, "Begin"):
                raise CancelledError
            return self.night.begin_audit(audit)
        if (path := self.night.current) is None:
            return self.begin(mode or unasked)
        current = (
            next((r for r in self.night.own_reviews() if r.path == path), None) if mode else None
        )
        if current is None or current.mode is mode:
            return path
        text = f"Your review of this night is {current.mode.text.lower()}. It is kept."
        if not ask(self._window, "Another mode", text, "Begin another review"):
            raise CancelledError
        return self.begin(mode)

    def begin(self, mode: Mode | None = None) -> Path:
        night = self.night
        if mode not in (None, Mode.CHECK):
            return night.begin(mode or Mode.ASSISTED)
        find = partial(scorings_to_check, self._workspace, night.recording, night.night)
        found = run_with_progress(self._window, _OPENING, lambda _: find())
        if mode and len(found) < 2:
            return self._check(found.popitem()[1]) if found else night.begin(mode)
        earlier = (night.own_reviews(), self._consensus is not None, list(found))
        dialog = BeginDialog(self._window, night.night, night.clinician, *earlier)
        if not run_dialog(dialog):
            raise CancelledError
        if dialog.mode() is Mode.CHECK:
            return self._check(found[dialog.source.currentText()], shown=True)
        self.in_one_pass = dialog.mode() is Mode.ASSISTED
        return night.begin(dialog.mode())

    def check_files(self, paths: Sequence[Path], flags: ReadOptions | None) -> Path:
        return self._check(self._files(paths, flags).read())

    def _files(self, paths: Sequence[Path], flags: ReadOptions | None = None) -> ScoringFiles:
        return ScoringFiles(self._window, self._workspace, self.night.recording, paths, flags)

    def _check(self, scoring: Scoring, shown: bool = False) -> Path:
        if shown and scoring.files:
            question = ("Check this scoring? The file itself is never changed.", "Check it")
            scoring = self._files(scoring.files).confirm(scoring, question)
        return minding_the_patient(self._window, partial(self.night.begin_check, scoring))

    def choose(self) -> Path:
        """One of the clinician's own reviews, which becomes the one that opens and exports."""
        own = self.night.own_reviews()
        if len(own) < 2:
            raise SleepReviewError("You have no other review of this night.")
        text = "The one you pick is the one that opens, counts and is exported from now on."
        if self.night.scoring_unaided:
            text += " Looking at another may sway your unaided scoring."
        rows = [f"{number}. {_described(review)}" for number, review in enumerate(own, 1)]
        path = own[pick_one(self._window, "Your reviews", text, rows)].path
        self.night.switch_to(path)
        return path

    def compare(self) -> Path:
        """The clinician's consensus of this night, resumed or made from the scorings picked."""
        reviews = adjudication.comparable(self.night)
        path, text = self._consensus, "You have a consensus of this night already."
        if path and ask(self._window, "Compare", text, "Open it", "Make another…"):
            return path
        text = "What all of them marked is accepted. You step through the rest and decide."
        dialog = PickDialog(
            self._window, "Compare scorings", text, list(map(_described, reviews)), "Compare"
        )
        # One vote for each person: their last, and a finished one before any other.
        ranked = sorted(enumerate(reviews), key=lambda pair: pair[1].finished)
        dialog.tick_only({review.clinician: row for row, review in ranked}.values())
        if not run_dialog(dialog):
            raise CancelledError
        return adjudication.compare(self.night, [reviews[i] for i in dialog.ticked()])

    def disagreements(self, review_ids: Sequence[str], stretch: Span | None) -> Path:
        reviews = [r for r in adjudication.comparable(self.night) if r.id in review_ids]
        return adjudication.compare(self.night, reviews, stretch)

    @property
    def _consensus(self) -> Path | None:
        return current_file(self.night.folder, consensus_name(self.night.clinician))

    def desk(self, path: Path) -> Desk:
        try:
            return self.night.desk(path)
        except DamagedError as error:
            if entries := readable_entries(path):
                offer = f"Its entries up to {entries[-1].at:%Y-%m-%d %H:%M:%S} can still be read."
                if ask(self._window, "Damaged review", f"{error}\n\n{offer}", "Go on from a copy"):
                    copy = self.night.folder.reviews.rescue(entries, self.night.clinician)
                    return self.night.desk(copy)
            elif ask(self._window, "Damaged review", str(error), "Begin another review"):
                return self.night.desk(self.begin())
            raise CancelledError from error


def _described(review: ReviewSnapshot) -> str:
    state = "finished" if review.finished else "not finished"
    return f"{review.clinician}: {review.mode.text.lower()}, {state}, {review.updated_at:%Y-%m-%d}"

"""From a file to an open desk, asking whatever is not yet known."""

import contextlib
from pathlib import Path

from PySide6.QtWidgets import QWidget

from sleepreview.domain import CancelledError, FileError, Progress, Recording, SleepReviewError
from sleepreview.formats import open_recording
from sleepreview.gui.dialogs.begin import BeginDialog
from sleepreview.gui.dialogs.picking import PickDialog, pick_one
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, run_dialog
from sleepreview.review import Mode, Night, ReviewSession, ReviewSnapshot
from sleepreview.review.history import readable_entries
from sleepreview.storage.documents import DamagedError
from sleepreview.workspace import Workspace
from sleepreview.workspace.adjudication import consensus_name, start_consensus
from sleepreview.workspace.desk import Desk


class Opening:
    """Each method raises `CancelledError` if the clinician backs out.

    `held` is the review that the window has open, which is handed back rather than locked twice.
    """

    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        clinician: str,
        path: Path,
        held: ReviewSession | None,
    ) -> None:
        self._held = held
        self._window, self._workspace, self._clinician = window, workspace, clinician

        def read(progress: Progress) -> tuple[Recording, Night]:
            recording = open_recording(path)
            if not recording.channels or recording.duration <= 0:
                cause = "it holds no signals. Open the recording first, then load this with Ctrl+L"
                raise FileError(path, cause)
            return recording, workspace.add_night(recording)

        self.recording, self.night = run_with_progress(window, "Opening the night", read)
        self._folder = workspace.night_folder(self.night.fingerprint)

    def resume(self, mode: Mode | None = None, unasked: Mode | None = None) -> ReviewSession:
        """The clinician's current review; a new one if there is none, or none in `mode`.

        Without either mode, a first review begins with the question.
        """
        path = self._workspace.current_review_file(self.night, self._clinician)
        if path is None:
            return self.begin(mode or unasked)
        session = self._open(path)
        if mode in (None, session.state.mode):
            return session
        if session is not self._held:
            session.close()
        text = f"Your review of this night is {session.state.mode.text.lower()}. It is kept."
        if not ask(self._window, "Another mode", text, "Begin another review"):
            raise CancelledError
        return self.begin(mode)

    def begin(self, mode: Mode | None = None) -> ReviewSession:
        if mode is None:
            dialog = BeginDialog(
                self._window,
                self.night,
                self._clinician,
                self._own_reviews(),
                self._consensus is not None,
            )
            if not run_dialog(dialog):
                raise CancelledError
            mode = dialog.mode()
        return self._workspace.start_review(self.night, self._clinician, mode)

    def choose(self) -> ReviewSession:
        """One of the clinician's own reviews, which becomes the one that opens and exports."""
        own = self._own_reviews()
        if len(own) < 2:
            raise SleepReviewError("You have no other review of this night.")
        caution = " Looking at another may sway your unaided scoring." * self._scoring_unaided()
        rows = [f"{number}. {_described(review)}" for number, review in enumerate(own, 1)]
        text = f"The one you pick is the one that opens and is exported from now on.{caution}"
        path = own[pick_one(self._window, "Your reviews", text, rows)].path
        session = self._open(path)
        self._folder.make_current(path, self._clinician)
        return session

    def compare(self) -> ReviewSession:
        """The clinician's consensus of this night, resumed or made from the scorings picked."""
        if self._scoring_unaided():
            raise SleepReviewError("Finish your own unaided scoring before you see anyone else's.")
        path, text = self._consensus, "You have a consensus of this night already."
        if path and ask(self._window, "Compare", text, "Open it", "Make another…"):
            return self._open(path)
        reviews = [review for review in self._reviews() if review.mode is not Mode.CONSENSUS]
        if len(reviews) < 2:
            raise SleepReviewError(
                "Comparing needs two scorings of this night. Have a colleague review it, "
                "or use Night, Import a colleague's scoring."
            )
        text = "What all of them marked is accepted. You step through the rest and decide."
        dialog = PickDialog(
            self._window, "Compare scorings", text, list(map(_described, reviews)), "Compare"
        )
        # One vote for each person: their last, and a finished one before any other.
        ranked = sorted(enumerate(reviews), key=lambda pair: pair[1].finished)
        dialog.tick_only({review.clinician: row for row, review in ranked}.values())
        if not run_dialog(dialog):
            raise CancelledError
        return start_consensus(
            self._workspace, [reviews[i] for i in dialog.ticked()], self._clinician
        )

    def desk(self, session: ReviewSession) -> Desk:
        with contextlib.ExitStack() as stack:
            stack.callback(session.close)
            desk = Desk(self._workspace, self.recording, session)
            stack.pop_all()
        return desk

    def _reviews(self) -> list[ReviewSnapshot]:
        # The worklist names those that cannot be read.
        return list(self._workspace.reviews(self._folder, lambda _: None))

    @property
    def _consensus(self) -> Path | None:
        return self._workspace.current_review_file(self.night, consensus_name(self._clinician))

    def _scoring_unaided(self) -> bool:
        current = self._workspace.current_review_file(self.night, self._clinician)
        return any(r.unaided and not r.finished for r in self._own_reviews() if r.path == current)

    def _own_reviews(self) -> list[ReviewSnapshot]:
        return [r for r in self._reviews() if r.clinician.casefold() == self._clinician.casefold()]

    def _open(self, path: Path) -> ReviewSession:
        if self._held and self._held.state.path == path:
            return self._held
        try:
            return ReviewSession(path)
        except DamagedError as error:
            if entries := readable_entries(path):
                offer = f"Its entries up to {entries[-1].at:%Y-%m-%d %H:%M:%S} can still be read."
                if ask(self._window, "Damaged review", f"{error}\n\n{offer}", "Go on from a copy"):
                    return ReviewSession(self._folder.rescue(entries))
            elif ask(self._window, "Damaged review", str(error), "Begin another review"):
                return self.begin()
            raise CancelledError from error


def _described(review: ReviewSnapshot) -> str:
    state = "finished" if review.finished else "not finished"
    return f"{review.clinician}: {review.mode.text.lower()}, {state}, {review.updated_at:%Y-%m-%d}"

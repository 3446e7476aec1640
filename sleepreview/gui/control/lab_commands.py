"""Commands on the lab as a whole. Their dialogs are imported when asked for, to start quickly."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QDialog

from sleepreview.domain import FileError, SleepReviewError
from sleepreview.domain.words import counted, told
from sleepreview.gui.commands import Handlers
from sleepreview.gui.dialogs.corrections import RenameDialog, ReviewsDialog, WhyDialog
from sleepreview.gui.dialogs.help import KeysDialog, show_about
from sleepreview.gui.dialogs.history import HistoryDialog
from sleepreview.gui.dialogs.settings import SettingsDialog
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import run_dialog
from sleepreview.workspace import Workspace, corrections, lab_model
from sleepreview.workspace.audits import Audits
from sleepreview.workspace.names import same_name
from sleepreview.workspace.nights import NightFolder

if TYPE_CHECKING:
    from sleepreview.gui.main_window import MainWindow


class LabCommands:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._tuning: QDialog | None = None

    def handlers(self) -> Handlers:
        return {
            "report": self._report,
            "assign_audit": self._assign_audit,
            "audit": self._audit,
            "reviews": self._reviews,
            "clinicians": self._rename,
            "remove_night": self._remove_night,
            "erase_night": self._erase_night,
            "lab_history": self._history,
            "settings": lambda: run_dialog(SettingsDialog(self._window, self._workspace())),
            "calibrate": self._calibrate,
            "fine_tune": self._fine_tune,
            "models": self._models,
            "shortcuts": lambda: run_dialog(KeysDialog(self._window)),
            "about": lambda: show_about(self._window),
        }

    def close(self) -> bool:
        """False if fine-tuning is under way and the user wants it to go on."""
        return self._tuning is None or self._tuning.close()

    def _workspace(self) -> Workspace:
        return self._window.workspace

    def _people(self) -> list[str]:
        if not (people := self._workspace().settings.people):
            raise SleepReviewError("Nobody has reviewed a night in this workspace yet.")
        return people

    def _done(self, text: str) -> None:
        self._window.show_worklist()
        self._window.status.say(text)

    def _assign_audit(self) -> None:
        from sleepreview.gui.dialogs.audit import AssignDialog

        window = self._window
        listings = window.prefetch.wait(window)
        if run_dialog(AssignDialog(window, window.workspace, listings, window.clinician)):
            self._done("The audit is assigned, and on the scorers' worklists.")

    def _audit(self) -> None:
        from sleepreview.gui.dialogs.audit import RecordDialog

        window = self._window
        self._people()
        dialog = RecordDialog(window, window.workspace, window.clinician)
        if run_dialog(dialog) and (row := dialog.selected):
            folder = next(f for f in window.workspace.nights.folders() if f.id == row.night_id)
            pair = (row.review, row.reference_review)
            window.open_stored(folder, lambda it: it.disagreements(pair, row.stretch))

    def _reviews(self) -> None:
        window, folder = self._window, self._window.chosen_night()
        # An open review cannot be withdrawn.
        window.show_worklist(folder)
        if not (reviews := list(corrections.listed_reviews(window.workspace, [folder], _ignore))):
            raise SleepReviewError("This night has no reviews.")
        run_dialog(ReviewsDialog(window, window.workspace, reviews, window.clinician))
        window.show_worklist()

    def _rename(self) -> None:
        window = self._window
        dialog = RenameDialog(window, self._people())
        correction = dialog.correction(window.clinician)
        old, new = dialog.old.currentText(), dialog.new.currentText()
        window.show_worklist()
        rename = partial(corrections.rename_clinician, window.workspace, old, new, correction)
        moved = run_with_progress(window, "Renaming", lambda _: rename())
        if same_name(window.clinician, old):
            window.set_clinician(corrections.known_name(window.workspace, new))
        self._done(f"{counted(moved, 'review')} of {old} now belong to {new}.")

    def _remove_night(self) -> None:
        folder = self._window.chosen_night()
        back, name = folder.record.off_worklist, folder.night.name
        text = f"Put {name} back on the worklist?" if back else f"Take {name} off the worklist?"
        kept = "Its reviews stay and count. The filter above the list finds it."
        dialog = WhyDialog(self._window, "Worklist", f"{text} {kept}", "Yes")
        corrections.set_on_worklist(folder, back, dialog.correction(self._window.clinician))
        self._done(f"{name} is {'on' if back else 'off'} the worklist.")

    def _erase_night(self) -> None:
        window, folder = self._window, self._window.chosen_night()
        dialog = WhyDialog(window, "Erase the night", self._erasure(folder), "Erase it for good")
        correction = dialog.correction(window.clinician)
        window.show_worklist()
        window.prefetch.stop()
        known = folder.known
        corrections.erase_night(window.workspace, folder, correction)
        window.preferences.forget(known.paths if known else ())
        self._done("The night is erased.")

    def _erasure(self, folder: NightFolder) -> str:
        known = folder.known
        name = known.night.name if known else folder.id
        if known and known.patient and self._window.preferences.show_patients:
            name += f" ({known.patient.text})"
        audited = any(it.night == folder.folder.name for it in Audits(self._workspace()).every())
        learnt = ", ".join(corrections.models_that_learnt(self._workspace(), folder))
        reviews = counted(len(folder.reviews.every()), "review")
        sentences = {
            f"Erase {name} from the workspace, with {reviews}? This cannot be undone.": True,
            "The recording and its exports are not the workspace's, and stay.": True,
            "It is a study of an audit, whose record will lack it.": audited,
            f"These models have learnt from it, and stay too: {learnt}.": learnt,
        }
        return "\n\n".join(told(sentences))

    def _history(self) -> None:
        read = partial(corrections.lab_history, self._workspace(), _ignore)
        entries = run_with_progress(self._window, "Reading the history", lambda _: read())
        rows = ((e.moment, e.who, e.account, e.night, e.what, e.why) for e in entries)
        run_dialog(HistoryDialog(self._window, ("Who", "Account", "Night", "What", "Why"), rows))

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


def _ignore(error: FileError) -> None:
    """The worklist names what cannot be read."""

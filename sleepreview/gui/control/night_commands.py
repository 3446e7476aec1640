"""Commands on the night as a whole: its channels, montage, finishing and leaving."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sleepreview.domain.words import counted
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.dialogs.channels import ChannelsDialog
from sleepreview.gui.dialogs.export import ExportDialog, choose_summary_file
from sleepreview.gui.dialogs.history import HistoryDialog
from sleepreview.gui.dialogs.montage import MontageDialog
from sleepreview.gui.dialogs.places import GoToDialog, StretchDialog
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, run_dialog, tell
from sleepreview.review import Mode
from sleepreview.signals import Lead
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.transfer import open_ends


class NightCommands(QObject):
    reloaded = Signal()
    inputs_changed = Signal()
    montage_changed = Signal()
    said = Signal(str)

    def __init__(self, parent: QWidget, desk: Desk, moving: Moving) -> None:
        super().__init__(parent)
        self._window, self._desk, self._moving = parent, desk, moving

    def handlers(self) -> Handlers:
        desk, live = self._desk, self._desk.live
        always: dict[str, Callable[[], object]] = {
            "go_to": self._go_to,
            "montage": self._edit_montage,
            "export": self._export,
            "summary": self._summary,
            "history": lambda: run_dialog(HistoryDialog(self._window, desk.session.entries())),
        }
        if desk.finished:
            return {**always, "reopen": self.reopen}
        always |= {
            "channels": self.edit_channels,
            "stretch": self._assign,
            "finish": self._finish,
        }
        if desk.session.state.mode is Mode.SECOND_LOOK and desk.unaided:
            always["reveal"] = self._reveal
        if live.progress is not None:
            always["stop"] = self.stop_detection
        elif live.problem:
            always["detect"] = self.detect
        return always

    def detect(self) -> None:
        if self._desk.live.model is None:
            self._desk.live.load()
            self._desk.refresh()
        self._desk.live.run(self._moving.view.start)
        self.reloaded.emit()

    def stop_detection(self) -> None:
        self._desk.live.cancel()
        self.reloaded.emit()

    def _go_to(self) -> None:
        dialog = GoToDialog(self._window, self._desk.night, self._moving.view)
        if run_dialog(dialog) and (time := dialog.time()) is not None:
            self._moving.to_time(time)

    def _assign(self) -> None:
        dialog = StretchDialog(self._window, self._moving.view, self._desk.session.state.stretch)
        if run_dialog(dialog):
            stretch = dialog.stretch()
            self._desk.session.assign(stretch)
            self._desk.refresh()
            if stretch:
                self._moving.to_time(stretch[0])
            self.reloaded.emit()

    def _edit_montage(self) -> None:
        desk = self._desk
        dialog = MontageDialog(self._window, desk.recording, desk.montage, desk.default_montage())
        if run_dialog(dialog):
            try:
                desk.set_montage(dialog.montage())
            finally:
                self.montage_changed.emit()

    def edit_channels(self) -> None:
        dialog = ChannelsDialog(self._window, self._desk)
        if run_dialog(dialog):
            self._desk.set_channels(dialog.choice(), dialog.model())
            self._detect_again()

    def use_eeg(self, lead: Lead) -> None:
        self._desk.use_eeg(lead)
        self._detect_again()

    def _detect_again(self) -> None:
        self._desk.live.run(self._moving.view.start)
        self.inputs_changed.emit()
        self.montage_changed.emit()
        self.reloaded.emit()

    def _reveal(self) -> None:
        review = self._desk.session.review
        text = "You will see only where the model disagrees with you. It cannot be hidden again."
        if not review.covered:
            text = f"You have seen {int(100 * review.coverage)}% of the sleep. {text}"
        if ask(self._window, "Second look", text, "Reveal the model"):
            self._desk.reveal()
            self._desk.queue.current = None
            self.reloaded.emit()
            self._moving.to_time(0.0)
            self._desk.queue.current = None
            self._moving.to_waiting(1)

    def _finish(self) -> None:
        session = self._desk.session
        ends = open_ends(session.review)
        text, wary = "\n\n".join(ends), session.review.pending > 0
        if not ends or ask(self._window, "Finish the review", text, "Finish anyway", wary=wary):
            session.finish()
            self.reloaded.emit()
            self.said.emit("Finished. Ctrl+E exports it, and Ctrl+N opens the next night.")

    def reopen(self) -> None:
        self._desk.session.reopen()
        self._desk.live.propose()
        self._desk.refresh()
        self.detect()

    def _export(self) -> None:
        dialog = ExportDialog(self._window, self._desk)
        if run_dialog(dialog):
            count, target = len(self._desk.session.review.arousals), dialog.target
            self.said.emit(f"Exported {counted(count, 'arousal')} to {target}.")
            if dialog.warnings:
                tell(
                    self._window,
                    "Exported",
                    "\n\n".join([f"{target} is written.", *dialog.warnings]),
                )

    def _summary(self) -> None:
        review = self._desk.session.review
        if target := choose_summary_file(self._window, review, self._desk.recording):
            from sleepreview.reports import write_night_summary

            run_with_progress(
                self._window, "Writing", lambda _: write_night_summary(review, target)
            )
            self.said.emit(f"Wrote {target}.")

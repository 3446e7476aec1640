"""Commands on the night as a whole: its channels, lights, finishing and leaving."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.dialogs.channels import ChannelsDialog
from sleepreview.gui.dialogs.export import choose_summary_file, export_asking
from sleepreview.gui.dialogs.history import HistoryDialog
from sleepreview.gui.dialogs.montage import MontageDialog
from sleepreview.gui.dialogs.places import GoToDialog, LightsDialog, StretchDialog
from sleepreview.gui.preferences import Preferences
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, run_dialog
from sleepreview.review import Mode
from sleepreview.review.cautions import open_ends
from sleepreview.review.changes import changes
from sleepreview.signals import Lead
from sleepreview.signals.montage import Montage
from sleepreview.workspace.desk import Desk


class NightCommands(QObject):
    reloaded = Signal()
    inputs_changed = Signal()
    montage_changed = Signal()
    said = Signal(str)

    def __init__(
        self, parent: QWidget, desk: Desk, moving: Moving, preferences: Preferences
    ) -> None:
        super().__init__(parent)
        self._window, self._desk, self._moving = parent, desk, moving
        self._preferences = preferences

    def handlers(self) -> Handlers:
        desk = self._desk
        always: dict[str, Callable[[], object]] = {
            "go_to": self._go_to,
            "montage": self._edit_montage,
            "next_montage": self._next_montage,
            "export": self._export,
            "summary": self._summary,
            "history": self._history,
        }
        if desk.finished:
            return {**always, "reopen": self.reopen}
        always |= {"channels": self.edit_channels, "lights": self._lights, "finish": self._finish}
        if not desk.review.every_epoch:
            always["stretch"] = self._assign
        if desk.mode is Mode.SECOND_LOOK and desk.unaided:
            always["reveal"] = self._reveal
        if desk.detection.progress is not None:
            always["stop"] = self.stop_detection
        elif desk.detection.problem:
            always["detect"] = self.detect
        return always

    def detect(self) -> None:
        if self._desk.detection.model is None:
            self._desk.detection.load()
            self._desk.show_candidates()
        self._desk.detection.run(self._moving.view.start)
        self.reloaded.emit()

    def stop_detection(self) -> None:
        self._desk.detection.cancel()
        self.reloaded.emit()

    def _history(self) -> None:
        run_dialog(HistoryDialog(self._window, ("Who", "What"), self._desk.history()))

    def _go_to(self) -> None:
        dialog = GoToDialog(self._window, self._desk.night, self._moving.view)
        if run_dialog(dialog) and (time := dialog.time()) is not None:
            self._moving.to_time(time)

    def _assign(self) -> None:
        dialog = StretchDialog(self._window, self._moving.view, self._desk.review.stretch)
        if run_dialog(dialog):
            self._desk.assign(stretch := dialog.stretch())
            if stretch:
                self._moving.to_time(stretch[0])
            self.reloaded.emit()

    def _lights(self) -> None:
        desk = self._desk
        dialog = LightsDialog(self._window, desk.night, self._moving.view, desk.review.lights)
        if run_dialog(dialog):
            desk.set_lights(dialog.time(dialog.off), dialog.time(dialog.on))
            self.reloaded.emit()

    def _edit_montage(self) -> None:
        desk = self._desk
        montages = (desk.montage, desk.default_montage(), desk.workspace.montages)
        dialog = MontageDialog(self._window, desk.recording, *montages)
        if run_dialog(dialog):
            self._set_montage(dialog.montage())

    def _next_montage(self) -> None:
        desk = self._desk
        named = list(desk.workspace.montages.named(desk.recording).items())
        at = next((at for at, (_, it) in enumerate(named) if it == desk.montage), -1)
        if named:
            name, montage = named[(at + 1) % len(named)]
            self._set_montage(montage)
        self.said.emit(f"Montage: {name}." if named else "No montage has a name yet. See Ctrl+M.")

    def _set_montage(self, montage: Montage) -> None:
        try:
            self._desk.set_montage(montage)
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
        self._desk.detection.run(self._moving.view.start)
        self.inputs_changed.emit()
        self.montage_changed.emit()
        self.reloaded.emit()

    def _reveal(self) -> None:
        self._moving.dwelt.emit()
        review = self._desk.review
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
        self._moving.dwelt.emit()
        review = self._desk.review
        ends = open_ends(review)
        text, wary = "\n\n".join(ends), review.pending > 0 or review.every_epoch
        if not ends or ask(self._window, "Finish the review", text, "Finish anyway", wary=wary):
            self._desk.finish()
            self.reloaded.emit()
            result = f": {changed.text}" if (changed := changes(review)) else ""
            self.said.emit(f"Finished{result}. Ctrl+E exports it, and Ctrl+N opens the next night.")

    def reopen(self) -> None:
        self._desk.reopen()
        self.detect()

    def _export(self) -> None:
        desk = self._desk
        self.said.emit(export_asking(self._window, desk.workspace, desk.named, desk.review))

    def _summary(self) -> None:
        workspace, review = self._desk.workspace, self._desk.review
        if target := choose_summary_file(self._window, review, self._desk.recording):
            from sleepreview.reports import write_night_summary

            summary = (workspace, review, target, self._preferences.show_patients)
            run_with_progress(self._window, "Writing", lambda _: write_night_summary(*summary))
            self.said.emit(f"Wrote {target}.")

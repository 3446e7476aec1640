"""Commands that bring stages and events from elsewhere into a night."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from sleepreview.domain import Scoring
from sleepreview.formats import Address, ReadOptions
from sleepreview.formats.annotations.understood import hours_text
from sleepreview.gui.commands import Handlers
from sleepreview.gui.control.moving import Moving
from sleepreview.gui.control.reading import ScoringFiles, minding_the_patient
from sleepreview.gui.dialogs.name import ask_name
from sleepreview.gui.dialogs.picking import pick_files, pick_one
from sleepreview.gui.tasks import run_with_progress
from sleepreview.gui.widgets import ask, choose, tell
from sleepreview.processes import run_in_process
from sleepreview.signals import staging
from sleepreview.workspace.desk import Desk
from sleepreview.workspace.importing import import_review, says_no_arousals


class Scorings(QObject):
    reloaded = Signal()
    said = Signal(str)

    def __init__(self, parent: QWidget, desk: Desk, moving: Moving) -> None:
        super().__init__(parent)
        self._window, self._desk, self._moving = parent, desk, moving
        self.loaded: set[Path] = set()

    def handlers(self) -> Handlers:
        desk = self._desk
        handlers: dict[str, Callable[[], object]] = {"import": self._import}
        if desk.finished:
            return handlers
        if staging.can_stage(desk.recording, desk.leads):
            handlers["stage"] = self.stage_automatically
        return handlers | {
            "load_scoring": self.pick_and_load,
            "load_channel": self._load_channel,
            "load_own": lambda: self.load([desk.recording.path]),
            "unload": self._unload,
        }

    def _pick_files(self, title: str) -> list[Path]:
        near = str(self._desk.recording.path.parent)
        return [Path(name) for name in QFileDialog.getOpenFileNames(self._window, title, near)[0]]

    def _files(self, paths: Sequence[Path], flags: ReadOptions | None = None) -> ScoringFiles:
        return ScoringFiles(self._window, self._desk.workspace, self._desk.recording, paths, flags)

    def pick_and_load(self) -> None:
        self.load(self._pick_files("Load stages or events"))

    def offer(self, paths: Sequence[Path]) -> None:
        self.load(pick_files(self._window, paths) if len(paths) > 1 else paths)

    def _load_channel(self) -> None:
        recording, text = self._desk.recording, "Which channel holds the codes of stages or events?"
        labels = [channel.label for channel in recording.channels]
        label = labels[pick_one(self._window, "Load from a channel", text, labels)]
        self.load([recording.path], ReadOptions(from_channel=label))

    def load(
        self, paths: Sequence[Path], flags: ReadOptions | None = None, *, named: bool = False
    ) -> None:
        """Files `named` on the command line load unasked, unless something speaks against them."""
        desk, files = self._desk, self._files(paths, flags)
        scoring = files.read()
        if desk.doubts_about(scoring) or not named:
            question = f"Load this into the night {desk.night.name}? Colleagues get it too."
            scoring = files.confirm(scoring, (question, "Load it"), desk.doubts_about, desk.unaided)
        minding_the_patient(self._window, partial(desk.load_scoring, scoring))
        self.loaded |= {path.absolute() for path in paths}
        self._show()
        events = "" if desk.unaided else f" and {len(scoring.events)} events"
        loaded = f"Loaded {'a' if scoring.hypnogram else 'no'} hypnogram{events}."
        self.said.emit(f"{loaded} {hours_text(scoring, desk.recording)}")

    def _show(self) -> None:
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
        desk, files = self._desk, self._files(self._pick_files("Import a colleague's scoring"))
        question = ("Import this as a colleague's finished scoring?", "Import it")
        scoring = files.confirm(
            files.read(), question, lambda it: desk.may_be_told(it.warnings), desk.unaided
        )
        none_found = False
        if not (scoring.arousals or says_no_arousals(scoring)):
            answers = ("Take its stages and events", "The scorer looked, and found none")
            text = "This file holds no arousals. Were they scored at all?"
            if (answer := choose(self._window, "Import", text, answers)) is None:
                return
            none_found = answer == 1
        others = [name for name in desk.workspace.settings.people if name != desk.clinician]
        if not (name := ask_name(self._window, "Who scored this?", others)):
            return
        store = partial(import_review, desk.workspace, desk.recording, scoring, name)
        review, notes = minding_the_patient(
            self._window,
            lambda same: store(no_arousals=none_found, same_patient=same, by=desk.clinician),
        )
        desk.follow_the_night()
        self.reloaded.emit()
        said = ["The night has its stages and events."]
        if review:
            new = tuple(note for note in notes if note not in scoring.warnings)
            said = [f"It is now a finished review by {review.clinician}.", *desk.may_be_told(new)]
        tell(self._window, "Imported", "\n\n".join(said))

    def stage_automatically(self) -> None:
        desk, stages = self._desk, self._desk.given_stages
        question = "This night has a scored hypnogram. Use automatic stages in this review instead?"
        scored = stages and not stages.automatic
        if scored and not ask(self._window, "Stages", question, "Replace", wary=True):
            return
        work = partial(run_in_process, staging.stage_file, Address.of(desk.recording), desk.leads)
        hypnogram = run_with_progress(self._window, "Staging", lambda p: work(progress=p))
        desk.load_scoring(Scoring(hypnogram=hypnogram))
        self._show()
        self.said.emit("The stages are automatic. Ctrl+0, 1, 2, 3 and 5 correct an epoch.")

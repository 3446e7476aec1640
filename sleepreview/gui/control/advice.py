"""Looks the night over in the background, and works out what the clinician should be told."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from sleepreview.domain import FileError, Progress, Recording
from sleepreview.formats import find_scorings
from sleepreview.gui.control.night_commands import NightCommands
from sleepreview.gui.control.scorings import Scorings
from sleepreview.gui.panels.notices import Notice
from sleepreview.gui.tasks import Task
from sleepreview.gui.traces.signal_view import SignalView
from sleepreview.gui.widgets import literal
from sleepreview.review.changes import changes
from sleepreview.review.values import Mode
from sleepreview.signals import Lead, other_side, staging
from sleepreview.signals.quality import Fault
from sleepreview.signals.spectrogram import Spectrogram, lead_spectrogram
from sleepreview.workspace.desk import Desk

Spectrograms = tuple[Spectrogram, Spectrogram | None]


def _spectrograms_of(
    recording: Recording, lead: Lead, other: Lead | None, progress: Progress
) -> Spectrograms:
    ours = lead_spectrogram(recording, lead, progress)
    return ours, lead_spectrogram(recording, other, progress) if other and ours.is_bad else None


class Advice(QObject):
    changed = Signal()
    spectrogram_ready = Signal(object)

    def __init__(
        self,
        parent: QObject,
        desk: Desk,
        commands: NightCommands,
        scorings: Scorings,
        signals: SignalView,
    ) -> None:
        super().__init__(parent)
        self._signals = signals
        self._desk, self._commands, self._scorings = desk, commands, scorings
        self._beside: list[Path] = []
        self._has_loaded = False
        self._spectrograms: Spectrograms | None = None
        self._tasks: list[Task[object]] = []

    def look(self) -> None:
        self.stop()
        desk, self._spectrograms = self._desk, None
        finding: Task[object] = Task(lambda _: find_scorings(desk.recording), self)
        finding.done.connect(self._found)
        self._tasks = [finding]
        if lead := desk.leads["eeg"]:
            other = other_side(desk.recording, lead, desk.channels.roles)
            measuring: Task[object] = Task(
                partial(_spectrograms_of, desk.recording, lead, other), self
            )
            measuring.done.connect(self._take_spectrograms)
            self._tasks.append(measuring)
        for task in self._tasks:
            task.start()

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _found(self, paths: list[Path]) -> None:
        with contextlib.suppress(FileError):
            self._has_loaded = any(layer.loaded for layer in self._desk.folder.context.layers)
        self._beside = paths
        self.changed.emit()

    def _take_spectrograms(self, spectrograms: Spectrograms) -> None:
        self._spectrograms = spectrograms
        self.spectrogram_ready.emit(spectrograms[0])
        self.changed.emit()

    def notices(self) -> list[Notice]:
        desk = self._desk
        if desk.finished:
            result = f": {changed.text}" if (changed := changes(desk.review)) else ""
            reopen = ("Reo&pen", self._commands.reopen)
            return [Notice(f"This review is finished{result}.", [reopen]), *self._about_traces()]
        remarks = [Notice(" ".join(desk.warnings))] if desk.warnings else []
        return [*self._about_stages(), *self._about_model(), *self._about_traces(), *remarks]

    def _about_traces(self) -> Iterator[Notice]:
        if names := ", ".join(trace.lead.name for trace in self._signals.swamping):
            yield Notice(f"Far larger than usual, and fitted to the lane: {names}. Check the unit.")

    def _about_model(self) -> Iterator[Notice]:
        live, commands = self._desk.detection, self._commands
        channels = ("&Channels…", commands.edit_channels)
        if live.problem:
            yield Notice(live.problem, [("&Run detection", commands.detect), channels])
        elif live.scores and (warnings := self._desk.model_warnings):
            yield Notice(" ".join(warnings), [channels])
        if self._spectrograms and self._spectrograms[0].is_bad and not self._desk.model_hidden:
            ours, other = self._spectrograms
            faults = " or ".join(_FAULT_WORDS[f] for f in ours.faults if ours.share(f) > 0.005)
            text = f"The model's EEG, {ours.lead.name}, is {faults} {ours.share():.0%} of the time."
            if other and other.share() < ours.share():
                offer = (f"&Use {literal(other.lead.name)}", partial(commands.use_eeg, other.lead))
                yield Notice(f"{text} {other.lead.name} is better ({other.share():.0%}).", [offer])
            else:
                yield Notice(text)

    def _about_stages(self) -> Iterator[Notice]:
        desk, scorings = self._desk, self._scorings
        stages = desk.given_stages
        offers: list[tuple[str, Callable[[], object]]] = []
        sentences = ["There is no hypnogram."] if stages is None else []
        beside = [path for path in self._beside if path.absolute() not in scorings.loaded]
        new = desk.is_new and desk.mode is Mode.ASSISTED and not self._has_loaded
        if beside and (stages is None or stages.automatic or new):
            names = ", ".join(path.name for path in beside[:3]) + ("…" if beside[3:] else "")
            sentences.append(f"Found beside the recording: {names}.")
            offers.append(("L&oad", partial(scorings.offer, beside)))
        elif stages is None:
            offers.append(("L&oad…", scorings.pick_and_load))
        if stages is None and staging.can_stage(desk.recording, desk.leads):
            offers.append(("&Stage automatically", scorings.stage_automatically))
        if sentences:
            yield Notice(" ".join(sentences), offers)


_FAULT_WORDS = {
    Fault.FLAT: "flat",
    Fault.CLIPPED: "clipped",
    Fault.MAINS: "drowned in mains hum",
    Fault.NOISE: "drowned in noise",
    Fault.POP: "popping",
    Fault.DRIFT: "drifting",
}

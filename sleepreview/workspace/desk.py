"""One night, open for review: the one door to it for the window, the API and the demo."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from sleepreview.detection import Model
from sleepreview.domain import (
    EpochGrid,
    Event,
    FileError,
    Hypnogram,
    Recording,
    Scoring,
    SleepReviewError,
    Span,
    Spans,
    prevailing,
)
from sleepreview.review import Night
from sleepreview.review.codec import dump_hypnogram
from sleepreview.review.feedback import Feedback, feedback
from sleepreview.review.history import history
from sleepreview.review.queue import Queue, Show
from sleepreview.review.session import ReviewSession
from sleepreview.review.values import Mode, Overlay, Proposal, ReviewSnapshot
from sleepreview.scoring.breathing import Neighbours
from sleepreview.signals import Lead, choose_leads, evidence
from sleepreview.signals.montage import Montage, default_montage
from sleepreview.workspace.context import Layer
from sleepreview.workspace.detecting import too_few
from sleepreview.workspace.finding import NamedNight
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.live import LiveDetection
from sleepreview.workspace.marking import Marking
from sleepreview.workspace.nights import ChannelChoice
from sleepreview.workspace.route import Route
from sleepreview.workspace.scored_elsewhere import (
    NOT_READ,
    add_to_night,
    check_patient,
    night_context,
)
from sleepreview.workspace.workspace import Workspace

_HELD_BACK = "Remarks on the scoring are not shown while you score unaided."
_NOTHING = Neighbours(())


class Desk:
    """Decisions go through `marking`, moving through `route`, and the model through `detection`.

    The review's log is the desk's alone, so no caller can go round a rule.
    """

    def __init__(
        self,
        workspace: Workspace,
        recording: Recording,
        review_file: Path,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.workspace, self.recording = workspace, recording
        self._session = session = ReviewSession(review_file)
        with contextlib.ExitStack() as unless_opened:
            unless_opened.callback(session.close)
            self._state = session.state
            self.folder = workspace.night_folder(self._state.night.fingerprint)
            fingerprint = (self.folder.known or self._state).night.fingerprint
            self.night = self._state.night = Night.of(recording, fingerprint)
            self._warnings = list(recording.warnings)
            self._remarks: tuple[str, ...] = ()
            self._steps_back: list[tuple[int, str, Callable[[], None]]] = []
            self.is_new = self._state.position is None
            self.channels = self._stored_channels()
            self._follow_the_night()
            self.montage = workspace.montages.saved(recording) or self.default_montage()
            self.detection = LiveDetection(workspace, recording, session)
            self.detection.load()
            self.queue = Queue(session.review, self.detection.near_misses, self._bare_hypopneas)
            scores = partial(getattr, self.detection, "scores")
            self.marking = Marking(session, self.queue, self._visible_neighbours, scores)
            self.route = Route(session, self.queue, scores, clock)
            self._choose_leads()
            unless_opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self.detection.cancel()
        self._session.close()

    def _stored_channels(self) -> ChannelChoice:
        try:
            return self.folder.channels
        except FileError as error:
            self._warnings.append(str(error))
            return ChannelChoice()

    def _follow_the_night(self) -> None:
        """Take the night's events, and its stages and lights unless the review's own prevail."""
        try:
            context = night_context(self.workspace, self.recording, self.night)
            layers, lights = (
                self.folder.context.layers,
                self.folder.context.lights(context, self.night.duration),
            )
        except FileError as error:
            self._warnings.append(f"Stages and scored events could not be read. {error}")
            context, layers, lights = Scoring(), [], self._state.lights
        self._context, self._remarks = context, context.warnings or self._remarks
        self._neighbours = Neighbours(context.events, self.workspace.settings.cause_window)
        taken = {(event.onset, event.label) for event in self._state.original or ()}
        self._events = [
            event for event in context.events if (event.onset, event.label) not in taken
        ]
        self._onsets = np.array([event.onset for event in self._events])
        self._ends = np.array([event.end for event in self._events])
        if self.finished:
            return
        own = self._state.given_hypnogram
        withdrawn = [dump_hypnogram(layer.hypnogram) for layer in layers if layer.withdrawn]
        if own and dump_hypnogram(own) in withdrawn:
            own = None
        if not self._state.chose_automatic:
            self._session.set_hypnogram(prevailing(own, context.hypnogram))
        self._session.set_lights(lights)

    def follow_the_night(self) -> None:
        """After an import has given the night stages or events."""
        self._follow_the_night()
        self.refresh()

    def _choose_leads(self) -> None:
        slots = (*evidence.SLOTS, "eog")
        self.leads = choose_leads(self.recording, slots, self.channels.roles, self.channels.leads)
        self.evidence = evidence.Evidence(self.recording, self.leads)

    @property
    def review(self) -> ReviewSnapshot:
        return self._session.review

    @property
    def named(self) -> NamedNight:
        return NamedNight(self.folder, self.recording)

    @property
    def review_file(self) -> Path:
        return self._state.path

    @property
    def clinician(self) -> str:
        return self._state.clinician

    @property
    def mode(self) -> Mode:
        return self._state.mode

    @property
    def finished(self) -> bool:
        return self._state.finished_at is not None

    @property
    def unaided(self) -> bool:
        return self.mode.is_unaided(revealed=self._state.first_pass is not None)

    @property
    def model_hidden(self) -> bool:
        return self._session.model_hidden

    @property
    def proposal(self) -> Proposal | None:
        return self._state.proposal

    @property
    def scorers(self) -> tuple[Overlay, ...]:
        """Those whose marks lie under a consensus."""
        return self._state.overlays

    @property
    def position(self) -> float | None:
        """Where the clinician last was."""
        return self._state.position

    @property
    def stages(self) -> Hypnogram | None:
        """With the clinician's corrections, however few."""
        return self._state.stages

    @property
    def given_stages(self) -> Hypnogram | None:
        return self._state.given_hypnogram

    @property
    def grid(self) -> EpochGrid:
        return EpochGrid.of(self.stages)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self._warnings, *self.may_be_told(self._remarks)]))

    def may_be_told(self, remarks: tuple[str, ...]) -> list[str]:
        """A reader's remarks give away onsets and counts, which an unaided scorer must not know."""
        if not self.unaided:
            return list(remarks)
        harmless = [
            text
            for text in remarks
            if text.startswith(NOT_READ) and "'" not in text[len(NOT_READ) :]
        ]
        return harmless + ([_HELD_BACK] if len(harmless) < len(remarks) else [])

    @property
    def model_warnings(self) -> list[str]:
        scores, proposal = self.detection.scores, self.proposal
        context = replace(self._context, hypnogram=self.review.hypnogram)
        few = too_few(proposal, context, self.review.in_bed) if proposal else ()
        return [*(scores.warnings if scores else ()), *few]

    def feedback(self) -> Feedback:
        return feedback(self.review, self.queue.table)

    def history(self) -> Iterator[tuple[datetime, str, str]]:
        return history(self._session.entries())

    def events_between(self, start: float, end: float) -> list[Event]:
        """Events scored elsewhere."""
        if self.unaided:
            return []
        found = np.flatnonzero((self._onsets < end) & (self._ends >= start))
        return [self._events[index] for index in found.tolist()]

    def _visible_neighbours(self) -> Neighbours:
        return _NOTHING if self.unaided else self._neighbours

    def _bare_hypopneas(self) -> list[Event] | None:
        neighbours, review = self._visible_neighbours(), self.review
        if not neighbours.hypopneas:
            return None
        bare = neighbours.with_neither([event.onset for event in review.arousals])
        return [event for event in bare if event.onset in review.queued]

    def refresh(self, show: Show | None = None) -> None:
        self.queue.refresh(self.review, show)

    def save_view(self) -> None:
        self._session.save_view()

    def declare_seen(self, spans: Spans) -> None:
        """For a script, which has no screen and so must say what it has looked at."""
        self._refuse_if_finished()
        self._session.look(spans)
        self._session.save_view()

    def show_candidates(self) -> None:
        """Put the cached candidates before the clinician."""
        self.detection.propose()
        self.refresh()

    def poll_detection(self) -> bool:
        """True if something has arrived that the clinician may see."""
        if arrived := self.detection.poll() and not self.model_hidden:
            self.refresh()
        return arrived

    def detect_now(
        self, model: Model | None = None, threshold: float | None = None, device: str = "auto"
    ) -> tuple[str, ...]:
        warnings = self.detection.detect_now(model, threshold, device)
        self.refresh()
        return warnings

    def propose(self, proposal: Proposal | None) -> None:
        """Candidates at another threshold."""
        before = self.proposal
        if proposal is None or before is None or proposal == before:
            return

        def revert() -> None:
            self._session.propose(before)
            self.detection.propose()

        self._session.propose(proposal)
        self._can_revert(f"The threshold is {before.threshold:.2f} again", revert)
        self.refresh()

    def _can_revert(self, result: str, revert: Callable[[], None]) -> None:
        self._steps_back.append((len(self._state.done), result, revert))

    def revert_setting(self) -> str | None:
        """Take back a threshold or loaded stages, if no decision has come since, and say so.

        Otherwise the undo that was meant for one of these would remove a decision.
        """
        if not self._steps_back or self._steps_back[-1][0] != len(self._state.done):
            return None
        _, result, revert = self._steps_back[-1]
        revert()
        self._steps_back.pop()
        self.refresh()
        return result

    def assign(self, stretch: Span | None) -> None:
        self._session.assign(stretch)
        self.refresh()

    def set_lights(self, off: float | None, on: float | None) -> None:
        """For the night, and so for colleagues too. None is the recording's start or end."""
        self._refuse_if_finished()
        span = (off or 0.0, self.night.duration if on is None else on)
        if not 0 <= span[0] < span[1] <= self.night.duration:
            raise SleepReviewError("Lights off must come before lights on, both in the recording.")
        self.folder.context.set_lights(None if off is None and on is None else span)
        self._follow_the_night()
        self.refresh()

    def reveal(self) -> None:
        self._session.reveal()
        self.detection.propose()
        self.refresh(Show.DISAGREEMENTS)

    def finish(self) -> None:
        self._session.finish()

    def reopen(self) -> None:
        self._session.reopen()
        self.show_candidates()

    def _refuse_if_finished(self) -> None:
        if self.finished:
            raise SleepReviewError("This review is finished. Reopen it to change it.")

    def doubts_about(self, scoring: Scoring) -> list[str]:
        """What speaks against loading it."""
        doubts, new, old = [], scoring.hypnogram, self.given_stages
        if new and not (new.sleep & self.night.recorded):
            doubts.append("Its stages hold no sleep within this recording.")
        if new and old and not old.automatic and dump_hypnogram(new) != dump_hypnogram(old):
            doubts.append("Its stages replace the scored hypnogram that this night has.")
        return doubts + self.may_be_told(scoring.warnings)

    def load_scoring(self, scoring: Scoring, same_patient: bool = False) -> None:
        """Its stages become this review's, and the night's unless they are automatic."""
        check_patient(self.workspace, self.recording, scoring, same_patient)
        self.recording.verify()
        before = partial(self._restore, self.folder.context.layers, self.given_stages)
        self._session.set_hypnogram(scoring.hypnogram or self.given_stages)
        self._can_revert("The stages and events are as before", before)
        add_to_night(self.folder, scoring, self.clinician)
        self._follow_the_night()
        self.refresh()

    def unload_scorings(self) -> None:
        self._restore([], None)
        History(self.folder.folder).add(
            Correction(self.clinician), "Forgot the loaded stages and events"
        )
        self._steps_back.clear()
        self.refresh()

    def _restore(self, layers: list[Layer], stages: Hypnogram | None) -> None:
        self._session.set_hypnogram(stages)
        with self.folder.context.editing() as stored:
            stored[:] = layers
        self._follow_the_night()

    def default_montage(self) -> Montage:
        return default_montage(self.recording, self.channels.roles)

    def set_montage(self, montage: Montage) -> None:
        self.montage = montage
        self.workspace.montages.save(self.recording, montage)

    def set_channels(self, choice: ChannelChoice, model: Model | None = None) -> None:
        """New roles rebuild the montage; new inputs or another model need detection again."""
        self.folder.store_channels(choice)
        self._steps_back.clear()
        roles_changed, self.channels = choice.roles != self.channels.roles, choice
        if roles_changed:
            self.set_montage(self.default_montage())
        self._choose_leads()
        self.detection.load(model, afresh=True)
        self.show_candidates()

    def use_eeg(self, lead: Lead) -> None:
        self.set_channels(replace(self.channels, leads={**self.channels.leads, "eeg": lead}))

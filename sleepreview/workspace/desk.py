"""One night, open for review: all that the window shows and changes, without Qt."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sleepreview.detection import Model
from sleepreview.domain import EPOCH, Event, FileError, Hypnogram, Recording, Scoring
from sleepreview.review.codec import dump_hypnogram
from sleepreview.review.items import Item
from sleepreview.review.marks import Mark
from sleepreview.review.queue import Queue, Show
from sleepreview.review.session import ReviewSession
from sleepreview.review.values import Proposal
from sleepreview.signals import Lead, choose_leads, evidence
from sleepreview.signals.montage import Montage, default_montage
from sleepreview.workspace.live import LiveDetection
from sleepreview.workspace.nights import ChannelChoice
from sleepreview.workspace.transfer import add_context, night_context, own_scoring
from sleepreview.workspace.workspace import Workspace


class Desk:
    def __init__(self, workspace: Workspace, recording: Recording, session: ReviewSession) -> None:
        self.workspace, self.recording, self.session = workspace, recording, session
        self.night = session.state.night
        self._folder = workspace.night_folder(self.night.fingerprint)
        self.warnings = list(recording.warnings)
        self._steps_back: list[tuple[int, str, Callable[[], None]]] = []
        self.is_new = session.state.position is None
        try:
            self.channels = self._folder.channels
        except FileError as error:
            self.channels = ChannelChoice()
            self.warnings.append(str(error))
        self._take_context(self._stored_context())
        self.montage = workspace.saved_montage(recording) or self.default_montage()
        self.live = LiveDetection(workspace, recording, session)
        self.live.load()
        self.queue = Queue(session.review, self.live.near_misses)
        self._choose_leads()

    def close(self) -> None:
        self.live.cancel()
        self.session.close()

    def _stored_context(self) -> Scoring:
        try:
            context = night_context(self.workspace, self.recording, self.night)
        except FileError as error:
            self.warnings.append(f"Stages and scored events could not be read. {error}")
            return Scoring()
        self.warnings += [text for text in context.warnings if text not in self.warnings]
        own, stages = self.session.state.given_hypnogram, context.hypnogram
        better = stages and (own is None or (own.automatic and not stages.automatic))
        if stages and better and not self.finished:
            self.session.set_hypnogram(stages)
        return context

    def _take_context(self, context: Scoring) -> None:
        self._events = context.events
        self._onsets = np.array([event.onset for event in context.events])
        self._ends = np.array([event.end for event in context.events])

    def _choose_leads(self) -> None:
        slots = (*evidence.SLOTS, "eog")
        self.leads = choose_leads(self.recording, slots, self.channels.roles, self.channels.leads)
        self.evidence = evidence.Evidence(self.recording, self.leads)

    @property
    def finished(self) -> bool:
        return self.session.state.finished_at is not None

    @property
    def stages(self) -> Hypnogram | None:
        return self.session.state.stages

    @property
    def epoch_origin(self) -> float:
        """Where epoch 1 begins. Scoring may start later than the signals, off the 30 s grid."""
        stages = self.stages
        offset = round(stages.runs[0].onset % EPOCH, 3) % EPOCH if stages and stages.runs else 0.0
        return offset - EPOCH if offset else 0.0

    @property
    def unaided(self) -> bool:
        state = self.session.state
        return state.mode.is_unaided(revealed=state.first_pass is not None)

    def events_between(self, start: float, end: float) -> list[Event]:
        """Events scored elsewhere."""
        if self.unaided:
            return []
        found = np.flatnonzero((self._onsets < end) & (self._ends >= start))
        return [self._events[index] for index in found.tolist()]

    def refresh(self, show: Show | None = None) -> None:
        self.queue.refresh(self.session.review, show)

    def decide(self, item: Item, decision: Callable[[Item], Mark]) -> Mark:
        mark = decision(item)
        if not self.queue.answered(item, mark):
            self.refresh()
        return mark

    def item_of(self, mark: Mark) -> Item | None:
        """The item that holds this mark, or else the candidate that it once answered."""
        wanted = Item(mark.onset, mark.kind, None, mark)
        return next((item for item in self.queue.between(0, np.inf) if item.is_same(wanted)), None)

    def propose(self, proposal: Proposal | None) -> None:
        before = self.session.state.proposal
        if proposal is None or before is None or proposal == before:
            return

        def revert() -> None:
            self.session.propose(before)
            self.live.propose()

        self.session.propose(proposal)
        self._can_revert(f"The threshold is {before.threshold:.2f} again", revert)
        self.refresh()

    def _can_revert(self, result: str, revert: Callable[[], None]) -> None:
        self._steps_back.append((len(self.session.state.done), result, revert))

    def revert_setting(self) -> str | None:
        """Take back a threshold or loaded stages, if no decision has come since, and say so.

        Otherwise the undo that was meant for one of these would remove a decision.
        """
        if not self._steps_back or self._steps_back[-1][0] != len(self.session.state.done):
            return None
        _, result, revert = self._steps_back[-1]
        revert()
        self._steps_back.pop()
        self.refresh()
        return result

    def reveal(self) -> None:
        self.session.reveal()
        self.live.propose()
        self.refresh(Show.DISAGREEMENTS)

    def doubts_about(self, scoring: Scoring) -> list[str]:
        """What speaks against loading it."""
        doubts, new, old = [], scoring.hypnogram, self.session.state.given_hypnogram
        if new and not (new.sleep & self.night.recorded):
            doubts.append("Its stages hold no sleep within this recording.")
        if new and old and not old.automatic and dump_hypnogram(new) != dump_hypnogram(old):
            doubts.append("Its stages replace the scored hypnogram that this night has.")
        return doubts + list(scoring.warnings)

    def load_scoring(self, scoring: Scoring) -> None:
        stages = self.session.state.given_hypnogram
        before = night_context(self.workspace, self.recording, self.night)
        self.session.set_hypnogram(scoring.hypnogram or stages)
        self._can_revert(
            "The stages and events are as before", partial(self._restore, before, stages)
        )
        self._take_context(add_context(self.workspace, self.recording, self.night, scoring))
        self.refresh()

    def unload_scorings(self) -> None:
        own = own_scoring(self.workspace, self.recording)
        self._restore(own, own.hypnogram)
        self._steps_back.clear()
        self.refresh()

    def _restore(self, context: Scoring, stages: Hypnogram | None) -> None:
        self.session.set_hypnogram(stages)
        self._folder.store_context(context)
        self._take_context(context)

    def default_montage(self) -> Montage:
        return default_montage(self.recording, self.channels.roles)

    def set_montage(self, montage: Montage) -> None:
        self.montage = montage
        self.workspace.save_montage(self.recording, montage)

    def set_channels(self, choice: ChannelChoice, model: Model | None = None) -> None:
        """New roles rebuild the montage; new inputs or another model need detection again."""
        self._folder.store_channels(choice)
        self._steps_back.clear()
        roles_changed, self.channels = choice.roles != self.channels.roles, choice
        if roles_changed:
            self.set_montage(self.default_montage())
        self._choose_leads()
        self.live.load(model)
        self.refresh()

    def use_eeg(self, lead: Lead) -> None:
        self.set_channels(replace(self.channels, leads={**self.channels.leads, "eeg": lead}))

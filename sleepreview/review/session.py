"""Writes one review. Every change is on disk before the state shows it."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import takewhile
from math import isfinite
from pathlib import Path
from typing import Any, Self

from sleepreview.domain import (
    Cause,
    FileError,
    Hypnogram,
    Kind,
    SleepReviewError,
    Span,
    Spans,
    Stage,
)
from sleepreview.domain.events import Source
from sleepreview.review import codec
from sleepreview.review.items import Item
from sleepreview.review.log import Action, Entry, Log
from sleepreview.review.marks import Mark, Verdict, with_cause
from sleepreview.review.state import Change, ReviewState
from sleepreview.review.values import Mode, Proposal, ReviewSnapshot, SpotCheck
from sleepreview.storage.documents import decoding
from sleepreview.storage.locking import WriteLock

Clock = Callable[[], datetime]
Step = tuple[Action, dict[str, Any]]


def now() -> datetime:
    return datetime.now().astimezone()


def read_review(path: Path) -> ReviewSnapshot:
    """Needs no lock, so it works while someone else has the review open."""
    with contextlib.closing(Log(path)) as log, decoding(path):
        if snapshot := log.snapshot():
            return codec.load_review(path, snapshot)
        return ReviewState(path, log.entries()).review()


def review_until(path: Path, moment: datetime) -> ReviewSnapshot | None:
    """The review as it stood just before that moment; None if it had not begun."""

    def earlier(entry: Entry) -> bool:
        # What was looked at is stored with the next entry, under that entry's time.
        return entry.at < moment or (entry.at == moment and entry.action is Action.VIEW)

    with contextlib.closing(Log(path)) as log, decoding(path):
        entries = list(takewhile(earlier, log.entries()))
        return ReviewState(path, entries).review() if entries else None


class ReviewSession:
    def __init__(self, path: Path, clock: Clock = now) -> None:
        self._clock = clock
        with contextlib.ExitStack() as stack:
            stack.callback(WriteLock(path).release)
            self._log = stack.enter_context(contextlib.closing(Log(path)))
            with decoding(path):
                self.state = ReviewState(path, self._log.entries())
            self._resources = stack.pop_all()
        self._logged_proposal = self.state.proposal
        self._view: dict[str, Any] = {}
        self._review: ReviewSnapshot | None = None
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        # Every decision is already stored; only the last view and a shortcut for readers remain.
        with self._resources, contextlib.suppress(FileError):
            self.save_view()
            self._store_snapshot()

    @property
    def review(self) -> ReviewSnapshot:
        if self._review is None:
            self._review = self.state.review()
        return self._review

    @property
    def model_hidden(self) -> bool:
        if self.state.mode is Mode.SECOND_LOOK:
            return self.state.first_pass is None
        return self.state.mode not in (Mode.ASSISTED, Mode.CHECK)

    def entries(self) -> list[Entry]:
        return list(self._log.entries())

    def accept(self, item: Item, cause: Cause | None = None) -> Mark:
        """With the proposed duration, where the item has none yet."""
        mark = self.accepted(item)
        return self.put(with_cause(mark, cause, Source.SET) if cause else mark)

    def accepted(self, item: Item) -> Mark:
        """The mark that accepting the item would make. Nothing is stored."""
        added = item.shown is None or (item.mark is not None and item.mark.verdict is Verdict.ADDED)
        mark = replace(self._answer(item, Verdict.ADDED if added else Verdict.ACCEPTED), reason="")
        found = item.candidate or item.shown
        if mark.duration or added or found is None:
            return mark
        if self.state.mode is not Mode.CONSENSUS:
            return replace(mark, duration=found.duration, duration_source=Source.PROPOSED)
        if found.offset is None:
            return mark
        return replace(mark, duration=found.offset - found.onset, duration_source=Source.TAKEN)

    def reject(self, item: Item, reason: str = "") -> Mark:
        mark = self._answer(item, Verdict.REJECTED)
        return self.put(replace(mark, reason=reason or mark.reason))

    def unsure(self, item: Item) -> Mark:
        return self.put(self._answer(item, Verdict.UNSURE))

    def add(self, onset: float, duration: float | None = None, kind: Kind = Kind.AROUSAL) -> Mark:
        return self.put(self.added(onset, duration, kind))

    def added(self, onset: float, duration: float | None = None, kind: Kind = Kind.AROUSAL) -> Mark:
        """The mark that adding would make. Nothing is stored."""
        unaided = self.model_hidden and self.state.mode is not Mode.CONSENSUS
        source = None if duration is None else Source.SET
        number = self.state.next_id
        return Mark(
            number, Verdict.ADDED, onset, kind, duration, unaided=unaided, duration_source=source
        )

    def put(self, mark: Mark) -> Mark:
        if not 0 <= mark.onset < self.state.night.duration:
            raise SleepReviewError("That time lies outside the recording.")
        # Only a time that the clinician picks: a candidate may touch a gap's edge by rounding.
        before = self.state.marks.get(mark.id) or mark.candidate
        if mark.onset in self.state.night.gaps and not (before and before.onset == mark.onset):
            raise SleepReviewError("That time lies in a gap, where nothing was recorded.")
        if mark.duration is not None and not (isfinite(mark.duration) and mark.duration > 0):
            raise SleepReviewError("A duration must be longer than 0 s.")
        if mark.duration and mark.event.end > self.state.night.duration:
            mark = replace(mark, duration=self.state.night.duration - mark.onset)
        if self.state.marks.get(mark.id) != mark:
            self._change(Action.MARK, {"mark": codec.dump_mark(mark)})
        return mark

    def remove(self, mark: Mark) -> None:
        """An added mark goes; a decided candidate is pending again."""
        if mark.id in self.state.marks:
            self._change(Action.REMOVE, {"id": mark.id})

    def set_stage(self, onset: float, stage: Stage) -> None:
        self._change(Action.STAGE, {"onset": onset, "stage": stage})

    def undo(self) -> Change | None:
        if not self.state.done:
            return None
        self._change(Action.UNDO, {})
        return self.state.undone[-1]

    def redo(self) -> Change | None:
        if not self.state.undone:
            return None
        self._change(Action.REDO, {})
        return self.state.done[-1]

    def propose(self, proposal: Proposal) -> None:
        """Put candidates before the clinician. Hidden models and finished reviews take none."""
        if self.model_hidden or self.state.finished_at or proposal == self.state.proposal:
            return
        # Candidates that are still arriving are not worth an entry each; the settings are.
        worth = proposal if proposal.complete else replace(proposal, candidates=())
        if worth != self._logged_proposal:
            self._record((Action.PROPOSE, codec.dump_proposal(worth)))
            self._logged_proposal = worth
        self.state.proposal, self._review = proposal, None

    def set_hypnogram(self, hypnogram: Hypnogram | None) -> None:
        data = codec.dump_hypnogram(hypnogram)
        if data != codec.dump_hypnogram(self.state.given_hypnogram):
            self._change(Action.HYPNOGRAM, data or {})

    def look(self, seen: Iterable[Span] = (), position: float | None = None) -> None:
        """Note what was on screen. It is stored with the next entry, or by `save_view`."""
        if self.state.finished_at:
            return
        spans = Spans(seen).within(0.0, self.state.night.duration)
        self._view["seen"] = list(Spans(self._view.get("seen", ())) | spans)
        if position is not None:
            self._view["position"] = position
        if any(self.state.seen.within(*span) != Spans([span]) for span in spans):
            self.state.seen |= spans
            self._review = None

    def save_view(self) -> None:
        if self._view:
            self._record()

    def assign(self, stretch: Span | None) -> None:
        if stretch and not 0 <= stretch[0] < min(stretch[1], self.state.night.duration):
            raise SleepReviewError("That stretch lies outside the recording.")
        self._change(Action.ASSIGN, {"start": stretch[0], "end": stretch[1]} if stretch else {})

    def set_lights(self, span: Span | None) -> None:
        if span != self.state.lights:
            self._change(Action.LIGHTS, {"span": span})

    def draw(self, check: SpotCheck) -> None:
        """Once only, so that nobody can draw again until the result looks good."""
        if self.state.spot_check is None:
            self._change(Action.SPOT_CHECK, codec.dump_spot_check(check))

    def rename(self, clinician: str) -> None:
        if clinician != self.state.clinician:
            self._record((Action.RENAME, {"clinician": clinician}))

    def restage(self, hypnogram: Hypnogram | None) -> None:
        """A correction of the night's stages, which reaches a finished review too."""
        self._record((Action.HYPNOGRAM, codec.dump_hypnogram(hypnogram) or {}))

    def reveal(self) -> None:
        if self.state.mode is Mode.SECOND_LOOK and self.model_hidden:
            self._change(Action.REVEAL, {})

    def finish(self) -> None:
        self._change(Action.FINISH, {})
        with contextlib.suppress(FileError):
            self._store_snapshot()

    def reopen(self) -> None:
        if self.state.finished_at:
            self._record((Action.REOPEN, {}))

    def _answer(self, item: Item, verdict: Verdict) -> Mark:
        if item.mark:
            unaided = item.mark.unaided and self.model_hidden
            return replace(item.mark, verdict=verdict, candidate=item.shown, unaided=unaided)
        return Mark(self.state.next_id, verdict, item.onset, item.kind, candidate=item.candidate)

    def _change(self, action: Action, data: dict[str, Any]) -> None:
        if self.state.finished_at:
            raise SleepReviewError("This review is finished. Reopen it to change it.")
        self._record((action, data))

    def _record(self, *steps: Step) -> None:
        if self._closed and steps:
            raise SleepReviewError("This review has been closed.")
        viewed: Sequence[Step] = [(Action.VIEW, self._view)] if self._view else []
        at, who = self._clock(), self.state.clinician
        entries = [Entry(at, who, action, data) for action, data in (*viewed, *steps)]
        self._log.append(entries)
        self._view = {}
        for entry in entries:
            self.state.apply(entry)
        self._review = None

    def _store_snapshot(self) -> None:
        if self._log.snapshot() is None:
            review = replace(self.review, proposal=self._logged_proposal)
            self._log.store_snapshot(codec.dump_review(review))

"""Writes one review. Every change is on disk before the state shows it."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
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
from sleepreview.review import codec
from sleepreview.review.items import Item
from sleepreview.review.log import Action, Entry, Log
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.state import Change, ReviewState
from sleepreview.review.values import Mode, Proposal, ReviewSnapshot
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
        return self.state.mode is not Mode.ASSISTED

    def entries(self) -> list[Entry]:
        return list(self._log.entries())

    def accept(self, item: Item, cause: Cause | None = None) -> Mark:
        added = item.shown is None or (item.mark is not None and item.mark.verdict is Verdict.ADDED)
        mark = self._answer(item, Verdict.ADDED if added else Verdict.ACCEPTED)
        cause = (cause or mark.cause) if item.is_arousal else None
        return self.put(replace(mark, cause=cause, reason=""))

    def reject(self, item: Item, reason: str = "") -> Mark:
        mark = self._answer(item, Verdict.REJECTED)
        return self.put(replace(mark, reason=reason or mark.reason))

    def unsure(self, item: Item) -> Mark:
        return self.put(self._answer(item, Verdict.UNSURE))

    def add(self, onset: float, duration: float | None = None, kind: Kind = Kind.AROUSAL) -> Mark:
        unaided = self.model_hidden and self.state.mode is not Mode.CONSENSUS
        mark = Mark(self.state.next_id, Verdict.ADDED, onset, kind, duration, unaided=unaided)
        return self.put(mark)

    def draft(self, item: Item) -> Mark:
        """The item's mark, or the one that accepting it would make. Nothing is stored."""
        return item.mark or self._answer(item, Verdict.ACCEPTED)

    def amend(self, item: Item, **changes: Any) -> Mark:
        """Change fields of the item's mark. Amending a pending candidate accepts it."""
        mark = self.draft(item)
        if "verdict" in changes:
            mark = self._answer(item, changes["verdict"])
        return self.put(replace(mark, **changes))

    def put(self, mark: Mark) -> Mark:
        if not 0 <= mark.onset < self.state.night.duration:
            raise SleepReviewError("That time lies outside the recording.")
        # Only a time that the clinician picks: a candidate may touch a gap's edge by rounding.
        before = self.state.marks.get(mark.id) or mark.candidate
        if mark.onset in self.state.night.gaps and not (before and before.onset == mark.onset):
            raise SleepReviewError("That time lies in a gap, where nothing was recorded.")
        if mark.duration is not None and not (isfinite(mark.duration) and mark.duration > 0):
            raise SleepReviewError("A duration must be longer than 0 s.")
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
        # An arousal's length is the clinician's to give; other events are defined by theirs.
        found = item.candidate
        duration = found.end - found.onset if found and item.kind is not Kind.AROUSAL else None
        return Mark(self.state.next_id, verdict, item.onset, item.kind, duration, candidate=found)

    def _change(self, action: Action, data: dict[str, Any]) -> None:
        if self.state.finished_at:
            raise SleepReviewError("This review is finished. Reopen it to change it.")
        self._record((action, data))

    def _record(self, *steps: Step) -> None:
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

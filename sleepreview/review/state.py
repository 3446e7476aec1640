"""A review's state is a fold over its log."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from sleepreview.domain import EPOCH, Event, Hypnogram, Span, Spans, Stage, StageRun
from sleepreview.domain.events import Source
from sleepreview.review import codec
from sleepreview.review.log import Action, Entry
from sleepreview.review.marks import Mark
from sleepreview.review.values import Mode, Proposal, ReviewSnapshot, SpotCheck

# A longer pause between two entries is a break, and only this much of it counts as work.
_LONGEST_PAUSE = 120.0
# Stages typed onto an unstaged night count as a hypnogram once they cover this much of it.
_STAGED_SHARE = 0.9


# Looking at no more than this after reopening is a glance, and no new work.
_GLANCE = 120.0
_NOT_WORK = (Action.REOPEN, Action.RENAME)


@dataclass(frozen=True, slots=True)
class MarkChange:
    id: int
    before: Mark | None
    after: Mark | None

    @property
    def onset(self) -> float:
        return next(mark.onset for mark in (self.after, self.before) if mark)


@dataclass(frozen=True, slots=True)
class StageChange:
    onset: float
    before: Stage | None
    after: Stage | None


Change = MarkChange | StageChange


class ReviewState:
    def __init__(self, path: Path, entries: Iterable[Entry]) -> None:
        remaining = iter(entries)
        begin = next(remaining, None)
        if begin is None or begin.action is not Action.BEGIN:
            raise ValueError("the log has no beginning")
        self.path = path
        self.night = codec.load_night(begin.data["night"])
        self.clinician: str = begin.data["clinician"]
        self.mode = Mode(begin.data["mode"])
        self.overlays = codec.load_overlays(begin.data.get("overlays", ()))
        self.clusters = tuple(map(codec.load_candidate, begin.data.get("clusters", ())))
        self.id = codec.review_id(begin.data, begin.at.isoformat())
        self.imported = codec.load_imported(begin.data.get("imported"))
        self.every_epoch: bool = begin.data.get("every_epoch", False)
        shows = self.mode in (Mode.CONSENSUS, Mode.CHECK) or (self.imported and self.imported.aided)
        self.shown_at = begin.at if shows else None
        self.original: tuple[Event, ...] | None = None
        self.lights: Span | None = None
        self.spot_check: SpotCheck | None = None
        self.chose_automatic = False
        self._as_finished: ReviewSnapshot | None = None
        self.started_at = self.updated_at = begin.at
        self.finished_at: datetime | None = None
        self.seconds_spent = 0.0
        self.marks: dict[int, Mark] = {}
        self.next_id = 1
        self.proposal: Proposal | None = None
        self.given_hypnogram: Hypnogram | None = None
        self.seen = Spans()
        self.stretch: Span | None = None
        self.first_pass: tuple[Mark, ...] | None = None
        self.position: float | None = None
        self.done: list[Change] = []
        self.undone: list[Change] = []
        self._corrections: dict[float, Stage] = {}
        self._stages: Hypnogram | None = None
        self._ordered: tuple[Mark, ...] | None = None
        for entry in remaining:
            self.apply(entry)

    def apply(self, entry: Entry) -> None:
        getattr(self, f"_on_{entry.action}")(entry.data)
        if entry.action in (Action.PROPOSE, Action.REVEAL):
            self.shown_at = self.shown_at or entry.at
        restaged = entry.action is Action.HYPNOGRAM and self.finished_at is not None
        if entry.action not in _NOT_WORK and not restaged:
            pause = (entry.at - self.updated_at).total_seconds()
            self.seconds_spent += min(max(pause, 0.0), _LONGEST_PAUSE)
        if entry.action is not Action.RENAME and not restaged:
            self.updated_at = entry.at
        if entry.action is Action.FINISH:
            self.finished_at = entry.at
            self._keep_earlier_finish()

    def _keep_earlier_finish(self) -> None:
        """Reopened and finished unchanged, it stays in the period in which it was scored."""
        then, self._as_finished = self._as_finished, None
        if then is None or (self.seen - then.seen).seconds > _GLANCE:
            return
        if _substance(then) == _substance(self.review()):
            self.finished_at, self.updated_at = then.finished_at, then.updated_at
            self.seconds_spent, self.seen = then.seconds_spent, then.seen

    @property
    def stages(self) -> Hypnogram | None:
        """The given hypnogram with the clinician's corrections, however few."""
        if self._stages is None and (self.given_hypnogram or self._corrections):
            self._stages = self.given_hypnogram or Hypnogram(())
            for onset, stage in self._corrections.items():
                self._stages = self._stages.with_run(StageRun(onset, EPOCH, stage))
        return self._stages

    @property
    def hypnogram(self) -> Hypnogram | None:
        typed = len(self._corrections) * EPOCH >= _STAGED_SHARE * self.night.recorded.seconds
        return self.stages if self.given_hypnogram or typed else None

    def review(self) -> ReviewSnapshot:
        return ReviewSnapshot(
            path=self.path,
            night=self.night,
            clinician=self.clinician,
            mode=self.mode,
            started_at=self.started_at,
            updated_at=self.updated_at,
            finished_at=self.finished_at,
            seconds_spent=self.seconds_spent,
            marks=self._marks_in_order(),
            proposal=self.proposal,
            hypnogram=self.hypnogram,
            seen=self.seen,
            stretch=self.stretch,
            first_pass=self.first_pass,
            overlays=self.overlays,
            clusters=self.clusters,
            id=self.id,
            imported=self.imported,
            original=self.original,
            shown_at=self.shown_at,
            lights=self.lights,
            spot_check=self.spot_check,
            every_epoch=self.every_epoch,
        )

    def _marks_in_order(self) -> tuple[Mark, ...]:
        if self._ordered is None:
            self._ordered = tuple(sorted(self.marks.values(), key=attrgetter("onset", "id")))
        return self._ordered

    def _do(self, change: Change) -> None:
        self._put(change, forward=True)
        self.done.append(change)
        self.undone.clear()

    def _put(self, change: Change, forward: bool) -> None:
        if isinstance(change, MarkChange):
            self._ordered = None
            if mark := change.after if forward else change.before:
                self.marks[change.id] = mark
            else:
                del self.marks[change.id]
        elif stage := change.after if forward else change.before:
            self._corrections[change.onset] = stage
            self._stages = self._stages and self._stages.with_run(
                StageRun(change.onset, EPOCH, stage)
            )
        else:
            del self._corrections[change.onset]
            self._stages = None

    def _on_mark(self, data: dict[str, Any]) -> None:
        mark = codec.load_mark(data["mark"])
        self.next_id = max(self.next_id, mark.id + 1)
        self.position = mark.onset
        self._do(MarkChange(mark.id, self.marks.get(mark.id), mark))

    def _on_remove(self, data: dict[str, Any]) -> None:
        self._do(MarkChange(data["id"], self.marks[data["id"]], None))

    def _on_stage(self, data: dict[str, Any]) -> None:
        onset = data["onset"]
        self._do(StageChange(onset, self._corrections.get(onset), Stage(data["stage"])))

    def _on_undo(self, data: dict[str, Any]) -> None:
        self.undone.append(self.done.pop())
        self._put(self.undone[-1], forward=False)

    def _on_redo(self, data: dict[str, Any]) -> None:
        self.done.append(self.undone.pop())
        self._put(self.done[-1], forward=True)

    def _on_propose(self, data: dict[str, Any]) -> None:
        self.proposal = codec.load_proposal(data)

    def _on_hypnogram(self, data: dict[str, Any]) -> None:
        old, new = self.given_hypnogram, codec.load_hypnogram(data or None)
        # Nothing but the clinician's own choice puts automatic stages in place of scored ones.
        gave_up_scored = old is not None and (self.chose_automatic or not old.automatic)
        self.chose_automatic = gave_up_scored and bool(new and new.automatic)
        self.given_hypnogram, self._stages = new, None

    def _on_take(self, data: dict[str, Any]) -> None:
        """The arousals that a check starts from. Undo does not reach them."""
        self.original = tuple(map(codec.load_event, data["events"]))
        for number, event in enumerate(self.original, 1):
            mark = Mark.of(number, event, Source.TAKEN, self.night.duration)
            self.marks[number] = replace(mark, label=event.label)
        self.next_id, self._ordered = len(self.original) + 1, None

    def _on_lights(self, data: dict[str, Any]) -> None:
        self.lights = codec.load_span(data["span"])

    def _on_spot_check(self, data: dict[str, Any]) -> None:
        self.spot_check = codec.load_spot_check(data)

    def _on_rename(self, data: dict[str, Any]) -> None:
        self.clinician = data["clinician"]

    def _on_view(self, data: dict[str, Any]) -> None:
        self.seen |= Spans(data["seen"])
        self.position = data.get("position", self.position)

    def _on_assign(self, data: dict[str, Any]) -> None:
        self.stretch = (data["start"], data["end"]) if data else None

    def _on_reveal(self, data: dict[str, Any]) -> None:
        self.first_pass = self._marks_in_order()

    def _on_finish(self, data: dict[str, Any]) -> None:
        """The time of finishing is the entry's own."""

    def _on_reopen(self, data: dict[str, Any]) -> None:
        self._as_finished, self.finished_at = self.review(), None


def _substance(review: ReviewSnapshot) -> object:
    """All that a figure rests on, apart from what was seen."""
    used = review.proposal and (review.proposal.weights, dict(review.proposal.thresholds))
    marks = [(mark.verdict, mark.event) for mark in review.marks]
    stages = codec.dump_hypnogram(review.hypnogram)
    return marks, used, stages, review.stretch, review.lights, review.first_pass, review.spot_check

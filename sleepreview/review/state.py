"""A review's state is a fold over its log."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from sleepreview.domain import EPOCH, Hypnogram, Span, Spans, Stage, StageRun
from sleepreview.review import codec
from sleepreview.review.log import Action, Entry
from sleepreview.review.marks import Mark
from sleepreview.review.values import Mode, Proposal, ReviewSnapshot

# A longer pause between two entries is a break, and only this much of it counts as work.
_LONGEST_PAUSE = 120.0
# Stages typed onto an unstaged night count as a hypnogram once they cover this much of it.
_STAGED_SHARE = 0.9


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
        if entry.action is Action.FINISH:
            self.finished_at = entry.at
        if entry.action is not Action.REOPEN:
            pause = (entry.at - self.updated_at).total_seconds()
            self.seconds_spent += min(max(pause, 0.0), _LONGEST_PAUSE)
        self.updated_at = entry.at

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
            self.path,
            self.night,
            self.clinician,
            self.mode,
            self.started_at,
            self.updated_at,
            self.finished_at,
            self.seconds_spent,
            self._marks_in_order(),
            self.proposal,
            self.hypnogram,
            self.seen,
            self.stretch,
            self.first_pass,
            self.overlays,
            self.clusters,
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
        self.given_hypnogram, self._stages = codec.load_hypnogram(data or None), None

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
        self.finished_at = None

"""Audits that a manager has assigned: who scores which epochs of which nights, blind."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date

from sleepreview.domain import EpochGrid, FileError, SleepReviewError, Span
from sleepreview.domain.words import counted
from sleepreview.review.session import now
from sleepreview.review.values import ReviewSnapshot
from sleepreview.storage.documents import (
    decoding,
    editing_document,
    read_document,
    update_document,
)
from sleepreview.workspace.history import Correction
from sleepreview.workspace.names import same_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace

EPOCHS = 200
NIGHTS = 3


def usual_reference(workspace: Workspace) -> str:
    """The scorer that the lab last chose as its reference; empty if none."""
    with contextlib.suppress(FileError):
        name = read_document(workspace.folder / "report.json").get("reference")
        if name in workspace.settings.clinicians:
            return str(name)
    return ""


def set_usual_reference(workspace: Workspace, name: str) -> None:
    update_document(workspace.folder / "report.json", reference=name)


def quarter_of(day: date) -> str:
    return f"{day.year}-Q{(day.month + 2) // 3}"


@dataclass(frozen=True)
class Assignment:
    """One study of an audit. `scorers` includes the reference. `night` is its folder's name."""

    quarter: str
    night: str
    first_epoch: int
    last_epoch: int
    start: float
    end: float
    reference: str
    scorers: Sequence[str]

    @property
    def stretch(self) -> Span:
        return self.start, self.end

    @property
    def epochs(self) -> int:
        return self.last_epoch - self.first_epoch + 1

    def is_answered_by(self, review: ReviewSnapshot) -> bool:
        """Whether that review is, or will be, a blind scoring of these epochs."""
        start, end = review.stretch or (0.0, review.night.duration)
        covers = start <= self.start + 1 and end >= min(self.end, review.night.duration) - 1
        return covers and (review.every_epoch or (review.is_import and review.shown_at is None))


class Audits:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._path = workspace, workspace.folder / "audits.json"

    def every(self) -> list[Assignment]:
        with decoding(self._path):
            rows = [Assignment(**row) for row in read_document(self._path).get("assignments", ())]
        return [
            replace(row, night=self._workspace.night_folder(row.night).folder.name) for row in rows
        ]

    def of(self, clinician: str) -> dict[str, Assignment]:
        """By night, the latest that the clinician was given."""
        mine = (it for it in self.every() if any(same_name(clinician, s) for s in it.scorers))
        return {assignment.night: assignment for assignment in mine}

    def assign(
        self,
        studies: Sequence[tuple[NightFolder, int | None]],
        reference: str,
        scorers: Sequence[str],
        correction: Correction,
        epochs: int = EPOCHS,
    ) -> list[Assignment]:
        """Each study is a night with its first epoch; None starts where the patient falls asleep.

        It takes the place of what was assigned in this quarter.
        """
        if not studies or not [name for name in scorers if not same_name(name, reference)]:
            raise SleepReviewError("An audit needs a night, and a scorer beside the reference.")
        stretches = [_stretch(folder, first, epochs) for folder, first in studies]
        settings, quarter = self._workspace.settings, quarter_of(now().date())
        names = list(dict.fromkeys(map(settings.enrol, (reference, *scorers))))
        new = [
            Assignment(
                quarter, folder.folder.name, first, first + epochs - 1, *span, names[0], names
            )
            for (folder, _), (first, span) in zip(studies, stretches, strict=True)
        ]
        self._edit(lambda old: [*(it for it in old if it.quarter != quarter), *new])
        set_usual_reference(self._workspace, names[0])
        for folder, _ in studies:
            folder.update(off_worklist=False)
        what = f"Assigned the audit {quarter}: {counted(len(new), 'night')} to {', '.join(names)}"
        self._workspace.history.add(correction, what)
        return new

    def rename(self, old: str, new: str) -> None:
        def renamed(name: str) -> str:
            return new if same_name(name, old) else name

        self._edit(
            lambda every: [
                replace(
                    it,
                    reference=renamed(it.reference),
                    scorers=list(dict.fromkeys(map(renamed, it.scorers))),
                )
                for it in every
            ]
        )

    def forget(self, nights: Collection[str]) -> None:
        self._edit(lambda every: [it for it in every if it.night not in nights])

    def _edit(self, change: Callable[[list[Assignment]], list[Assignment]]) -> None:
        if change(self.every()) != self.every():
            with editing_document(self._path) as data:
                data["assignments"] = list(map(asdict, change(self.every())))


def _stretch(folder: NightFolder, first: int | None, epochs: int) -> tuple[int, Span]:
    night, stages = folder.night, folder.context.scoring.hypnogram
    grid = EpochGrid.of(stages)
    # Only whole epochs: the first and last may be cut short.
    lowest, highest = (2 if grid.origin else 1), grid.number(night.duration) - epochs
    if first is None:
        asleep = next(iter(stages.sleep), (0.0, 0.0))[0] if stages else 0.0
        first = max(lowest, min(grid.number(asleep), highest))
    if epochs < 1 or not lowest <= first <= highest:
        raise SleepReviewError(f"{night.name} has no {epochs} whole epochs from epoch {first} on.")
    return first, grid.stretch(first, first + epochs - 1)

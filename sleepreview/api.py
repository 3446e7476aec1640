"""The Python API. Only what `sleepreview` itself exports is kept stable; see docs/api.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sleepreview import formats
from sleepreview.domain import Candidate, Cause, Event, Recording, Scoring, SleepReviewError
from sleepreview.review import Item, Mode, ReviewSession, Verdict, feedback
from sleepreview.scoring.alpec import Counts, count
from sleepreview.workspace import Workspace, detect_night, export_review, import_review, lab_model
from sleepreview.workspace.transfer import add_context, export_warnings, night_context

Location = Path | str


def open_recording(path: Location) -> Recording:
    """Reads the header; samples are read when asked for."""
    return formats.open_recording(Path(path))


def read_scoring(path: Location, recording: Recording | None = None, **options: str) -> Scoring:
    """`options` are the command line's flags that settle a file, such as `dates="day-first"`."""
    settings = formats.ReadOptions(vocabulary=Workspace().vocabulary_file, **options)
    return formats.read_scoring(Path(path), recording, settings)


@dataclass(frozen=True)
class Detection:
    model: str
    threshold: float
    candidates: tuple[Candidate, ...]
    warnings: tuple[str, ...]


def detect(
    recording: Recording,
    *,
    model: Location | None = None,
    threshold: float | None = None,
    device: str = "auto",
    workspace: Location | None = None,
) -> Detection:
    """With the lab's model and threshold unless others are given. Scores are cached."""
    lab = Workspace(workspace)
    chosen = lab_model(lab, model)
    found = detect_night(lab, recording, model=chosen, threshold=threshold, device=device)
    return Detection(found.model.name, found.threshold, found.candidates, found.warnings)


def score(reference: Iterable[Event], candidates: Iterable[Candidate]) -> Counts:
    """ALPEC with the paper's settings."""
    return count(list(reference), [(each.start, each.end) for each in candidates])


def import_scoring(
    recording: Recording, scoring: Scoring, reviewer: str, *, workspace: Location | None = None
) -> list[str]:
    """Make it that clinician's finished review. Returns warnings."""
    return import_review(Workspace(workspace), recording, scoring, reviewer)[1]


class Review:
    """A clinician's review of a night, resumed if there is one. Each change is stored at once."""

    def __init__(
        self, recording: Recording, reviewer: str, *, workspace: Location | None = None
    ) -> None:
        self._workspace, self._recording = Workspace(workspace), recording
        night = self._workspace.add_night(recording)
        stages = night_context(self._workspace, recording, night).hypnogram
        path = self._workspace.current_review_file(night, reviewer)
        self._session = (
            ReviewSession(path) if path else self._workspace.start_review(night, reviewer)
        )
        if stages and not path:
            self._session.set_hypnogram(stages)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._session.close()

    def load(self, scoring: Scoring) -> None:
        """Take stages, and events to show beside the candidates."""
        self._session.set_hypnogram(scoring.hypnogram or self._session.state.given_hypnogram)
        add_context(self._workspace, self._recording, self._session.state.night, scoring)

    def detect(
        self, *, model: Location | None = None, threshold: float | None = None, device: str = "auto"
    ) -> tuple[str, ...]:
        """Put candidates into the review, and return warnings. It keeps its model and threshold."""
        state = self._session.state
        if state.finished_at or state.mode is not Mode.ASSISTED:
            raise SleepReviewError("Only an assisted review that is not finished takes candidates.")
        earlier = state.proposal
        chosen = lab_model(self._workspace, model or (earlier.model if earlier else None))
        found = detect_night(
            self._workspace,
            self._recording,
            model=chosen,
            threshold=threshold,
            device=device,
            earlier=earlier,
        )
        self._session.propose(found.proposal)
        return found.warnings

    @property
    def pending(self) -> list[Candidate]:
        """In time order, without those set aside in wake."""
        return [i.candidate for i in self._session.review.items if i.pending and i.candidate]

    @property
    def arousals(self) -> tuple[Event, ...]:
        """Those accepted or added."""
        return self._session.review.arousals

    @property
    def counts(self) -> Counts | None:
        """The model against these decisions. Recall and F2 are upper bounds unless `covered`."""
        return feedback(self._session.review).counts

    @property
    def covered(self) -> bool:
        """All of the sleep has been looked at in the window."""
        return self._session.review.covered

    def accept(
        self, candidate: Candidate, *, onset: float | None = None, cause: str | None = None
    ) -> None:
        item, why = self._item(candidate), Cause(cause) if cause else None
        if onset is None:
            self._session.accept(item, why)
        else:
            self._session.amend(item, verdict=Verdict.ACCEPTED, onset=float(onset), cause=why)

    def reject(self, candidate: Candidate, *, reason: str = "") -> None:
        self._session.reject(self._item(candidate), reason)

    def unsure(self, candidate: Candidate) -> None:
        self._session.unsure(self._item(candidate))

    def add(self, onset: float, duration: float | None = None) -> None:
        self._session.add(float(onset), None if duration is None else float(duration))

    def undo(self) -> bool:
        return self._session.undo() is not None

    def redo(self) -> bool:
        return self._session.redo() is not None

    def finish(self) -> None:
        self._session.finish()

    def export(
        self,
        target: Location,
        *,
        signals: bool = False,
        stages: bool = False,
        deidentify: bool = False,
    ) -> list[str]:
        """The ending sets the format. Returns warnings, such as of candidates still pending."""
        now = self._session.review
        notes = export_review(
            self._workspace,
            now,
            self._recording,
            Path(target),
            signals=signals,
            stages=stages,
            deidentify=deidentify,
        )
        return [*export_warnings(self._workspace, now), *notes]

    def _item(self, candidate: Candidate) -> Item:
        for item in self._session.review.items:
            if item.candidate == candidate:
                return item
        raise SleepReviewError("That candidate is not one of this review's.")

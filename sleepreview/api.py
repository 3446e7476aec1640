"""The Python API. Only what `sleepreview` itself exports is kept stable; see docs/api.md."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from sleepreview import formats
from sleepreview.arguments import (
    Location,
    as_cause,
    as_event,
    as_model,
    as_path,
    as_scoring,
    as_seconds,
    as_workspace,
    checked,
)
from sleepreview.domain import (
    Candidate,
    Event,
    Kind,
    Recording,
    Scoring,
    SleepReviewError,
    Spans,
)
from sleepreview.formats.annotations.options import FLAGS
from sleepreview.review import Item
from sleepreview.review.changes import Changes, changes
from sleepreview.scoring.alpec import Counts, count
from sleepreview.workspace import detect_night, import_review, lab_model
from sleepreview.workspace.detecting import check_threshold
from sleepreview.workspace.exporting import ExportChoices, export_review, plan_export
from sleepreview.workspace.opening import OpenNight


def open_recording(path: Location, *, join: bool = False) -> Recording:
    """Open a recording. Only its header is read; samples are read when asked for.

    Args:
        path: An EDF, BDF or WFDB file, or one of the formats that MNE reads.
        join: Take in the other parts of a study that was exported as several EDF files.
    """
    return formats.open_recording(as_path(path), join=join)


def read_scoring(
    path: Location,
    recording: Recording | None = None,
    *,
    workspace: Location | None = None,
    **options: str | float | None,
) -> Scoring:
    """Read the events and stages in a scoring file.

    Args:
        path: The file, or a folder of DOMINO tracks.
        recording: The night that its clock times are aligned with.
        workspace: The workspace whose vocabulary says what the lab's own labels mean.
        options: The flags that settle a file, such as `dates="day-first"` or `epoch_length=15`.
    """
    if unknown := sorted(options.keys() - FLAGS.keys()):
        raise SleepReviewError(f"{unknown[0]!r} is not an option. Use: {', '.join(FLAGS)}.")
    given: dict[str, Any] = {name: str(it) for name, it in options.items() if it is not None}
    settings = as_workspace(workspace).read_options(formats.ReadOptions(**given))
    night = None if recording is None else checked(recording, Recording)
    return formats.read_scoring(as_path(path), night, settings)


@dataclass(frozen=True)
class Detection:
    """A model's `candidates` for one night at one `threshold`, with its `warnings`."""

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
    """Find candidate arousals. The scores are cached in the workspace.

    Args:
        recording: The night.
        model: A model's name or folder. By default the lab's.
        threshold: From 0 to 1. By default the lab's, or else the model's.
        device: "auto", "cpu", "cuda", "cuda:N" or "mps".
        workspace: Its folder. By default as on the command line.
    """
    opened = as_workspace(workspace)
    check_threshold(threshold)
    found = detect_night(
        opened,
        checked(recording, Recording),
        model=lab_model(opened, as_model(model)),
        threshold=threshold,
        device=checked(device, str),
    )
    return Detection(found.model.name, found.threshold, found.candidates, found.warnings)


def score(reference: Iterable[Event], candidates: Iterable[Candidate]) -> Counts:
    """Count a model's hits, false alarms and misses by ALPEC, with the paper's settings.

    Args:
        reference: The events that are taken as right. Only the arousals count.
        candidates: The model's. Only those for arousals count.
    """
    events = [as_event(event) for event in checked(reference, Iterable)]  # type: ignore[type-abstract]
    found = [checked(each, Candidate) for each in checked(candidates, Iterable)]  # type: ignore[type-abstract]
    return count(
        [event for event in events if event.kind == Kind.AROUSAL],
        [(each.start, each.end) for each in found if each.kind == Kind.AROUSAL],
    )


def import_scoring(
    recording: Recording,
    scoring: Scoring,
    reviewer: str,
    *,
    workspace: Location | None = None,
    no_arousals: bool = False,
    same_patient: bool = False,
) -> list[str]:
    """Make a scoring from elsewhere a clinician's finished review, and return warnings.

    Args:
        recording: The night that was scored.
        scoring: Its scoring. One without arousals gives the night its stages, and no review.
        reviewer: Who scored it.
        workspace: Its folder. By default as on the command line.
        no_arousals: The scorer looked for arousals and found none, so a review is made.
        same_patient: The scoring is this night's, although its header names another patient.
    """
    night = (as_workspace(workspace), checked(recording, Recording), as_scoring(scoring))
    return import_review(*night, reviewer, no_arousals=no_arousals, same_patient=same_patient)[1]


class Review:
    """A clinician's review of a night. Each change is stored before the call returns.

    It holds the review's lock until `close()`, or the end of a `with` block.

    Args:
        recording: The night.
        reviewer: The clinician. Their current review is resumed; else an assisted one begins.
        workspace: Its folder. By default as on the command line.
        start_from: A scoring to check. Its arousals stand until they are rejected.
        same_patient: `start_from` is this night's, although its header names another patient.
    """

    def __init__(
        self,
        recording: Recording,
        reviewer: str,
        *,
        workspace: Location | None = None,
        start_from: Scoring | None = None,
        same_patient: bool = False,
    ) -> None:
        night = OpenNight(as_workspace(workspace), checked(recording, Recording), reviewer)
        if start_from is None:
            self._desk = night.desk(night.current or night.begin())
        else:
            self._desk = night.desk(night.begin_check(as_scoring(start_from), same_patient))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Give up the review's lock. The recording stays open."""
        self._desk.close()

    def load(self, scoring: Scoring, *, same_patient: bool = False) -> None:
        """Take a scoring's stages, and its events to stand beside the candidates.

        Args:
            scoring: What `read_scoring` gave.
            same_patient: It is this night's, although its header names another patient.
        """
        self._desk.load_scoring(as_scoring(scoring), same_patient)

    def detect(
        self, *, model: Location | None = None, threshold: float | None = None, device: str = "auto"
    ) -> tuple[str, ...]:
        """Put candidates into the review, and return warnings.

        Args:
            model: A model's name or folder. By default the review's own, or else the lab's.
            threshold: From 0 to 1. By default the review's own, or else the lab's.
            device: "auto", "cpu", "cuda", "cuda:N" or "mps".
        """
        check_threshold(threshold)
        chosen = lab_model(self._desk.workspace, as_model(model)) if model else None
        return self._desk.detect_now(chosen, threshold, checked(device, str))

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that await a decision, in time order, without those set aside."""
        return [
            item.candidate for item in self._desk.queue.items if item.pending and item.candidate
        ]

    @property
    def disputed(self) -> list[Event]:
        """In a check: its arousals at which the model sees nothing, or all of a machine's."""
        return [item.mark.event for item in self._desk.queue.items if item.disputed and item.mark]

    @property
    def arousals(self) -> tuple[Event, ...]:
        """The arousals that stand: accepted, added, or taken from the scoring under check."""
        return self._desk.review.arousals

    @property
    def changes(self) -> Changes | None:
        """In a check: how many arousals were `kept`, `removed`, `added` and `moved`."""
        return changes(self._desk.review)

    @property
    def counts(self) -> Counts | None:
        """The model against these decisions. Recall and F2 are upper bounds unless `covered`."""
        return self._desk.feedback().counts

    @property
    def covered(self) -> bool:
        """Whether all of the sleep has been looked at, in the window or by `mark_seen`."""
        return self._desk.review.covered

    def accept(
        self,
        candidate: Candidate | Event,
        *,
        onset: float | None = None,
        cause: str | None = None,
        duration: float | None = None,
    ) -> None:
        """Accept a candidate, or confirm or change one of `arousals`.

        Args:
            candidate: One of this review's.
            onset: Where it starts, if not where proposed. Its end stays.
            cause: "spontaneous", "respiratory", "rera", "limb" or "snore", if not as proposed.
            duration: In seconds, if not as proposed.
        """
        self._desk.marking.accept(
            self._item(candidate),
            as_cause(cause),
            onset=None if onset is None else as_seconds(onset, "An onset"),
            duration=None if duration is None else as_seconds(duration, "A duration"),
        )

    def reject(self, candidate: Candidate | Event, *, reason: str = "") -> None:
        """Reject a candidate, or one of `arousals`, perhaps with a `reason`."""
        self._desk.marking.reject(self._item(candidate), checked(reason or "", str))

    def unsure(self, candidate: Candidate | Event) -> None:
        """Leave a candidate undecided. It counts for nothing, and is not exported."""
        self._desk.marking.unsure(self._item(candidate))

    def add(self, onset: float, duration: float | None = None, *, cause: str | None = None) -> None:
        """Add an arousal that the model missed. At a pending candidate, this accepts that.

        Args:
            onset: Seconds from the first sample.
            duration: In seconds. It is cut short at the end of the night.
            cause: As for `accept`. By default the proposed one.
        """
        length = None if duration is None else as_seconds(duration, "A duration")
        self._desk.marking.add(
            as_seconds(onset, "An onset"), length, as_cause(cause), with_duration=False
        )

    def mark_seen(self, start: float = 0.0, end: float | None = None) -> None:
        """State that the night was looked at from `start` to `end`; by default all of it.

        Reports compare only time that was seen, where no mark means no arousal.
        """
        span = (
            as_seconds(start, "A time"),
            self._desk.night.duration if end is None else as_seconds(end, "A time"),
        )
        if span[0] >= span[1]:
            raise SleepReviewError("The end must come after the start.")
        self._desk.declare_seen(Spans([span]))

    def undo(self) -> bool:
        """Take back the last decision. False if there was none."""
        return self._desk.marking.undo() is not None

    def redo(self) -> bool:
        """Make the last decision that was taken back again. False if there was none."""
        return self._desk.marking.redo() is not None

    def finish(self) -> None:
        """Mark the review as finished. Reports and calibration use finished reviews only."""
        self._desk.finish()

    def export(
        self,
        target: Location,
        *,
        signals: bool = False,
        stages: bool = False,
        deidentify: bool = False,
        whole: bool = False,
        keep_unjudged: bool = False,
        propose_durations: bool = False,
    ) -> list[str]:
        """Write the arousals that stand, and return warnings, such as of candidates still pending.

        Args:
            target: The file. Its ending sets the format.
            signals: A copy of the recording, with its other annotations. EDF+ and BDF+ only.
            stages: With the sleep stages.
            deidentify: Without patient details, dates and notes.
            whole: With the night's stages and all its other events.
            keep_unjudged: Keep the source's arousals that this review never judged.
            propose_durations: Give the model's duration to arousals that have none.
        """
        desk = self._desk
        choices = ExportChoices(
            signals=signals,
            stages=stages,
            deidentify=deidentify,
            whole=whole,
            keep_unjudged=keep_unjudged,
            propose_durations=propose_durations,
        )
        plan = plan_export(desk.workspace, desk.named, desk.review, choices)
        notes = export_review(desk.workspace, desk.named, plan, as_path(target))
        return [*plan.warnings(desk.workspace), *notes]

    def _item(self, wanted: Candidate | Event) -> Item:
        for item in self._desk.queue.items:
            if isinstance(wanted, Event) and item.mark and item.mark.event.onset == wanted.onset:
                return item
            # A candidate of format 1 has no proposed end, and is the same all the same.
            if isinstance(wanted, Candidate) and item.candidate in (
                wanted,
                replace(wanted, offset=None),
            ):
                return item
        raise SleepReviewError("That candidate is not one of this review's.")

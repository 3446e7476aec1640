"""Detection over folders of nights: skips what is finished, and outlives a bad file."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sleepreview.about import VERSION
from sleepreview.batch.channels import named_leads
from sleepreview.batch.output import NightRow, Output, Status
from sleepreview.detection import Model
from sleepreview.detection.card import card_text
from sleepreview.domain import (
    CancelledError,
    Candidate,
    FileError,
    Progress,
    Recording,
    SleepReviewError,
    no_progress,
)
from sleepreview.formats import open_recording
from sleepreview.formats.folders import Found, find_nights
from sleepreview.workspace.detecting import NightDetection, detect_night, model_leads
from sleepreview.workspace.workspace import Workspace


@dataclass(frozen=True)
class Task:
    """One night. `finished` is its row from an earlier run, if the output still holds it."""

    path: Path
    finished: NightRow | None = None


@dataclass(frozen=True)
class DetectedNight:
    """`candidates` is None where there is nothing new to write."""

    row: NightRow
    candidates: tuple[Candidate, ...] | None = None


@dataclass(frozen=True)
class BatchJob:
    """What is done to every night. `channels` are corrections: a label for a model input."""

    workspace: Path
    model: Model
    threshold: float | None = None
    device: str = "auto"
    channels: Mapping[str, str] = field(default_factory=dict)
    join: bool = False

    def _detect(self, recording: Recording, progress: Progress) -> NightDetection:
        return detect_night(
            Workspace(self.workspace),
            recording,
            model=self.model,
            threshold=self.threshold,
            device=self.device,
            chosen=named_leads(recording, self.channels),
            progress=progress,
        )

    def _outcome(self, recording: Recording, detection: NightDetection) -> DetectedNight:
        row = NightRow(
            recording=str(recording.path.absolute()),
            status=Status.SKIPPED if detection.cached else Status.DONE,
            hours=round(recording.recorded.seconds / 3600, 3),
            candidates=len(detection.candidates),
            model=self.model.name,
            threshold=detection.threshold,
            threshold_origin=detection.proposal.origin_text,
            channels=dict(detection.proposal.leads),
            simulated=recording.simulated,
            warnings=(*recording.warnings, *detection.warnings),
            key=self._key(recording),
        )
        return DetectedNight(row, detection.candidates)

    def run(self, task: Task, progress: Progress = no_progress) -> DetectedNight:
        """Raises only when cancelled: whatever is wrong with the night goes into its row."""
        try:
            with open_recording(task.path, join=self.join) as recording:
                if task.finished is not None and task.finished.key == self._key(recording):
                    return DetectedNight(replace(task.finished, status=Status.SKIPPED))
                return self._outcome(recording, self._detect(recording, progress))
        except CancelledError:
            raise
        except Exception as error:  # noqa: BLE001 - one night must not end a run of thousands
            return failure(task.path, error)

    def _key(self, recording: Recording) -> str:
        """Changes with anything that could change the night's candidates."""
        workspace = Workspace(self.workspace)
        leads = model_leads(workspace, recording, self.model, named_leads(recording, self.channels))
        calibrated = [
            workspace.thresholds.current(self.model.identity, only) for only in (False, True)
        ]
        threshold = calibrated if self.threshold is None else self.threshold
        facts = (VERSION, workspace.fingerprint(recording), card_text(self.model.card), leads)
        return hashlib.sha256(ascii((facts, threshold)).encode()).hexdigest()


Runner = Callable[[BatchJob, Sequence[Task], Progress], Iterator[DetectedNight]]


def failure(path: Path, error: BaseException) -> DetectedNight:
    if isinstance(error, FileError):
        message = str(error)
    elif isinstance(error, SleepReviewError):
        message = f"{path}: {error}"
    else:
        message = f"{path}: unexpected {type(error).__name__}: {error}"
    return DetectedNight(NightRow(str(path), Status.FAILED, error=message))


def run_here(job: BatchJob, tasks: Sequence[Task], progress: Progress) -> Iterator[DetectedNight]:
    for index, task in enumerate(tasks):

        def report(share: float, doing: str, index: int = index) -> None:
            which = f"Night {index + 1} of {len(tasks)}" if len(tasks) > 1 else doing
            progress((index + share) / len(tasks), which)

        report(0.0, "")
        yield job.run(task, report)


def detect_one(
    job: BatchJob,
    path: Path,
    out: Path | None = None,
    *,
    runner: Runner = run_here,
    progress: Progress = no_progress,
) -> DetectedNight:
    """One night with its candidates. Raises if it fails, and leaves any summary alone."""
    (night,) = find_nights([path], join=job.join)
    output = None if out is None else Output(out, [night])
    (outcome,) = runner(job, [Task(night.path)], progress)
    if outcome.candidates is None:
        raise SleepReviewError(outcome.row.error)
    if output is None:
        return outcome
    return replace(outcome, row=output.write(outcome.row, outcome.candidates))


def detect_archive(
    job: BatchJob,
    nights: Sequence[Found],
    out: Path | None = None,
    *,
    runner: Runner = run_here,
    progress: Progress = no_progress,
    on_night: Callable[[NightRow], None] = lambda row: None,
) -> list[NightRow]:
    """A row for each night, in order. With `out`, each is written as soon as it is done."""
    job.model.verified_weights()
    output = None if out is None else Output(out, nights)
    rows: dict[str, NightRow] = {}

    def keep(outcome: DetectedNight) -> None:
        row = outcome.row
        if output is not None and outcome.candidates is not None:
            row = output.write(row, outcome.candidates)
        rows[row.recording] = row
        on_night(row)

    def in_order() -> list[NightRow]:
        return [rows.get(str(n.path), NightRow(str(n.path), Status.NOT_RUN)) for n in nights]

    try:
        for night in nights:
            if night.error is not None:
                keep(failure(night.path, night.error))
        readable = (night.path for night in nights if night.error is None)
        tasks = [Task(path, output.finished(path) if output else None) for path in readable]
        for outcome in runner(job, tasks, progress):
            keep(outcome)
    finally:
        if output is not None:
            output.write_summary(in_order())
    return in_order()

"""Reads an export back, as any other file would be read, before it gets its name."""

from bisect import bisect_left
from pathlib import Path

from sleepreview.domain import Event, FileError, Hypnogram, Kind, Scoring, Spans, Stage
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.scorings import read_scoring

_TOLERANCE = 0.00101


def require(holds: bool, what: str, job: ExportJob) -> None:
    if not holds:
        raise FileError(
            job.target, f"the export's {what} read back differently, so it was not saved"
        )


def verify_scoring(path: Path, job: ExportJob) -> None:
    found = read_scoring(path, options=ReadOptions(stage_codes="none"))
    # A copy also holds the source's other events, but no arousals besides those given.
    meant = [e for e in job.events if not job.signals or e.kind is Kind.AROUSAL]
    require(len(found.arousals if job.signals else found.events) == len(meant), "events", job)
    onsets = [event.onset for event in found.events]
    changed = 0
    for event in job.events:
        near = slice(*(bisect_left(onsets, event.onset + d) for d in (-_TOLERANCE, _TOLERANCE)))
        twins = [other for other in found.events[near] if _same(other, event)]
        require(bool(twins), "events", job)
        changed += all(twin.note != event.note for twin in twins)
    if changed:
        job.warnings.append(
            f"This format cannot hold the length or the line breaks of {counted(changed, 'note')}."
        )
    if job.runs:
        require(_same_stages(found, job), "stages", job)


def _same(found: Event, meant: Event) -> bool:
    return (
        (found.kind, found.cause, found.duration is None)
        == (meant.kind, meant.cause, meant.duration is None)
    ) and abs(found.end - meant.end) <= _TOLERANCE


def _same_stages(found: Scoring, job: ExportJob) -> bool:
    ours, theirs = Hypnogram(job.runs), found.hypnogram or Hypnogram(())
    night = Spans([(0.0, job.recording.duration)])
    pairs = ((ours.spans(s), theirs.spans(s)) for s in Stage if s is not Stage.UNKNOWN)
    differences = (span for a, b in pairs for span in ((a - b) | (b - a)) & night)
    return theirs.automatic == job.automatic and all(b - a <= _TOLERANCE for a, b in differences)

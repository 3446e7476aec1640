"""Reads an export back, as any other file would be read, before it gets its name."""

from bisect import bisect_left
from dataclasses import replace
from pathlib import Path

from sleepreview.domain import Event, FileError, Hypnogram, Scoring, Spans, Stage
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.export.carrying import is_replaceable
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.scorings import read_scoring

_TOLERANCE = 0.00101


def require(holds: bool, what: str, job: ExportJob) -> None:
    if not holds:
        raise FileError(
            job.target, f"the export's {what} read back differently, so it was not saved"
        )


def verify_scoring(path: Path, job: ExportJob, as_edf: bool) -> None:
    # EDF+ has the lab's labels. Tables must read back for someone without its vocabulary.
    options = replace(job.options if as_edf else ReadOptions(), stage_codes="none")
    found, contents = read_scoring(path, options=options), job.contents
    if as_edf and (contents.signals or contents.whole or job.carried):
        # The writer has compared every annotation. Among the lab's, a reader may count otherwise.
        _tell_of_others(found, job)
        return
    require(len(found.events) == len(job.every_event), "events", job)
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


def _tell_of_others(found: Scoring, job: ExportJob) -> None:
    meant = [event.onset for event in job.every_event if is_replaceable(event)]
    read = sum(map(is_replaceable, found.events))
    if read != len(meant):
        job.warnings.append(
            f"The file was given {counted(len(meant), 'arousal')}, and SleepReview reads {read} in "
            "it: some of the source's annotations overlap them or mention an arousal."
        )
    if reras := len(found.arousals) - read:
        job.warnings.append(
            f"Kept, with no arousal scored in them: {counted(reras, 'RERA')}. A RERA by itself "
            "reads as an arousal."
        )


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

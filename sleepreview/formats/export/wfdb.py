"""Export as WFDB annotations, in the style of PhysioNet 2018."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from sleepreview.domain import FileError, Stage, Subtype
from sleepreview.formats.annotations.labels import AUTOMATIC, with_note
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.wfdb.annotations import MAX_TEXT, NOTE, RHYTHM, Entry, encode

_RATE = 1000
_LANES = 255


def write_wfdb(path: Path, job: ExportJob) -> None:
    if any(event.onset < 0 for event in job.every_event):
        raise FileError(job.target, "WFDB annotations cannot hold an event before the first sample")
    # Readers take comments at sample 0 for the file's own description, and do not count them.
    facts = [Entry(0, NOTE, _cut(f"# {k}: {v}")) for k, v in job.facts.items() if v]
    marks = sorted([*_events(job), *_stages(job)], key=lambda entry: entry.sample)
    marks = [entry if entry.sample else replace(entry, code=RHYTHM) for entry in marks]
    path.write_bytes(encode([*facts, *marks], _RATE))


def _cut(text: str) -> str:
    return text.encode()[:MAX_TEXT].decode(errors="ignore")


def _events(job: ExportJob) -> Iterator[Entry]:
    free_from = [0] * _LANES
    # PhysioNet's "arousal_rera" is the RERA itself, so the arousal beside one needs another name.
    with_reras = any(event.subtype is Subtype.RERA for event in job.carried)
    for event in job.every_event:
        # Brackets mark where an event starts and ends, so its name must have none.
        spaced = event.label.lower().replace("(", " ").replace(")", " ").replace("#", " ")
        name = "_".join(spaced.split())
        if with_reras and name == "arousal_rera" and event.subtype is not Subtype.RERA:
            name = "eeg_arousal_rera"
        start, end = round(event.onset * _RATE), round(event.end * _RATE)
        if event.duration is None:
            yield Entry(start, NOTE, _cut(with_note(name, event.note)))
            continue
        # Events that overlap go on different channels, so that each end finds its own start.
        lane = min(range(_LANES), key=lambda lane: max(free_from[lane], start))
        free_from[lane] = end
        yield Entry(start, NOTE, _cut(with_note(f"({name}", event.note)), lane + 1)
        yield Entry(end, NOTE, f"{name})", lane + 1)


def _stages(job: ExportJob) -> Iterator[Entry]:
    """Marks of change, with "?" wherever the hypnogram stops."""
    changes: dict[int, Stage] = {}
    for run in job.runs:
        changes[max(0, round(run.onset * _RATE))] = run.stage
        changes[max(0, round(run.end * _RATE))] = Stage.UNKNOWN
    previous = None
    for sample, stage in changes.items():
        if stage is not previous:
            yield Entry(sample, NOTE, stage.value + (AUTOMATIC if job.automatic else ""))
        previous = stage

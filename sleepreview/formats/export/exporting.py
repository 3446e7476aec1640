"""Writes a scoring to a file: atomically, read back, and never over a source."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sleepreview.domain import (
    Event,
    FileError,
    Kind,
    Progress,
    Provenance,
    Recording,
    naming,
    no_progress,
)
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import event_label, printable
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.decoding.openfile import let_go_of
from sleepreview.formats.export.carrying import anonymous_label, table_label
from sleepreview.formats.export.edf import write_edf_plus
from sleepreview.formats.export.job import Contents, ExportJob
from sleepreview.formats.export.nsrr import write_nsrr
from sleepreview.formats.export.replacing import check_same_night, check_target
from sleepreview.formats.export.tables import bids_description, write_bids, write_csv
from sleepreview.formats.export.verify import verify_scoring
from sleepreview.formats.export.wfdb import write_wfdb
from sleepreview.storage.files import atomic_path, write_atomically


@dataclass(frozen=True)
class ExportFormat:
    name: str
    description: str
    suffix: str
    signals: bool
    """Whether it can hold a copy of the signals."""


EXPORT_FORMATS = (
    ExportFormat("edf", "EDF+", ".edf", True),
    ExportFormat("bdf", "BDF+ (24-bit EDF+)", ".bdf", True),
    ExportFormat("csv", "CSV table", ".csv", False),
    ExportFormat("bids", "BIDS events", ".tsv", False),
    ExportFormat("nsrr", "NSRR XML", ".xml", False),
    ExportFormat("wfdb", "WFDB annotations", ".arousal", False),
)
_WRITERS: dict[str, Callable[[Path, ExportJob], None]] = {
    "edf": partial(write_edf_plus, width=2),
    "bdf": partial(write_edf_plus, width=3),
    "csv": write_csv,
    "bids": write_bids,
    "nsrr": write_nsrr,
    "wfdb": write_wfdb,
}
_OTHER_SUFFIXES = {".atr": "wfdb", ".ann": "wfdb", ".wfdb": "wfdb"}


def export_scoring(
    target: Path | str,
    recording: Recording,
    events: Iterable[Event],
    provenance: Provenance,
    contents: Contents | None = None,
    *,
    format: str | None = None,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> tuple[str, ...]:
    """Write `events` and `contents` to `target`, and return warnings.

    `format` is a name in `EXPORT_FORMATS`; by default the suffix decides. `options` hold the lab's
    vocabulary, by which the source's arousals are known.
    """
    target, contents = Path(target), contents or Contents()
    chosen = choose_format(target, format, contents.signals)
    job = ExportJob(
        target=target,
        recording=recording,
        events=_prepared(events, target, contents.deidentify),
        carried=_carried(contents, target),
        provenance=replace(
            provenance,
            clinician=" ".join(printable(provenance.clinician).split()),
            model=provenance.model and " ".join(printable(provenance.model).split()),
            simulated=provenance.simulated or recording.simulated,
        ),
        contents=contents,
        options=options or ReadOptions(),
        progress=progress,
    )
    if outside := sum(not 0 <= event.onset <= recording.duration for event in job.events):
        job.warnings.append(f"Exported, though outside the recording: {counted(outside, 'event')}.")
    with naming(target):
        recording.verify()
        check_target(target, recording, contents.signals)
        description = bids_description(job) if chosen.name == "bids" else None
        _write(chosen, job)
        if description:
            write_atomically(*description)
    return tuple(job.warnings)


def _write(chosen: ExportFormat, job: ExportJob) -> None:
    with atomic_path(job.target) as scratch:
        try:
            _WRITERS[chosen.name](scratch, job)
            verify_scoring(scratch, job, as_edf=chosen.signals)
            if job.contents.signals:
                check_same_night(job.target, scratch)
        except FileError as error:
            if error.path != scratch:
                raise
            cause = f"the export could not be read back, so it was not saved: {error.cause}"
            raise FileError(job.target, cause) from None
        finally:
            # Windows neither renames nor removes a file that is open.
            let_go_of(scratch)
        job.progress(1.0, "Saving")


def choose_format(target: Path, name: str | None, signals: bool) -> ExportFormat:
    suffix = target.suffix.lower()
    wanted = name or _OTHER_SUFFIXES.get(suffix)
    matching = (f for f in EXPORT_FORMATS if (f.name == wanted if wanted else f.suffix == suffix))
    if (chosen := next(matching, None)) is None:
        known = ", ".join(
            f"{f.name if name else f.suffix} ({f.description})" for f in EXPORT_FORMATS
        )
        what = f"there is no format named {name!r}" if name else "its ending names no format"
        raise FileError(target, f"{what}. Use one of {known}")
    if signals and not chosen.signals:
        raise FileError(target, f"{chosen.description} cannot hold signals. Use .edf or .bdf")
    return chosen


def _prepared(events: Iterable[Event], target: Path, deidentify: bool) -> tuple[Event, ...]:
    prepared = []
    for event in events:
        if not math.isfinite(event.end) or event.end < event.onset:
            raise FileError(target, f"the event at {event.onset:g} s has no valid time or duration")
        prepared.append(
            replace(
                event,
                label=event_label(replace(event, label="") if deidentify else event),
                cause=event.cause if event.kind is Kind.AROUSAL else None,
                note="" if deidentify else printable(event.note),
            )
        )
    return tuple(sorted(prepared, key=lambda event: event.onset))


def _carried(contents: Contents, target: Path) -> tuple[Event, ...]:
    events = list(contents.carried)
    if contents.deidentify:
        events = [replace(e, label=text, note="") for e in events if (text := anonymous_label(e))]
    prepared = _prepared(events, target, deidentify=False)
    in_order = sorted(events, key=lambda event: event.onset)
    return tuple(
        replace(event, label=table_label(original))
        for event, original in zip(prepared, in_order, strict=True)
    )

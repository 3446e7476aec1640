"""Writes a scoring to a file: atomically, read back, and never over a source."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sleepreview.domain import (
    Event,
    FileError,
    Hypnogram,
    Kind,
    Progress,
    Provenance,
    Recording,
    naming,
    no_progress,
)
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import event_label, printable
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.export.edf import write_edf_plus
from sleepreview.formats.export.job import SOFTWARE, ExportJob
from sleepreview.formats.export.nsrr import write_nsrr
from sleepreview.formats.export.tables import bids_description, write_bids, write_csv
from sleepreview.formats.export.verify import verify_scoring
from sleepreview.formats.export.wfdb import write_wfdb
from sleepreview.formats.recordings import is_recording
from sleepreview.formats.sidecars import find_scorings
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
_OUR_TITLES = b"clinician,mode,model,weights,threshold,simulated,software"


def export_scoring(
    target: Path | str,
    recording: Recording,
    events: Iterable[Event],
    provenance: Provenance,
    *,
    hypnogram: Hypnogram | None = None,
    signals: bool = False,
    deidentify: bool = False,
    format: str | None = None,
    vocabulary: Path | None = None,
    progress: Progress = no_progress,
) -> tuple[str, ...]:
    """Returns warnings. `format` is a name in `EXPORT_FORMATS`; by default the suffix decides.

    `vocabulary` is the lab's: a copy with signals drops the arousals that it finds in the source.
    """
    target = Path(target)
    chosen = _choose_format(target, format, signals)
    job = ExportJob(
        target=target,
        recording=recording,
        events=_prepared(events, target, deidentify),
        provenance=replace(
            provenance,
            clinician=" ".join(printable(provenance.clinician).split()),
            model=provenance.model and " ".join(printable(provenance.model).split()),
            simulated=provenance.simulated or recording.simulated,
        ),
        hypnogram=hypnogram,
        signals=signals,
        deidentify=deidentify,
        vocabulary=vocabulary,
        progress=progress,
    )
    if outside := sum(not 0 <= event.onset <= recording.duration for event in job.events):
        job.warnings.append(f"Exported, though outside the recording: {counted(outside, 'event')}.")
    with naming(target):
        _protect_sources(target, recording)
        description = bids_description(job) if chosen.name == "bids" else None
        _write(chosen, job)
        if description:
            write_atomically(*description)
    return tuple(job.warnings)


def _write(chosen: ExportFormat, job: ExportJob) -> None:
    with atomic_path(job.target) as scratch:
        try:
            _WRITERS[chosen.name](scratch, job)
            verify_scoring(scratch, job)
        except FileError as error:
            if error.path != scratch:
                raise
            cause = f"the export could not be read back, so it was not saved: {error.cause}"
            raise FileError(job.target, cause) from None
        job.progress(1.0, "Saving")


def _choose_format(target: Path, name: str | None, signals: bool) -> ExportFormat:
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


def _protect_sources(target: Path, recording: Recording) -> None:
    if not target.exists():
        return

    def among(paths: Iterable[Path]) -> bool:
        return any(path.exists() and target.samefile(path) for path in paths)

    if among((recording.path, *recording.files)):
        raise FileError(target, "this is the source recording, which is never overwritten")
    head = OpenFile(target).head(1024)
    if SOFTWARE.encode() in head or _OUR_TITLES in head.replace(b"\t", b","):
        return
    if is_recording(target):
        raise FileError(target, "this is a recording, which is never overwritten. Use another name")
    if among(find_scorings(recording)):
        raise FileError(
            target,
            "this is a scoring of the night that was made elsewhere, and sources are never "
            "overwritten. Use another name",
        )

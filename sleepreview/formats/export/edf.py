"""Export as EDF+ or BDF+: annotations alone, or in a copy of the recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepreview.formats.decoding.samples import Digital
from sleepreview.formats.edf.file import Annotation, EdfFile
from sleepreview.formats.edf.header import Header
from sleepreview.formats.edf.joined import edf_parts
from sleepreview.formats.edf.recording import open_edf
from sleepreview.formats.edf.writer import TICKS, annotation_signal, in_records, spread, write_edf
from sleepreview.formats.export.annotations import annotations_of
from sleepreview.formats.export.fitting import Fit, fit_signals
from sleepreview.formats.export.identity import (
    patient_field,
    recording_field,
    remark_field,
    reserved_field,
    start_day,
)
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.export.records import Records, records_of
from sleepreview.formats.export.verify import require


def write_edf_plus(path: Path, job: ExportJob, width: int) -> None:
    annotations = annotations_of(job)
    clock = job.recording.clock
    origin = 0 if clock is None else clock.microsecond * (TICKS // 10**6)
    if job.contents.signals:
        _write_copy(path, job, _empty_header(job, width), annotations, origin)
    else:
        placed, room = in_records(annotations, origin)
        signals = (annotation_signal(width, room, reserved_field(job)),)
        header = replace(_empty_header(job, width), records=len(placed), signals=signals)
        with path.open("wb") as file:
            write_edf(file, header, [origin] * len(placed), placed, [])
    found = EdfFile(path).annotations()[0]
    require(
        len(found) == len(annotations) and all(map(_same, found, annotations)), "annotations", job
    )


def _empty_header(job: ExportJob, width: int) -> Header:
    original = next((part.source.edf.header for part in edf_parts(job.recording)), None)
    day = start_day(job)
    return Header(
        width=width,
        patient=patient_field(job, original),
        identification=recording_field(job, day, original),
        day=day,
        clock=job.recording.clock,
        discontinuous=False,
        records=0,
        record_seconds=0.0,
        signals=(),
        remark=remark_field(job),
    )


def _write_copy(
    path: Path, job: ExportJob, header: Header, annotations: Sequence[Annotation], origin: int
) -> None:
    records = records_of(job)
    fits = fit_signals(records, header.width, job)
    placed, room = spread(annotations, records.onsets, origin)
    signals = [fit.signal for fit in fits]
    if job.deidentify:
        # A sensor's description may hold a serial number.
        signals = [replace(signal, transducer="") for signal in signals]
    header = replace(
        header,
        discontinuous=records.has_gaps,
        records=len(records.onsets),
        record_seconds=records.seconds,
        signals=(*signals, annotation_signal(header.width, room, reserved_field(job))),
    )
    if records.has_gaps:
        job.warnings.append(
            "The recording has gaps, so the copy is EDF+D. Some programs refuse such a file, and "
            "others close its gaps, which shifts later events."
        )
    with path.open("wb") as file:
        batches = (batch for _, batch in _converted(records, fits, job, 0.0, "Writing the signals"))
        write_edf(file, header, [onset + origin for onset in records.onsets], placed, batches)
    _verify_copy(path, job, header, records, fits)


def _converted(
    records: Records, fits: Sequence[Fit], job: ExportJob, done: float, doing: str
) -> Iterator[tuple[int, list[Digital]]]:
    for first, last in records.batches():
        job.progress(done + first / len(records.onsets) / 2, doing)
        values = records.read(first, last)
        yield first, [fit.digital(stored) for fit, stored in zip(fits, values, strict=True)]


def _verify_copy(
    path: Path, job: ExportJob, header: Header, records: Records, fits: Sequence[Fit]
) -> None:
    copy, source = open_edf(path), job.recording
    written = EdfFile(path)
    require(written.header.signals == header.signals and not written.header.warnings, "header", job)
    rates = [[channel.rate for channel in each.channels] for each in (copy, source)]
    require(np.allclose(rates[0], rates[1], rtol=1e-5), "sampling rates", job)
    slack = records.seconds * (1 + len(source.gaps)) + 1e-5 * source.duration
    require(abs(copy.duration - source.duration) <= slack, "length", job)
    require((copy.gaps - source.gaps).seconds <= 1e-3 + 1e-5 * source.duration, "gaps", job)
    require((source.gaps - copy.gaps).seconds <= slack, "gaps", job)
    for first, batch in _converted(records, fits, job, 0.5, "Checking the copy"):
        found = written.digital(first, first + len(batch[0]))
        require(all(map(np.array_equal, found, batch)), "samples", job)


def _same(found: Annotation, meant: Annotation) -> bool:
    return (
        found.text == meant.text
        and abs(found.onset - meant.onset) < 1e-5
        and (found.duration is None) == (meant.duration is None)
        and abs((found.duration or 0) - (meant.duration or 0)) < 1e-5
    )

"""The annotations of an EDF+ or BDF+ file, as marks."""

from collections.abc import Iterable
from dataclasses import replace

from sleepreview.domain import Recording
from sleepreview.formats.annotations.clock import shift_to_recording
from sleepreview.formats.annotations.labels import parse_text
from sleepreview.formats.annotations.provenance import edf_provenance
from sleepreview.formats.annotations.reading import ParserState, RawEntry, RawScoring
from sleepreview.formats.edf.file import Annotation, EdfFile
from sleepreview.formats.edf.joined import edf_parts
from sleepreview.formats.through_mne import MneSource


def read_edf_marks(edf: EdfFile, reading: ParserState) -> RawScoring:
    """The marks of another file than the recording, moved to match its start."""
    annotations, warnings = edf.annotations()
    header = edf.header
    reading.warnings += [*header.warnings, *warnings]
    shift = shift_to_recording(*edf.start, reading) if annotations else 0.0
    length = header.records * header.record_seconds
    whole = header.ordinary_signals and not header.discontinuous and not reading.recording
    provenance = edf_provenance(header)
    if provenance and provenance.stretch:
        start, end = provenance.stretch
        provenance = replace(provenance, stretch=(start + shift, end + shift))
    return RawScoring(
        _marks(annotations, shift),
        length if whole and 0 < length < 1e7 else None,
        patient=header.named,
        provenance=provenance,
    )


def read_own_marks(recording: Recording, reading: ParserState) -> RawScoring:
    if isinstance(recording.source, MneSource):
        return recording.source.track
    annotations, warnings = own_annotations(recording)
    reading.warnings += warnings
    headers = [part.source.edf.header for part in edf_parts(recording)]
    provenance = edf_provenance(headers[0]) if headers else None
    return RawScoring(_marks(annotations, 0.0), patient=recording.patient, provenance=provenance)


def own_annotations(recording: Recording) -> tuple[list[Annotation], list[str]]:
    """The annotations in a recording's own files as they stand, and warnings."""
    if isinstance(recording.source, MneSource):
        return [Annotation(m.onset, m.duration, m.label) for m in recording.source.track.marks], []
    annotations: list[Annotation] = []
    warnings: list[str] = []
    for part in edf_parts(recording):
        found, remarks = part.source.edf.annotations()
        annotations += (replace(a, onset=round(a.onset + part.onset, 7)) for a in found)
        warnings += remarks
    return annotations, warnings


def _marks(annotations: Iterable[Annotation], shift: float) -> list[RawEntry]:
    return [parse_text(round(a.onset + shift, 7), a.duration, a.text) for a in annotations]

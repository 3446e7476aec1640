"""The annotations of an EDF+ or BDF+ file, as marks."""

from sleepreview.formats.annotations.clock import shift_to_recording
from sleepreview.formats.annotations.labels import parse_text
from sleepreview.formats.annotations.reading import ParserState, RawScoring
from sleepreview.formats.edf.file import EdfFile
from sleepreview.formats.edf.recording import EdfSource


def read_edf_marks(edf: EdfFile, reading: ParserState) -> RawScoring:
    annotations, warnings = edf.annotations()
    header = edf.header
    source = reading.recording.source if reading.recording else None
    is_own = isinstance(source, EdfSource) and source.edf is edf
    reading.warnings += warnings if is_own else [*header.warnings, *warnings]
    shift = shift_to_recording(*edf.start, reading) if annotations and not is_own else 0.0
    marks = [parse_text(round(a.onset + shift, 7), a.duration, a.text) for a in annotations]
    length = header.records * header.record_seconds
    whole = header.ordinary_signals and not header.discontinuous and not reading.recording
    return RawScoring(marks, length if whole and 0 < length < 1e7 else None)

"""Tells the kinds of recording apart, by content."""

import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path

from sleepreview.domain import FileError, Recording, Spans
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.text import looks_like_text, read_text
from sleepreview.formats.edf import joined
from sleepreview.formats.edf.file import EdfFile
from sleepreview.formats.edf.header import is_edf
from sleepreview.formats.edf.joined import study_parts
from sleepreview.formats.edf.recording import NO_SIGNALS, open_edf
from sleepreview.formats.sniff import HEAD, looks_like_scoring
from sleepreview.formats.through_mne import mne_format, open_with_mne
from sleepreview.formats.wfdb.header import is_header
from sleepreview.formats.wfdb.recording import open_wfdb

RECORDING_SUFFIXES = (
    ".edf", ".bdf", ".rec", ".hea", ".vhdr", ".fif", ".fif.gz", ".set", ".eeg", ".data",
)  # fmt: skip
"""For a file dialog's filter. Files are told apart by content."""

ONE_OF_SEVERAL = "This file is one part of a study"
# A data file that is opened by mistake stands for the file that describes it.
_DESCRIBED_BY = {
    ".dat": (".hea", ".vhdr"),
    ".mat": (".hea",),
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".head": (".data",),
}


@dataclass(frozen=True)
class Address:
    """How a recording is opened again, later or in another process.

    With `stamps`, it is refused if its files are no longer the same.
    """

    path: Path
    join: bool = False
    stamps: tuple[object, ...] = ()
    sleep: Spans = field(default_factory=Spans)

    @classmethod
    def of(cls, recording: Recording) -> "Address":
        return cls(recording.path, recording.joined, _stamps(recording), recording.sleep)

    def open(self) -> Recording:
        recording = open_recording(self.path, join=self.join)
        if self.stamps and _stamps(recording) != self.stamps:
            raise FileError(self.path, "the file has been replaced since it was opened")
        return replace(recording, sleep=self.sleep)


def _stamps(recording: Recording) -> tuple[object, ...]:
    return tuple(file.identity for file in recording.held)


def open_recording(path: Path | str, *, join: bool = False) -> Recording:
    """Read the header; samples are read on demand. A WFDB record may be named without `.hea`.

    `join` takes in the other parts of a study that was exported as several EDF files.
    """
    path = main_file(Path(path))
    kind = recording_format(path)
    if kind == "EDF":
        return _open_study(open_edf(path), join)
    if kind == "WFDB":
        return open_wfdb(path)
    if kind:
        return open_with_mne(path, kind)
    if not OpenFile(path).size:
        raise FileError(path, "the file is empty")
    if looks_like_scoring(path):
        raise FileError(path, NO_SIGNALS)
    raise FileError(
        path,
        "this is not a recording that SleepReview reads (EDF, BDF, WFDB, BrainVision, FIF, EEGLAB, "
        "Nihon Kohden or Nicolet). Most PSG systems can export a night as EDF+",
    )


def _open_study(recording: Recording, join: bool) -> Recording:
    parts, lacking = study_parts(recording)
    if join:
        study = joined.join(parts) if len(parts) > 1 else recording
        return replace(study, warnings=(*study.warnings, *lacking))
    if len(parts) == 1:
        return recording
    warning = (
        f"{ONE_OF_SEVERAL}: part {parts.index(recording) + 1} of {len(parts)}. Only this part is "
        "read, so a scoring of the whole study will not fit it. --join opens all as one night."
    )
    return replace(recording, warnings=(*recording.warnings, warning))


def is_part(recording: Recording) -> bool:
    """Whether it is one file of a study of several, and was opened by itself."""
    return any(warning.startswith(ONE_OF_SEVERAL) for warning in recording.warnings)


def is_recording(path: Path) -> bool:
    """True for one file of each recording that has signals. Reads headers only."""
    try:
        kind = recording_format(path)
        return bool(EdfFile(path).header.ordinary_signals) if kind == "EDF" else kind is not None
    except FileError:
        return False


def main_file(path: Path) -> Path:
    with contextlib.suppress(OSError, ValueError):
        if not path.is_file():
            header = path.with_name(path.name + ".hea")
            return header if header.is_file() else path
        for suffix in _DESCRIBED_BY.get(path.suffix.lower(), ()):
            if path.with_suffix(suffix).is_file() and not recording_format(path):
                return path.with_suffix(suffix)
    return path


def recording_format(path: Path) -> str | None:
    file = OpenFile(path)
    head = file.head(HEAD)
    if is_edf(head):
        return "EDF"
    if kind := mne_format(path, head):
        return kind
    if 0 < file.size <= limits.MAX_HEADER_BYTES and looks_like_text(head):
        with contextlib.suppress(FileError):
            if path.suffix.lower() == ".hea" or is_header(read_text(path)):
                return "WFDB"
    return None

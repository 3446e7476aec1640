"""BrainVision, FIF, EEGLAB, Nihon Kohden and Nicolet recordings, read by MNE."""

import contextlib
import re
import threading
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepreview.domain import Channel, FileError, Recording, Samples, Spans
from sleepreview.domain.errors import describe_os_error
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.reading import RawEntry, RawScoring
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.channels import tidy_unit, unique_labels
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.samples import Scale

_READERS = {
    "BrainVision": "read_raw_brainvision",
    "FIF": "read_raw_fif",
    "EEGLAB": "read_raw_eeglab",
    "Nihon Kohden": "read_raw_nihon",
    "Nicolet": "read_raw_nicolet",
}
_COMPANIONS = {
    "BrainVision": (".vmrk",),
    "Nihon Kohden": (".21E", ".PNT", ".LOG"),
    "Nicolet": (".head",),
}
_VOLTS = 107  # FIFF_UNIT_V
_KEPT_VALUES = 2**22
_SKIP = "BAD_ACQ_SKIP"
_BREAK = re.compile(r"New Segment|boundary|EDGE", re.IGNORECASE)


def mne_format(path: Path, head: bytes) -> str | None:
    """EEGLAB and Nicolet files have no signature of their own, so their names count too."""
    name = path.name.lower()
    if re.match(rb"(\xef\xbb\xbf)?Brain ?Vision.{0,40} Header File", head):
        return "BrainVision"
    if head.startswith(b"\0\0\0\x64\0\0\0\x1f") or name.endswith(".fif.gz"):
        return "FIF"
    if name.endswith(".eeg") and re.match(rb"(EEG-\d{4}|QI-403|DAE-2100).{0,4} V0", head):
        return "Nihon Kohden"
    if name.endswith(".set") and head.startswith(b"MATLAB"):
        return "EEGLAB"
    if name.endswith(".data") and path.with_suffix(".head").is_file():
        return "Nicolet"
    return None


class MneSource:
    def __init__(self, raw: Any, path: Path, kind: str) -> None:
        self.raw, self._path, self._kind = raw, path, kind
        self.rate = float(raw.info["sfreq"])
        self.gaps = Spans(
            (m.onset, m.onset + (m.duration or 0)) for m in self._marks() if m.label == _SKIP
        )
        described = raw.info["chs"]
        self._factors = [1e6 if channel["unit"] == _VOLTS else 1.0 for channel in described]
        steps = (
            abs(c["cal"] * c["range"]) * f for c, f in zip(described, self._factors, strict=True)
        )
        self.scales = [Scale(step if 1e-20 < step < 1e20 else 1.0, 0.0, 0, 0) for step in steps]
        files = {file.resolve(): file for file in (path, *self.data_files)}
        self.held = tuple(OpenFile(file).held() for file in files.values())
        self._lock = threading.Lock()
        self._kept: tuple[int, int, NDArray[np.float64]] | None = None

    def read(self, channel: int, first: int, last: int) -> Samples:
        with np.errstate(over="ignore"):
            samples = self._physical(channel, first, last).astype(np.float32)
        samples[np.isinf(samples)] = np.nan
        return samples

    def stored(self, channel: int, first: int, last: int) -> NDArray[np.float64]:
        """Values on the channel's `scales` entry, NaN where there are none."""
        return self._physical(channel, first, last) / self.scales[channel].step

    @property
    def track(self) -> RawScoring:
        marks = [m for m in self._marks() if m.label != _SKIP and not m.label.startswith("New Seg")]
        return RawScoring(marks, self.raw.n_times / self.rate)

    @property
    def breaks(self) -> list[float]:
        """Where the file joins pieces without saying how much time lies between them."""
        found = [m.onset for m in self._marks() if m.onset > 0 and _BREAK.match(m.label)]
        header = getattr(self.raw, "_raw_extras", [{}])[0].get("header", {})
        blocks = [b for control in header.get("controlblocks", []) for b in control["datablocks"]]
        return found + list(np.cumsum([block["n_samples"] / self.rate for block in blocks[:-1]]))

    @property
    def data_files(self) -> list[Path]:
        return [Path(name) for name in self.raw.filenames if name] or [self._path]

    @property
    def content(self) -> list[OpenFile | bytes]:
        """What the small header files say, without the file names in them, and the data files."""
        described: list[bytes] = []
        if self._kind in ("BrainVision", "Nicolet"):
            header = self._path.with_suffix(".head") if self._kind == "Nicolet" else self._path
            text = OpenFile(header).head(limits.MAX_HEADER_BYTES)
            described = [re.sub(rb"(?im)^(Data|Marker)File=.*$", b"", text)]
        own = [self._path] if self._kind == "EEGLAB" else []
        files = {path.resolve(): path for path in own + self.data_files}
        return [*described, *map(OpenFile, files.values())]

    def _marks(self) -> list[RawEntry]:
        notes = self.raw.annotations
        return [
            RawEntry(
                round(float(onset) - self.raw.first_time, 7),
                float(duration) if duration > 1.01 / self.rate else None,
                re.sub(r"^(Comment|Stimulus)/", "", str(text)),
            )
            for onset, duration, text in zip(
                notes.onset, notes.duration, notes.description, strict=True
            )
        ]

    def _physical(self, channel: int, first: int, last: int) -> NDArray[np.float64]:
        with self._lock, _through_mne(self._path, self._kind):
            if (last - first) * len(self._factors) > _KEPT_VALUES:
                row = self.raw.get_data([channel], first, last, verbose="error")[0]
            else:
                # MNE reads every channel to give one, and the next call is for the next channel.
                if not self._kept or self._kept[:2] != (first, last):
                    every = list(range(len(self._factors)))
                    self._kept = first, last, self.raw.get_data(every, first, last, verbose="error")
                row = self._kept[2][channel]
            values: NDArray[np.float64] = (
                np.real(row).reshape(last - first) * self._factors[channel]
            )
        # MNE opens the files by name for each read.
        for file in self.held:
            file.verify()
        for start, end in self.gaps.within(first / self.rate, last / self.rate):
            values[round(start * self.rate) - first : round(end * self.rate) - first] = np.nan
        return values


def open_with_mne(path: Path, kind: str) -> Recording:
    import mne

    extra = {"ch_type": "eeg"} if kind == "Nicolet" else {}
    with _through_mne(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = getattr(mne.io, _READERS[kind])(path, verbose="error", **extra)
        source = MneSource(raw, path, kind)
    if not 0 < source.rate <= limits.MAX_RATE:
        raise FileError(path, f"its sampling rate, {source.rate:g} Hz, cannot be right")
    limits.check(path, "signals", len(raw.ch_names), limits.MAX_CHANNELS)
    limits.check_length(path, raw.n_times / source.rate)
    count = _readable(source, path)
    labels, notes = unique_labels(raw.ch_names)
    if count < raw.n_times:
        notes.append(
            f"The file is truncated: it holds {count / source.rate:,g} s of the "
            f"{raw.n_times / source.rate:,g} s in its header. The rest is missing."
        )
    if breaks := source.breaks:
        notes.append(
            f"The file has {counted(len(breaks), 'break')}, the first at {breaks[0]:g} s, whose "
            "length is not read. Its own marks line up with the signals, but clock times after "
            "a break, and scorings that use them, are shifted. An EDF+ export would keep the gaps."
        )
    if kind == "Nihon Kohden" and not path.with_suffix(".21E").is_file():
        notes.append("No .21E file lies beside it, so the channels have the amplifier's own names.")
    start = _start(raw)
    companions = (path.with_suffix(s) for u in _COMPANIONS.get(kind, ()) for s in (u, u.lower()))
    files = [path, *source.data_files, *(file for file in companions if file.is_file())]
    return Recording(
        path=path,
        channels=tuple(
            Channel(label, source.rate, _unit(raw, i)) for i, label in enumerate(labels)
        ),
        duration=count / source.rate,
        source=source,
        files=tuple({file.resolve(): file for file in files}.values()),
        start=start,
        clock=start.time() if start else None,
        gaps=source.gaps.within(0, count / source.rate),
        warnings=tuple(notes),
        held=source.held,
    )


@contextlib.contextmanager
def _through_mne(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # MNE answers a damaged file with any exception at all.
        cause = str(error).strip().split("\n")[0][:200] or type(error).__name__
        if kind == "EEGLAB" and re.search("pymatreader|h5py|v7.3", str(error)):
            cause = "it was saved as MATLAB 7.3, which needs the Python package pymatreader"
        if isinstance(error, OSError) and error.filename:
            cause = f"{Path(error.filename).name}: {describe_os_error(error)}"
        raise FileError(path, f"it cannot be read as a {kind} recording ({cause})") from error


def _readable(source: MneSource, path: Path) -> int:
    """How many samples are really there. MNE trusts the header until it reads them."""
    good, bad = 0, int(source.raw.n_times) + 1
    attempt = bad - 1
    while attempt > good:
        try:
            source.read(0, attempt - 1, attempt)
            good = attempt
        except FileError:
            bad = attempt
        attempt = (good + bad) // 2
    if not good:
        raise FileError(path, "it holds no samples that can be read")
    return good


def _unit(raw: Any, index: int) -> str:
    if raw.info["chs"][index]["unit"] == _VOLTS:
        return "uV"
    original = tidy_unit((getattr(raw, "_orig_units", None) or {}).get(raw.ch_names[index], ""))
    # MNE scales a prefixed unit to its base without saying so; those stay unnamed.
    return original if original in ("%", "C", "°C", "bpm") else ""


def _start(raw: Any) -> datetime | None:
    # MNE labels the recorder's wall clock as UTC.
    measured: datetime | None = raw.info["meas_date"]
    if measured is None or not 1900 < measured.year < 3000:
        return None
    return measured.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time))

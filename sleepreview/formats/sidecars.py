"""Finds the scoring files that belong to a recording, and not those of other nights."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from sleepreview.domain import FileError, Recording
from sleepreview.formats.annotations.datetimes import parse_moment, seconds_of
from sleepreview.formats.decoding.limits import DAY
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.text import decode_head
from sleepreview.formats.domino import header_keys
from sleepreview.formats.edf.joined import study_name
from sleepreview.formats.recordings import RECORDING_SUFFIXES, is_recording
from sleepreview.formats.sniff import is_own_export, looks_like_scoring

_SIGNAL_ENDING = re.compile(r"([-_. ](psg|eeg|ieeg|raw|signals?))+$|\[\d+\]$")
_SCORING_WORDS = re.compile(
    r"hypno|stag|event|arousal|annot|scor|profil|marker|sleep|schlaf|export|nsrr|profusion"
)
_SUBFOLDERS = re.compile(r"analysedaten|analysis ?data|annotations?|scorings?|events|hypnograms?")
# After a night's name, these name another: night_2, sub-1_run-2, p1_night2.
_ANOTHER_NIGHT = re.compile(r"^[\W_]+\d|_(run|ses|task|acq)-|(night|nacht|nuit|visit)[-_ ]?\d")
_MOST_LOOKS = 300


def find_scorings(recording: Recording, *, own_exports: bool = False) -> list[Path]:
    """Those named after the recording and, if it is alone in its folder, those named generally."""
    folder, name = recording.path.parent, _night(recording.path.with_stem(study_name(recording)))
    own = {file.name for file in (recording.path, *recording.files)}
    entries = [path for path in _listing(folder) if path.name not in own]
    others = [
        p for p in entries if p.name.lower().endswith(RECORDING_SUFFIXES) and _night(p) != name
    ]
    rivals = [_night(p) for p in others if _begins(_night(p), name) and is_recording(p)]
    alone = not any(is_recording(other) and not is_own_export(other) for other in others)
    for subfolder in (*_subfolders(folder), *_mirrored(folder.absolute())):
        entries += _listing(subfolder)
    found = [
        path
        for path in entries
        if (_named_after(path, name) and not any(_named_after(path, rival) for rival in rivals))
        or (alone and _named_generally(path, recording))
    ]
    # A model's proposals are nobody's scoring.
    found = [path for path in found if not path.name.endswith(".candidates.csv")]
    found = [path for path in found[:_MOST_LOOKS] if looks_like_scoring(path)]
    return found if own_exports else [path for path in found if not is_own_export(path)]


def domino_tracks(folder: Path) -> list[Path]:
    """The tracks of one night in a folder, or in its Analysedaten. Nothing for a file."""
    files = (file for inner in (folder, *_subfolders(folder)) for file in _listing(inner))
    starts = {file: _domino_start(file) for file in files if file.suffix.lower() == ".txt"}
    tracks = [f for f, start in starts.items() if start is not None and looks_like_scoring(f)]
    times = [starts[track] or 0.0 for track in tracks]
    if any(_hours_apart(start, times[0]) > 1 / 60 for start in times):
        raise FileError(folder, "its DOMINO tracks start at different times. Open them one by one")
    return tracks


def _subfolders(folder: Path) -> Iterator[Path]:
    for path in _listing(folder):
        if path.name.lower() == "psg":  # CPS has <id>/PSG/Analysedaten.
            yield from (p for p in _listing(path) if p.name.lower() == "analysedaten")
        elif _SUBFOLDERS.fullmatch(path.name.lower()):
            yield path


def _hours_apart(first: float, second: float) -> float:
    return abs((first - second + DAY / 2) % DAY - DAY / 2) / 3600


def _listing(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(folder / entry.name for entry in entries if entry.name[0] not in ".~")
    except (OSError, ValueError):
        return []


def _night(path: Path) -> str:
    stem = Path(path.name.lower().removesuffix(".gz")).stem
    return _SIGNAL_ENDING.sub("", stem) or stem


def _begins(text: str, name: str) -> bool:
    return text.startswith(name) and not text[len(name) :][:1].isalnum()


def _named_after(path: Path, name: str) -> bool:
    text = path.name.lower()
    # Sleep-EDF pairs SC4001E0-PSG.edf with SC4001EC-Hypnogram.edf: the last letter is the scorer.
    if re.fullmatch(r"s[ct]\d{4}[a-z]0", name) and re.match(rf"{name[:7]}\w-hypnogram", text):
        return True
    if _begins(text, name):
        return not _ANOTHER_NIGHT.search(text[len(name) :])
    before = Path(text).stem.removesuffix(name)
    ends_with_name = before != Path(text).stem and not before[-1:].isalnum()
    return ends_with_name and (bool(_SCORING_WORDS.search(before)) or before.endswith(" - "))


def _named_generally(path: Path, recording: Recording) -> bool:
    """True for "hypnogram.csv" or a DOMINO track; a name with a number is some night's own."""
    if path.suffix.lower() == ".txt" and (start := _domino_start(path)) is not None:
        if recording.clock is None or path.parent != recording.path.parent:
            return True
        return _hours_apart(start, seconds_of(recording.clock)) < 2
    words = re.findall(r"[^\W_]+", path.stem.lower())
    return bool(words) and all(_SCORING_WORDS.match(word) and word.isalpha() for word in words)


def _domino_start(path: Path) -> float | None:
    try:
        keys = header_keys(decode_head(OpenFile(path).head(1024)).splitlines())
    except FileError:
        return None
    start = parse_moment(keys.get("start time", "")) if "signal id" in keys else None
    return start.seconds if start else None


def _mirrored(folder: Path) -> Iterator[Path]:
    """NSRR keeps edfs/<visit>/ and annotations-events-nsrr/<visit>/ side by side."""
    for parent in [folder, *folder.parents][:3]:
        if parent.name.lower() == "edfs":
            for sibling in _listing(parent.parent):
                if sibling.name.lower().startswith("annotations"):
                    yield sibling / folder.relative_to(parent)

"""Finds the nights in the files and folders that a user names. Nothing else walks a folder."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sleepreview.domain import AmbiguousError, FileError, SleepReviewError, naming
from sleepreview.formats.edf.joined import study_name
from sleepreview.formats.recordings import is_recording, open_recording
from sleepreview.formats.scorings import read_scoring

# A file with one of these endings that cannot be read is reported, not passed over.
_RECORDING_SUFFIXES = frozenset({".edf", ".bdf", ".rec", ".hea"})
# What systems keep for themselves: snapshots, waste bins, and copies that are still under way.
_SYSTEM_PREFIXES = (".", "$", "~", "@", "#recycle", "#snapshot", "system volume information")
_SYSTEM_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp", "~")
_SYSTEM_NAMES = frozenset({"recycler", "lost+found", "__macosx"})


@dataclass(frozen=True)
class Found:
    """`name` is the night's place below the folder that was named, without its ending."""

    path: Path
    name: Path
    error: FileError | None = None


def find_nights(paths: Sequence[Path], *, join: bool = False) -> list[Found]:
    """Each night once, in order. Folders are searched to any depth. Raises if there is none.

    With `join`, the parts of a study are one night, under its first part's path.
    """
    seen: set[str] = set()
    nights = []
    for given in paths:
        path = given.absolute()
        inside = _search(path, path, seen) if path.is_dir() else [Found(path, Path(path.stem))]
        for night in inside:
            if night.error or _is_new(night.path, seen):
                nights.append(_whole_study(night, seen) if join else night)
    if not nights:
        raise SleepReviewError(f"{', '.join(map(str, paths))}: no recordings were found there.")
    return nights


def _whole_study(night: Found, seen: set[str]) -> Found:
    try:
        with open_recording(night.path, join=True) as study:
            seen.update(map(os.path.realpath, study.files))
    except FileError:
        return night
    return Found(study.path, night.name.with_name(study_name(study))) if study.joined else night


def _search(folder: Path, root: Path, seen: set[str]) -> Iterator[Found]:
    if not _is_new(folder, seen):
        return
    try:
        with naming(folder):
            children = [(p, p.is_dir()) for p in folder.iterdir() if not _is_the_systems(p.name)]
    except FileError as error:
        yield Found(folder, folder.relative_to(root), error)
        return
    for path, is_folder in sorted(children):
        if is_folder:
            yield from _search(path, root, seen)
        elif is_recording(path) or _is_damaged_recording(path):
            yield Found(path, path.relative_to(root).with_suffix(""))


def _is_the_systems(name: str) -> bool:
    name = name.lower()
    hidden = name.startswith(_SYSTEM_PREFIXES) or name.endswith(_SYSTEM_SUFFIXES)
    return hidden or name in _SYSTEM_NAMES


def _is_new(path: Path, seen: set[str]) -> bool:
    # By real path, so that a link neither repeats a night nor leads in a circle.
    real, before = os.path.realpath(path), len(seen)
    seen.add(real)
    return len(seen) > before


def _is_damaged_recording(path: Path) -> bool:
    if path.suffix.lower() not in _RECORDING_SUFFIXES:
        return False
    try:
        read_scoring(path)
    except AmbiguousError:
        return False
    except FileError:
        return True
    return False

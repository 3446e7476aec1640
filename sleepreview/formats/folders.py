"""Finds the nights in the files and folders that a user names."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sleepreview.domain import FileError, SleepReviewError, naming
from sleepreview.formats import is_recording, read_scoring

# A file with one of these endings that cannot be read is reported, not passed over.
_RECORDING_SUFFIXES = frozenset({".edf", ".bdf", ".rec", ".hea"})


@dataclass(frozen=True)
class Found:
    """`name` is the night's place below the folder that was named, without its ending."""

    path: Path
    name: Path
    error: FileError | None = None


def find_nights(paths: Sequence[Path]) -> list[Found]:
    """Each night once, in order. Folders are searched to any depth."""
    seen: set[str] = set()
    nights = []
    for given in paths:
        path = given.absolute()
        inside = _search(path, path, seen) if path.is_dir() else [Found(path, Path(path.stem))]
        nights += [night for night in inside if night.error or _is_new(night.path, seen)]
    if not nights:
        raise SleepReviewError(f"{', '.join(map(str, paths))}: no recordings were found there.")
    return nights


def _search(folder: Path, root: Path, seen: set[str]) -> Iterator[Found]:
    if not _is_new(folder, seen):
        return
    try:
        with naming(folder):
            children = [(p, p.is_dir()) for p in folder.iterdir() if not p.name.startswith(".")]
    except FileError as error:
        yield Found(folder, folder.relative_to(root), error)
        return
    for path, is_folder in sorted(children):
        if is_folder:
            yield from _search(path, root, seen)
        elif is_recording(path) or _is_damaged_recording(path):
            yield Found(path, path.relative_to(root).with_suffix(""))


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
    except FileError:
        return True
    return False

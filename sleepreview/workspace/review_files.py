"""The files of a night's reviews, and which of them stand.

All are kept. A review does not stand once it is withdrawn, or abandoned by a clinician who has
gone back to an earlier one.
"""

import contextlib
import os
import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from sleepreview.domain import naming
from sleepreview.review.log import Entry, Log
from sleepreview.review.session import read_review
from sleepreview.storage.documents import DamagedError, editing_document, read_document
from sleepreview.storage.files import patiently
from sleepreview.storage.locking import WriteLock
from sleepreview.storage.permissions import make_folder
from sleepreview.workspace.names import file_stem

_NAME = re.compile(r"(.+)-\d{3}\.sqlite")
WITHDRAWN, ABANDONED = "withdrawn", "abandoned"


def new_review_id(fingerprint: str) -> str:
    return f"{fingerprint[:6]}-{secrets.token_hex(3)}"


def _stem(path: Path) -> str:
    return path.stem[:-4]


class ReviewFiles:
    def __init__(self, night_folder: Path) -> None:
        self._night_folder, self._folder = night_folder, night_folder / "reviews"
        self._standing_file = self._folder / "standing.json"

    def _names(self) -> list[str]:
        with naming(self._folder):
            try:
                return sorted(os.listdir(self._folder))  # noqa: PTH208 - thousands of these
            except (FileNotFoundError, NotADirectoryError):
                return []

    def every(self, clinician: str | None = None) -> list[Path]:
        """By clinician, and each one's in the order in which they were begun."""
        stem = None if clinician is None else file_stem(clinician)
        found = (_NAME.fullmatch(name) for name in self._names())
        return [self._folder / it[0] for it in found if it and stem in (None, it[1])]

    def flagged(self) -> dict[str, set[str]]:
        """The names of the files that are withdrawn, and of those that are abandoned."""
        names = self._names()
        data = read_document(self._standing_file) if self._standing_file.name in names else {}
        flags = {flag: set(data.get(flag, ())) for flag in (WITHDRAWN, ABANDONED)}
        # Format 1 has a file for each clinician who has gone back.
        for name in (n for n in names if n.endswith(".json") and n != self._standing_file.name):
            with contextlib.suppress(DamagedError):
                choice = read_document(self._folder / name, "choice")
                after, last = str(choice.get("chosen")), str(choice.get("latest"))
                flags[ABANDONED] |= {n for n in names if after in names and after < n <= last}
        return flags

    def standing(self, clinician: str | None = None) -> list[Path]:
        """Where all of a clinician's other reviews are withdrawn, an abandoned one stands again."""
        flags = self.flagged()
        present = [path for path in self.every(clinician) if path.name not in flags[WITHDRAWN]]
        chosen = {_stem(path) for path in present if path.name not in flags[ABANDONED]}
        return [p for p in present if p.name not in flags[ABANDONED] or _stem(p) not in chosen]

    def flag(self, flag: str, paths: Iterable[Path], value: bool) -> None:
        names = {path.name for path in paths}
        with editing_document(self._standing_file) as data:
            flags = self.flagged()
            flags[flag] = flags[flag] | names if value else flags[flag] - names
            data.update({name: sorted(files) for name, files in flags.items()})
        with naming(self._folder):
            for stem in {_stem(path) for path in self.every()}:
                (self._folder / f"{stem}.json").unlink(missing_ok=True)

    def make_current(self, path: Path) -> None:
        """Go back to this review. The clinician's later ones no longer count."""
        self.flag(
            ABANDONED, [p for p in self.every() if _stem(p) == _stem(path) and p > path], True
        )
        self.flag(ABANDONED, [path], False)

    def _next(self, clinician: str) -> Path:
        last = max((int(path.stem[-3:]) for path in self.every(clinician)), default=0)
        return self._folder / f"{file_stem(clinician)}-{last + 1:03}.sqlite"

    def _numbering(self) -> WriteLock:
        return WriteLock(self._night_folder / "starting", wait=10.0)

    def create(self, clinician: str, entries: Sequence[Entry]) -> Path:
        with self._numbering():
            path = self._next(clinician)
            Log.create(path, entries)
        return path

    def rescue(self, entries: Sequence[Entry], clinician: str) -> Path:
        """Copy a damaged log's entries into a new review, which becomes the current one."""
        begin = entries[0].data | {"id": new_review_id(self._night_folder.name)}
        return self.create(clinician, [replace(entries[0], data=begin), *entries[1:]])

    def take_in(self, clinician: str, source: "ReviewFiles", paths: Sequence[Path]) -> None:
        """Move reviews here as that clinician's, and number all of theirs by when they began."""
        own = [(self, path) for path in self.every(clinician) if path not in paths]
        moving = [*own, *((source, path) for path in paths)]
        with contextlib.ExitStack() as stack, naming(self._folder):
            stack.enter_context(self._numbering())
            for _, path in moving:
                stack.enter_context(WriteLock(path))
            moving.sort(key=lambda pair: read_review(pair[1]).started_at)
            flags = {files: files.flagged() for files in (self, source)}
            make_folder(self._folder)
            for files, path in moving:
                target = self._next(clinician)
                for flag, names in flags[files].items():
                    self.flag(flag, [target], path.name in names)
                patiently(partial(path.rename, target))
                path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
        for files, path in moving:
            for flag in (WITHDRAWN, ABANDONED):
                if path.name in flags[files][flag] and not path.exists():
                    files.flag(flag, [path], False)

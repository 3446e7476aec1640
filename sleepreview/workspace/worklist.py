"""The workspace's nights, who has reviewed them, and how far they are."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from sleepreview.detection import ScoreCache
from sleepreview.domain import FileError, Progress, SleepReviewError, naming, no_progress
from sleepreview.formats import is_recording, open_recording
from sleepreview.processes import Child, Link
from sleepreview.review.session import read_review
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.storage.documents import read_document, write_document
from sleepreview.workspace.detecting import detect_night, lab_model
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace


@dataclass(frozen=True)
class Standing:
    """Shares only: a count of candidates would give the model away to someone scoring blind."""

    clinician: str
    mode: Mode
    finished: bool
    decided: float | None
    seen: float

    @classmethod
    def of(cls, review: ReviewSnapshot) -> "Standing":
        decided = None
        if review.candidates:
            queued = [item for item in review.items if not item.aside]
            decided = 1 - review.pending / len(queued) if queued else 1.0
        return cls(review.clinician, review.mode, review.finished, decided, review.coverage)

    @property
    def text(self) -> str:
        shares = {"decided": self.decided, "seen": self.seen}
        parts = [
            f"{int(100 * share)}% {word}"
            for word, share in shares.items()
            if share is not None and not (self.finished and share == 1)
        ]
        return ", ".join(["finished"] * self.finished + parts)


@dataclass(frozen=True)
class Listing:
    """`standings` hold each clinician's current review. `problems` name what cannot be read."""

    folder: NightFolder
    night: Night | None
    path: Path | None
    standings: tuple[Standing, ...]
    problems: tuple[str, ...]
    detected: bool

    def standing_of(self, clinician: str) -> Standing | None:
        wanted = clinician.casefold()
        return next((s for s in self.standings if s.clinician.casefold() == wanted), None)


class _Standings:
    """Remembers finished reviews by their file's size and time, so that years list quickly."""

    def __init__(self, workspace: Workspace) -> None:
        self._file = workspace.cache_folder / "finished.json"
        self._known: dict[str, Any] = {}
        self._found: dict[str, list[object]] = {}
        with contextlib.suppress(FileError):
            self._known = read_document(self._file)

    def of(self, path: Path) -> Standing:
        with naming(path):
            status = path.stat()
        key = f"{path.parents[1].name}/{path.name} {status.st_size} {status.st_mtime_ns}"
        try:
            clinician, mode, decided, seen = self._known[key]
            standing = Standing(clinician, Mode(mode), True, decided, seen)
        except (KeyError, TypeError, ValueError):
            standing = Standing.of(read_review(path))
        if standing.finished:
            self._found[key] = [standing.clinician, standing.mode, standing.decided, standing.seen]
        return standing

    def store(self) -> None:
        if self._found != self._known:
            with contextlib.suppress(FileError):
                write_document(self._file, self._found)


def worklist(workspace: Workspace, progress: Progress = no_progress) -> list[Listing]:
    """In order of recording. Damage to one night or review stops nothing else."""
    folders, standings, listings = workspace.night_folders(), _Standings(workspace), []
    try:
        detected = ScoreCache(workspace.cache_folder).holding(lab_model(workspace))
    except SleepReviewError:
        detected = None
    for done, folder in enumerate(folders):
        progress(done / len(folders), "Reading the worklist")
        listings.append(_listing(folder, standings, detected))
    standings.store()
    return sorted(listings, key=_position)


def _position(listing: Listing) -> tuple[datetime, str]:
    night = listing.night
    return (night and night.start) or datetime.max, night.name if night else ""


def _listing(
    folder: NightFolder, standings: _Standings, detected: Callable[[str], bool] | None
) -> Listing:
    problems, found, night, path = [], {}, None, None
    for file in folder.review_files():
        try:
            found[file] = standings.of(file)
        except FileError as error:
            problems.append(str(error))
    try:
        night = folder.night
        path = folder.locate()
    except FileError as error:
        problems.append(str(error))
    ready = bool(night and detected and detected(night.fingerprint))
    current = tuple(found[file] for file in folder.current_review_files() if file in found)
    return Listing(folder, night, path, current, tuple(problems), ready)


def next_night(listings: Sequence[Listing], clinician: str, after: str = "") -> Listing | None:
    """The first night that the clinician has not begun, going on from the fingerprint `after`."""
    prints = [listing.night and listing.night.fingerprint for listing in listings]
    at = prints.index(after) if after in prints else -1
    for listing in (*listings[at + 1 :], *listings[: max(at, 0)]):
        if listing.path and not listing.standing_of(clinician):
            return listing
    return None


def add_nights(
    workspace: Workspace, paths: Sequence[Path], progress: Progress = no_progress
) -> tuple[int, list[str]]:
    """Put recordings, and those in folders, on the worklist. Returns how many, and the failures."""
    files: list[Path] = []
    for path in paths:
        files += sorted(filter(is_recording, path.rglob("*"))) if path.is_dir() else [path]
    problems = []
    for done, path in enumerate(files):
        progress(done / len(files), path.name)
        try:
            workspace.add_night(open_recording(path))
        except FileError as error:
            problems.append(str(error))
    return len(files) - len(problems), problems


def detect_ahead(workspace: Workspace, path: Path) -> Child:
    """Fill the cache for a night that is yet to be opened."""
    return Child(_detect, workspace.folder, path)


def _detect(link: Link, folder: Path, path: Path) -> None:
    detect_night(Workspace(folder), open_recording(path), progress=link.progress)

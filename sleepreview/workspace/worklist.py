"""The workspace's nights, who has reviewed them, and how far they are."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from typing import Any

from sleepreview.detection import ScoreCache
from sleepreview.domain import FileError, Patient, Progress, SleepReviewError, naming, no_progress
from sleepreview.formats import open_recording
from sleepreview.formats.folders import find_nights
from sleepreview.formats.recordings import is_part
from sleepreview.formats.sniff import is_own_export
from sleepreview.processes import Child, Link
from sleepreview.review.feedback import arousal_index
from sleepreview.review.session import read_review
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.storage.documents import read_document, write_document
from sleepreview.workspace.audits import Assignment, Audits
from sleepreview.workspace.corrections import set_on_worklist
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.detecting import detect_night, lab_model
from sleepreview.workspace.exporting import export_digest
from sleepreview.workspace.history import Correction
from sleepreview.workspace.names import same_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace


class Step(IntEnum):
    """How far a review is, in the order in which a manager would sort."""

    NOT_BEGUN = 0
    UNDER_WAY = 1
    FINISHED = 2
    CHANGED = 3
    EXPORTED = 4

    @property
    def text(self) -> str:
        return (
            "changed since export" if self is Step.CHANGED else self.name.lower().replace("_", " ")
        )


@dataclass(frozen=True)
class Standing:
    """One clinician's current review. `exported` is the digest of what last left, if any."""

    clinician: str
    mode: Mode
    finished: bool
    decided: float | None
    seen: float
    index: float | None
    review_id: str
    digest: str
    in_audit: bool
    exported: str | None = None

    @classmethod
    def of(cls, review: ReviewSnapshot) -> "Standing":
        decided = None
        if review.candidates:
            queued = [item for item in review.items if not item.aside]
            decided = 1 - review.pending / len(queued) if queued else 1.0
        return cls(
            review.clinician,
            review.mode,
            review.finished,
            decided,
            review.coverage,
            arousal_index(review).value,
            review.id,
            export_digest(review),
            review.every_epoch or review.is_import,
        )

    @property
    def step(self) -> Step:
        if self.exported and self.exported != self.digest:
            return Step.CHANGED
        if not self.finished:
            return Step.UNDER_WAY
        return Step.EXPORTED if self.exported else Step.FINISHED

    @property
    def text(self) -> str:
        """Shares only: a count of candidates would give the model away to someone scoring blind."""
        shares = {"decided": self.decided, "seen": self.seen}
        parts = [
            f"{int(100 * share)}% {word}"
            for word, share in shares.items()
            if share is not None and not (self.finished and share == 1)
        ]
        return ", ".join(["finished", *parts] if self.finished else parts)


@dataclass(frozen=True)
class Listing:
    """`standings` hold each clinician's current review. `problems` name what cannot be read."""

    folder: NightFolder
    night: Night | None
    path: Path | None
    standings: tuple[Standing, ...]
    problems: tuple[str, ...]
    detected: bool
    patient: Patient = Patient()
    audit: Assignment | None = None
    off_worklist: bool = False

    def standing_of(self, clinician: str) -> Standing | None:
        return next((s for s in self.standings if same_name(s.clinician, clinician)), None)

    def audit_due(self, clinician: str) -> Assignment | None:
        """The audit that this clinician has yet to finish on this night."""
        own = self.standing_of(clinician)
        asked = self.audit and any(same_name(clinician, name) for name in self.audit.scorers)
        done = own and own.finished and own.in_audit and own.seen == 1
        return self.audit if asked and not done else None

    def awaits(self, clinician: str) -> bool:
        begun = self.standing_of(clinician) and not self.audit_due(clinician)
        return self.path is not None and not self.off_worklist and not begun


class Worklist:
    """Reads nights one by one. Finished reviews are remembered by their file's size and time."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._file = workspace.cache_folder / "worklist.json"
        self._known: dict[str, Any] = {}
        self._found: dict[str, Any] = {}
        self._audits: dict[str, Assignment] = {}
        self._detected: Callable[[str], bool] = lambda _: False
        with contextlib.suppress(FileError):
            self._known = read_document(self._file)
        with contextlib.suppress(FileError):
            self._audits = {
                assignment.night: assignment for assignment in Audits(workspace).every()
            }
        with contextlib.suppress(SleepReviewError, OSError):
            self._detected = ScoreCache(workspace.cache_folder).holding(lab_model(workspace))

    def listings(self) -> Iterator[Listing]:
        """Audits first, then what was touched last. Damage to one night stops nothing else."""
        folders = self._workspace.nights.latest_first()
        yield from map(
            self.listing, sorted(folders, key=lambda f: f.folder.name not in self._audits)
        )
        if self._found != self._known:
            with contextlib.suppress(FileError):
                write_document(self._file, self._found)

    def listing(self, folder: NightFolder) -> Listing:
        problems: list[str] = []
        record = path = None
        with _noting(problems):
            record = folder.record
            path = folder.locate(record)
        standings: list[Standing] = []
        with _noting(problems):
            standings = self._standings(folder, problems)
        return Listing(
            folder,
            record.night if record else None,
            path,
            tuple(standings),
            tuple(problems),
            bool(record and self._detected(record.night.fingerprint)),
            record.patient if record else Patient(),
            self._audits.get(folder.folder.name),
            bool(record and record.off_worklist),
        )

    def _standings(self, folder: NightFolder, problems: list[str]) -> list[Standing]:
        latest: dict[str, Standing] = {}
        files = folder.reviews.standing()
        for file in files:
            with _noting(problems):
                standing = self._standing(file)
                if standing.clinician not in latest or file == current_file(
                    folder, standing.clinician
                ):
                    latest[standing.clinician] = standing
        exports = folder.exports if files else {}
        return [replace(it, exported=exports.get(it.review_id)) for it in latest.values()]

    def _standing(self, path: Path) -> Standing:
        with naming(path):
            status = path.stat()
        key = f"{path.parents[1].name}/{path.name} {status.st_size} {status.st_mtime_ns}"
        try:
            clinician, mode, *rest = self._known[key]
            standing = Standing(clinician, Mode(mode), *rest)
        except (KeyError, TypeError, ValueError):
            standing = Standing.of(read_review(path))
        if standing.finished:
            self._found[key] = list(vars(standing).values())
        return standing


@contextlib.contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        problems.append(str(error))


def in_order(listings: Iterable[Listing]) -> list[Listing]:
    """In order of recording."""
    return sorted(listings, key=lambda listing: position_of(listing.night))


def position_of(night: Night | None) -> tuple[datetime, str]:
    return (night and night.start) or datetime.max, night.name if night else ""


def worklist(workspace: Workspace) -> list[Listing]:
    """Every night at once, also those that were taken off the worklist."""
    workspace.nights.join_twins()
    return in_order(Worklist(workspace).listings())


def next_night(
    workspace: Workspace, listings: Sequence[Listing], clinician: str, after: str = ""
) -> Listing | None:
    """The first night that awaits the clinician, going on from the fingerprint `after`.

    An audit comes first. Only the nights that `listings` suggest are read again; with no
    listings yet, nights are read until one is found.
    """
    fresh = Worklist(workspace)
    again = (fresh.listing(it.folder) for it in awaiting(listings, clinician, after))
    if not listings:
        again = (it for it in fresh.listings() if it.night and it.night.fingerprint != after)
    return next((listing for listing in again if listing.awaits(clinician)), None)


def awaiting(listings: Sequence[Listing], clinician: str, after: str = "") -> list[Listing]:
    prints = [listing.night and listing.night.fingerprint for listing in listings]
    at = prints.index(after) if after in prints else -1
    others = [it for it in (*listings[at + 1 :], *listings[: max(at, 0)]) if it.awaits(clinician)]
    return sorted(others, key=lambda listing: listing.audit_due(clinician) is None)


def has_studies_in_parts(paths: Sequence[Path]) -> bool:
    for night in find_nights(paths):
        with contextlib.suppress(FileError), open_recording(night.path) as recording:
            if is_part(recording):
                return True
    return False


def add_nights(
    workspace: Workspace,
    paths: Sequence[Path],
    progress: Progress = no_progress,
    *,
    join: bool = False,
    same_patient: bool | None = None,
) -> tuple[int, list[str]]:
    """Put recordings, and those in folders, on the worklist. Returns a count, and failures."""
    # Originals first, so that our own copy of one finds its night there.
    found = sorted(find_nights(paths, join=join), key=lambda night: is_own_export(night.path))
    problems: list[str] = []
    added = set()
    for done, night in enumerate(found):
        progress(done / len(found), night.path.name)
        with _noting(problems):
            if night.error:
                raise night.error
            with open_recording(night.path, join=join) as recording:
                fingerprint = workspace.add_night(recording, same_patient).fingerprint
            added.add(fingerprint)
            if night.path in (path.absolute() for path in paths):
                set_on_worklist(workspace.night_folder(fingerprint), True, Correction())
    return len(added), problems


def detect_ahead(workspace: Workspace, folder: NightFolder) -> Child:
    """Fill the cache for a night that is yet to be opened."""
    return Child(_detect, workspace.folder, folder.folder.name)


def _detect(link: Link, folder: Path, night: str) -> None:
    workspace = Workspace(folder)
    with workspace.nights.open(workspace.night_folder(night)) as recording:
        detect_night(workspace, recording, progress=link.progress)

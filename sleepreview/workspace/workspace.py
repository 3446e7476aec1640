"""The folder that holds a lab's reviews, models and settings."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import platformdirs

from sleepreview import formats
from sleepreview.domain import FileError, Recording, naming
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.review import codec
from sleepreview.review.log import Action, Entry, Log
from sleepreview.review.session import Clock, ReviewSession, Step, now, read_review
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.signals.montage import Montage, Trace
from sleepreview.storage.documents import (
    DamagedError,
    decoding,
    read_document,
    update_document,
    write_document,
)
from sleepreview.storage.locking import WriteLock
from sleepreview.workspace.nights import NightFolder, tidy_name
from sleepreview.workspace.thresholds import Thresholds

OnDamage = Callable[[FileError], None]

CONSENSUS_BY = "Consensus by "


def user_folder() -> Path:
    """This user's own folder on this workstation: preferences, the log, the demo."""
    chosen = os.environ.get("SLEEPREVIEW_HOME")
    return Path(chosen) if chosen else platformdirs.user_data_path("SleepReview", appauthor=False)


def _default_folder() -> Path:
    """The one last chosen in the window, so that the command line sees the same reviews."""
    path = user_folder() / "default-workspace.json"
    with decoding(path):
        chosen = read_document(path).get("folder")
        folder = Path(chosen) if chosen else user_folder() / "workspace"
    if chosen and not folder.is_dir():
        cause = "the workspace cannot be reached. Connect its drive, or name one with --workspace"
        raise FileError(folder, cause)
    return folder


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:32]


class Workspace:
    """Nothing is written until something is stored."""

    def __init__(self, folder: Path | str | None = None) -> None:
        chosen = folder or os.environ.get("SLEEPREVIEW_WORKSPACE") or _default_folder()
        self.folder = Path(chosen).expanduser().absolute()
        if self.folder.is_file():
            raise FileError(self.folder, "a workspace is a folder, and this is a file")
        self._settings_file = self.folder / "workspace.json"
        self.models_folder = self.folder / "models"
        self.cache_folder = self.folder / "cache"
        self.thresholds = Thresholds(self.folder / "thresholds.json")
        self._settings()

    def make_default(self) -> None:
        write_document(user_folder() / "default-workspace.json", {"folder": str(self.folder)})

    def _settings(self) -> dict[str, Any]:
        return read_document(self._settings_file)

    def _set(self, **changes: Any) -> None:
        update_document(self._settings_file, **changes)

    @property
    def vocabulary_file(self) -> Path | None:
        """The lab's own event labels, if it has written any."""
        path = self.folder / "vocabulary.toml"
        return path if path.is_file() else None

    def read_options(self, flags: ReadOptions | None = None) -> ReadOptions:
        return replace(flags or ReadOptions(), vocabulary=self.vocabulary_file)

    @property
    def model_name(self) -> str | None:
        """The model that new reviews use; None is the default."""
        return self._settings().get("model")

    def set_model_name(self, name: str | None) -> None:
        self._set(model=name)

    @property
    def simulated(self) -> bool:
        """This is the demo's workspace, not a lab's."""
        return bool(self._settings().get("simulated"))

    def mark_simulated(self) -> None:
        self._set(simulated=True)

    @property
    def clinicians(self) -> list[str]:
        return list(self._settings().get("clinicians", ()))

    @property
    def people(self) -> list[str]:
        """The clinicians, without the names that consensus reviews are stored under."""
        return [name for name in self.clinicians if not name.startswith(CONSENSUS_BY)]

    def enrol(self, clinician: str) -> str:
        """The name as this workspace first saw it, so that letter case makes no second person."""
        name, known = tidy_name(clinician), self.clinicians
        for other in known:
            if other.casefold() == name.casefold():
                return other
        self._set(clinicians=sorted([*known, name], key=str.casefold))
        return name

    def fingerprint(self, recording: Recording) -> str:
        """Hashes the whole content once, and again only if a file has been touched."""
        with naming(recording.path):
            stats = [(str(p.absolute()), p.stat()) for p in recording.files or (recording.path,)]
        key = [(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for name, s in stats]
        memo = self.cache_folder / "fingerprints" / f"{_digest(key)}.json"
        with contextlib.suppress(FileError):
            known = read_document(memo, "fingerprint")
            if known and known.get("check") == _digest(known.get("value")):
                return str(known["value"])
        value = formats.fingerprint(recording)
        with contextlib.suppress(FileError):
            write_document(memo, {"value": value, "check": _digest(value)})
        return value

    def night_of(self, recording: Recording) -> Night:
        return Night.of(recording, self.fingerprint(recording))

    def add_night(self, recording: Recording) -> Night:
        """Put a night on the worklist, or note its new place."""
        if self.simulated and not recording.simulated:
            cause = "the demo takes only simulated nights. Leave the demo, or use another workspace"
            raise FileError(recording.path, cause)
        night = self.night_of(recording)
        if not self._settings_file.exists():
            write_document(self._settings_file, {})
        self.night_folder(night.fingerprint).register(night, recording.path.absolute())
        return night

    def night_folder(self, fingerprint: str) -> NightFolder:
        # Half the hash is ample, and keeps paths short enough for Windows.
        return NightFolder(self.folder / "nights" / fingerprint[:32])

    def night_folders(self) -> list[NightFolder]:
        with naming(self.folder):
            return [NightFolder(p) for p in sorted(self.folder.glob("nights/*")) if p.is_dir()]

    def reviews(
        self, night: NightFolder | None = None, on_damage: OnDamage | None = None
    ) -> Iterator[ReviewSnapshot]:
        """Every review, night by night. One that cannot be read goes to `on_damage`, or raises."""
        for folder in [night] if night else self.night_folders():
            for path in folder.review_files():
                try:
                    yield read_review(path)
                except FileError as error:
                    if on_damage is None:
                        raise
                    on_damage(error)

    def current_review_file(self, night: Night, clinician: str) -> Path | None:
        files = self.night_folder(night.fingerprint).current_review_files(clinician)
        return files[0] if files else None

    def review_of(self, recording: Recording, clinician: str) -> ReviewSnapshot:
        """That clinician's current review of the night."""
        night = self.night_of(recording)
        if path := self.current_review_file(night, clinician):
            return read_review(path)
        folder = self.night_folder(night.fingerprint)
        others = ", ".join(dict.fromkeys(r.clinician for r in self.reviews(folder, lambda _: None)))
        cause = f"{clinician} has no review of this night in the workspace {self.folder}"
        raise FileError(recording.path, f"{cause}. Reviewed by: {others or 'nobody'}")

    def overshadowed(self, review: ReviewSnapshot) -> bool:
        """It is unfinished, and its clinician has a finished review of the same night."""
        others = self.reviews(self.night_folder(review.night.fingerprint), lambda _: None)
        return not review.finished and any(
            r.finished and r.clinician == review.clinician for r in others
        )

    def start_review(
        self,
        night: Night,
        clinician: str,
        mode: Mode = Mode.ASSISTED,
        *,
        steps: Sequence[Step] = (),
        begin: dict[str, Any] | None = None,
        clock: Clock = now,
    ) -> ReviewSession:
        """A new review beside the clinician's earlier ones, with `steps` stored as it is made."""
        name, at = self.enrol(clinician), clock()
        data = {"night": codec.dump_night(night), "clinician": name, "mode": mode, **(begin or {})}
        entries = [Entry(at, name, *step) for step in [(Action.BEGIN, data), *steps]]
        folder = self.night_folder(night.fingerprint)
        lock = WriteLock(folder.folder / "starting", wait=10.0)
        try:
            path = folder.next_review_file(name)
            Log.create(path, entries)
        finally:
            lock.release()
        return ReviewSession(path, clock)

    def saved_montage(self, recording: Recording) -> Montage | None:
        """The montage last saved for a recording with the same channels."""
        path = self._montage_file(recording)
        # A damaged montage costs only the layout, and the default is always right.
        with contextlib.suppress(DamagedError), decoding(path):
            if data := read_document(path, "montage"):
                traces = map(Trace.from_json, data["traces"])
                return tuple(trace for trace in traces if trace.lead.is_in(recording))
        return None

    def save_montage(self, recording: Recording, montage: Montage) -> None:
        write_document(self._montage_file(recording), {"traces": [asdict(t) for t in montage]})

    def _montage_file(self, recording: Recording) -> Path:
        channels = sorted((channel.label, channel.unit) for channel in recording.channels)
        return self.folder / "montages" / f"{_digest(channels)}.json"

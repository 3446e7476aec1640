"""Which stored night a recording is: by its files, or by its samples under another header.

A night keeps the fingerprint under which it was first stored. An alias leads to it from the
fingerprint of any other file of it, and from the print of its samples.
"""

import contextlib
import hashlib
import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from sleepreview import formats
from sleepreview.domain import FileError, Recording, naming
from sleepreview.formats.sniff import is_own_export
from sleepreview.review.session import read_review
from sleepreview.storage.documents import (
    editing_document,
    read_document,
    write_document,
)
from sleepreview.storage.files import remove_folder
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.nights import GONE, NightFolder

_SAMPLES = "samples-"


@dataclass(frozen=True)
class Identity:
    """`fingerprint` is the night's, and `own` that of these files.

    `twin` is a stored night with the same samples whose header names another patient.
    """

    fingerprint: str
    own: str
    twin: NightFolder | None = None


def digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:32]


class Nights:
    def __init__(self, workspace: Path) -> None:
        self._nights, self._aliases = workspace / "nights", workspace / "aliases"
        self._memos = workspace / "cache" / "fingerprints"
        self._unidentified = workspace / "cache" / "unidentified.json"

    def folder(self, fingerprint: str) -> NightFolder:
        # Half the hash is ample, and keeps paths short enough for Windows.
        own = NightFolder(self._nights / fingerprint[:32])
        alias = None if own.exists else self._alias(fingerprint[:32])
        return NightFolder(self._nights / alias[:32]) if alias else own

    def folders(self) -> list[NightFolder]:
        return [NightFolder(Path(entry.path)) for entry in self._entries()]

    def latest_first(self) -> list[NightFolder]:
        def touched(entry: os.DirEntry[str]) -> float:
            with contextlib.suppress(OSError):
                return entry.stat().st_mtime
            return 0.0

        return [
            NightFolder(Path(e.path)) for e in sorted(self._entries(), key=touched, reverse=True)
        ]

    def _entries(self) -> list[os.DirEntry[str]]:
        with naming(self._nights):
            if not self._nights.is_dir():
                return []
            with os.scandir(self._nights) as entries:
                found = [entry for entry in entries if entry.is_dir() and entry.name[0] != "."]
        return sorted(found, key=lambda entry: entry.name)

    def identify(self, recording: Recording) -> Identity:
        """Raises if the files are no longer those that were opened."""
        own = self._memoised(recording, formats.fingerprint) or ""
        folder = self.folder(own)
        if folder.exists:
            known = None if folder.folder.name == own[:32] else folder.known
            return Identity(known.night.fingerprint if known else own, own)
        twin = self._twin_of(recording) if self._nights.is_dir() else None
        if twin is None or (record := twin.known) is None:
            return Identity(own, own)
        if recording.patient.is_another(record.patient):
            return Identity(own, own, twin)
        return Identity(record.night.fingerprint, own)

    def _twin_of(self, recording: Recording) -> NightFolder | None:
        if (key := self.sample_key(recording)) is None:
            return None
        self._identify_stored(lambda duration, _: abs(duration - recording.duration) < 1e-3)
        alias = self._alias(key)
        return self.folder(alias) if alias and self.folder(alias).exists else None

    def sample_key(self, recording: Recording) -> str | None:
        found = self._memoised(recording, formats.sample_print)
        # As long as a folder's name, which is all of a key that `folder` looks at.
        return found and (_SAMPLES + found)[:32]

    def _memoised(
        self, recording: Recording, compute: Callable[[Recording], str | None]
    ) -> str | None:
        """Hashes the whole content once, and again only if a file has been touched."""
        recording.verify()
        if not recording.held:
            return compute(recording)
        # By the files that are really open, which need not be those that have their names now.
        stamps = [file.stamp for file in recording.held]
        memo = self._memos / f"{digest((compute.__name__, stamps))}.json"
        with contextlib.suppress(FileError):
            known = read_document(memo, "fingerprint")
            if known and known.get("check") == digest(known.get("value")):
                return str(known["value"]) if known["value"] else None
        value = compute(recording)
        with contextlib.suppress(FileError):
            write_document(memo, {"value": value, "check": digest(value)})
        return value

    def _alias(self, key: str) -> str | None:
        night = read_document(self._aliases / f"{key}.json", "alias").get("night")
        return str(night) if night else None

    def lead_to(self, folder: NightFolder, *keys: str | None) -> None:
        """Let these keys lead to that night, unless they lead to another that is still there."""
        record = folder.record
        new = [key for key in keys if key and key not in (folder.folder.name, *record.aliases)]
        new = [key for key in new if not (self._alias(key) and self.folder(key).exists)]
        for key in new:
            write_document(self._aliases / f"{key}.json", {"night": record.night.fingerprint})
        if new:
            folder.update(aliases=[*record.aliases, *new])

    def note(self, folder: NightFolder, recording: Recording, identity: Identity) -> NightFolder:
        """Make these files and their samples lead to the night. Returns the night's folder."""
        key = self.sample_key(recording)
        self.lead_to(folder, identity.own[:32], key)
        if not folder.record.identified:
            folder.update(identified=True)
            self._identify_stored(lambda duration, _: abs(duration - recording.duration) < 1e-3)
            self._join_if_twins(folder, key)
        return self.folder(identity.own)

    def join_twins(self) -> None:
        """Join the nights that an earlier release stored twice. Nothing else has such a length."""
        self._identify_stored(lambda _, others: others > 0)

    def _identify_stored(self, wanted: Callable[[float, int], bool]) -> None:
        """Look at the samples of nights that have no print yet, by their length and its others."""
        with contextlib.suppress(FileError):
            waiting = self._waiting()
            lengths = Counter(waiting.values())
            due = [name for name, length in waiting.items() if wanted(length, lengths[length] - 1)]
            done = [name for name in due if self._identify_one(NightFolder(self._nights / name))]
            if done:
                with editing_document(self._unidentified) as data:
                    data["nights"] = {k: v for k, v in waiting.items() if k not in done}

    def _waiting(self) -> dict[str, float]:
        with contextlib.suppress(FileError):
            if isinstance(known := read_document(self._unidentified).get("nights"), dict):
                return known
        records = {folder.folder.name: folder.known for folder in self.folders()}
        waiting = {n: it.night.duration for n, it in records.items() if it and not it.identified}
        if records:
            write_document(self._unidentified, {"nights": waiting})
        return waiting

    def _identify_one(self, folder: NightFolder) -> bool:
        """False if it has to be tried again: its recording is away, or a review of it is open."""
        if (record := folder.known) is None or record.identified:
            return True
        try:
            with self.open(folder) as recording:
                folder.register(record.night, record.paths[0], recording)
                key = self.sample_key(recording)
            self.lead_to(folder, key)
            self._join_if_twins(folder, key)
            if folder.exists:
                folder.update(identified=True)
        except FileError:
            return False
        return True

    def _join_if_twins(self, folder: NightFolder, key: str | None) -> None:
        first = self.folder(key) if key else folder
        if first.folder == folder.folder or not first.exists:
            return
        if not first.record.patient.is_another(folder.record.patient):
            # The original has the older file, and keeps its name. A copy is made after it.
            kept, other = sorted((first, folder), key=self._age)
            self.join(kept, other, Correction(why="They hold the same samples."))

    def _age(self, folder: NightFolder) -> tuple[bool, float]:
        with contextlib.suppress(FileError, OSError):
            path = folder.locate()
            return is_own_export(path), path.stat().st_mtime
        return True, 0.0

    def join(self, kept: NightFolder, other: NightFolder, correction: Correction) -> None:
        """Make two stored nights one. If it is cut short, doing it again completes it."""
        ours, theirs = kept.record, other.record
        by_clinician: dict[str, list[Path]] = {}
        for path in other.reviews.every():
            by_clinician.setdefault(read_review(path).clinician, []).append(path)
        for clinician, paths in by_clinician.items():
            kept.reviews.take_in(clinician, other.reviews, paths)
        for layer in other.context.layers:
            kept.context.add(replace(layer, loaded=False))
        for review_id, exported in other.exports.items():
            kept.note_export(review_id, exported)
        if not (kept.channels.roles or kept.channels.leads):
            kept.store_channels(other.channels)
        keys = [other.folder.name, *theirs.aliases]
        for key in keys:
            write_document(self._aliases / f"{key}.json", {"night": ours.night.fingerprint})
        paths = list(dict.fromkeys([*ours.paths, *theirs.paths]))
        kept.update(
            aliases=list(dict.fromkeys([*ours.aliases, *keys])), paths=list(map(str, paths))
        )
        History(kept.folder).take_in(History(other.folder))
        History(kept.folder).add(correction, f"Joined with the night {other.id}")
        remove_folder(other.folder)

    def open(self, folder: NightFolder) -> Recording:
        """The night's recording, from the first of its places that still holds it."""
        record, failure = folder.record, None
        for path in record.paths:
            try:
                with naming(path):
                    if not path.is_file():
                        continue
                recording = formats.open_recording(path, join=record.joined)
                own = self._memoised(recording, formats.fingerprint) or ""
                leads_to = [self.folder(own)]
                ask_samples = leads_to[
                    0
                ].folder != folder.folder and not recording.patient.is_another(record.patient)
                if ask_samples and (key := self.sample_key(recording)):
                    leads_to.append(self.folder(key))
                if any(each.folder == folder.folder for each in leads_to):
                    return recording
                recording.close()
                raise FileError(path, "this is no longer the recording that was reviewed")
            except FileError as error:
                failure = failure or error
        raise failure or FileError(record.paths[0] if record.paths else folder.folder, GONE)

    def erase(self, folder: NightFolder, keys: list[str]) -> None:
        """Remove the night's folder and all that leads to it."""
        values = {key.removeprefix(_SAMPLES) for key in keys}
        with naming(self._memos):
            for memo in list(self._memos.glob("*.json")):
                if any(value.encode() in memo.read_bytes() for value in values):
                    memo.unlink()
            for key in keys:
                (self._aliases / f"{key}.json").unlink(missing_ok=True)
            self._unidentified.unlink(missing_ok=True)
        if folder.exists:
            remove_folder(folder.folder)

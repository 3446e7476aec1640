"""What a workspace keeps about one night, whoever reviews it."""

import contextlib
import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path

from sleepreview.domain import FileError, Scoring, SleepReviewError, naming
from sleepreview.review import codec
from sleepreview.review.log import Entry, Log
from sleepreview.review.values import Night
from sleepreview.signals import Lead, Role
from sleepreview.storage.documents import DamagedError, decoding, read_document, write_document

_LONGEST_NAME = 100
_PATHS_KEPT = 5


@dataclass(frozen=True)
class ChannelChoice:
    """The user's corrections: roles by channel label, and leads by model input."""

    roles: Mapping[str, Role] = field(default_factory=dict)
    leads: Mapping[str, Lead | None] = field(default_factory=dict)


def tidy_name(clinician: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", clinician).split())
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise SleepReviewError(
            f"A clinician's name needs 1 to {_LONGEST_NAME} printable characters."
        )
    return name


def _file_stem(clinician: str) -> str:
    # The letters help a person find the file; only the hash identifies the clinician.
    key = tidy_name(clinician).casefold()
    letters = re.sub(r"[^a-z0-9]+", "-", unicodedata.normalize("NFKD", key)).strip("-")[:24]
    return f"{letters or 'clinician'}-{hashlib.sha256(key.encode()).hexdigest()[:10]}"


class NightFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._night_file = folder / "night.json"

    @property
    def night(self) -> Night:
        with decoding(self._night_file):
            return codec.load_night(read_document(self._night_file)["night"])

    @property
    def paths(self) -> list[Path]:
        """Where the recording has been seen, latest first. Workstations differ in this."""
        with decoding(self._night_file):
            return [Path(path) for path in read_document(self._night_file).get("paths", ())]

    def locate(self) -> Path:
        """Where the recording is now."""
        paths = self.paths
        for path in paths:
            if path.is_file():
                return path
        cause = "the recording is no longer there. Open it from its new place; reviews follow it."
        raise FileError(paths[0] if paths else self.folder, cause)

    def register(self, night: Night, path: Path) -> None:
        try:
            known = self.paths
        except DamagedError:
            known = []
        if known[:1] != [path]:
            paths = [str(p) for p in dict.fromkeys([path, *known])][:_PATHS_KEPT]
            write_document(self._night_file, {"night": codec.dump_night(night), "paths": paths})

    @property
    def context(self) -> Scoring | None:
        """The stages and events scored elsewhere; None until they have been looked for."""
        path = self.folder / "context.json"
        if not (data := read_document(path)):
            return None
        with decoding(path):
            events = tuple(map(codec.load_event, data["events"]))
            return Scoring(events, codec.load_hypnogram(data["hypnogram"]))

    def store_context(self, scoring: Scoring) -> None:
        events = [codec.dump_event(event) for event in scoring.events]
        data = {"events": events, "hypnogram": codec.dump_hypnogram(scoring.hypnogram)}
        write_document(self.folder / "context.json", data)

    @property
    def channels(self) -> ChannelChoice:
        path = self.folder / "channels.json"
        data = read_document(path)
        with decoding(path):
            roles = {label: Role(role) for label, role in data.get("roles", {}).items()}
            leads = {slot: it and Lead.from_json(it) for slot, it in data.get("leads", {}).items()}
        return ChannelChoice(roles, leads)

    def store_channels(self, choice: ChannelChoice) -> None:
        leads = {slot: lead and asdict(lead) for slot, lead in choice.leads.items()}
        write_document(self.folder / "channels.json", {"roles": dict(choice.roles), "leads": leads})

    def review_files(self, clinician: str | None = None) -> list[Path]:
        """A clinician's reviews are numbered, and all are kept."""
        stem = "*" if clinician is None else _file_stem(clinician)
        with naming(self.folder):
            return sorted((self.folder / "reviews").glob(f"{stem}-[0-9][0-9][0-9].sqlite"))

    def current_review_files(self, clinician: str | None = None) -> list[Path]:
        """One for each clinician: their latest, unless they have since gone back to another."""
        current = []
        for stem, group in groupby(self.review_files(clinician), lambda path: path.stem[:-4]):
            files, choice = {path.name: path for path in group}, {}
            if len(files) > 1:
                with contextlib.suppress(DamagedError):
                    choice = read_document(self._choice_file(stem), "choice")
            name = choice.get("chosen") if choice.get("latest") == max(files) else None
            current.append(files.get(str(name), files[max(files)]))
        return current

    def make_current(self, path: Path, clinician: str) -> None:
        choice = {"chosen": path.name, "latest": self.review_files(clinician)[-1].name}
        write_document(self._choice_file(path.stem[:-4]), choice)

    def _choice_file(self, stem: str) -> Path:
        return self.folder / "reviews" / f"{stem}.json"

    def next_review_file(self, clinician: str) -> Path:
        last = max((int(path.stem[-3:]) for path in self.review_files(clinician)), default=0)
        return self.folder / "reviews" / f"{_file_stem(clinician)}-{last + 1:03}.sqlite"

    def rescue(self, entries: Sequence[Entry]) -> Path:
        """Copy a damaged log's entries into a new review, which becomes the current one."""
        path = self.next_review_file(entries[0].who)
        Log.create(path, entries)
        return path

"""What a workspace keeps about one night, whoever reviews it."""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from sleepreview.domain import Channel, FileError, Patient, Recording, Samples
from sleepreview.review import codec
from sleepreview.review.values import Night
from sleepreview.signals import Lead, Role
from sleepreview.storage.documents import (
    DamagedError,
    decoding,
    read_document,
    update_document,
    write_document,
)
from sleepreview.workspace.context import Context
from sleepreview.workspace.review_files import ReviewFiles

_PATHS_KEPT = 5
GONE = "the recording is no longer there. Open it from its new place; reviews follow it."


@dataclass(frozen=True)
class ChannelChoice:
    """The user's corrections: roles by channel label, and leads by model input."""

    roles: Mapping[str, Role] = field(default_factory=dict)
    leads: Mapping[str, Lead | None] = field(default_factory=dict)


@dataclass(frozen=True)
class NightRecord:
    """What was known of a night when it was last opened.

    `paths` are where it has been seen, latest first; workstations differ in this. `aliases` are the
    other keys that lead to it. Until it is `identified`, nobody has looked at its samples.
    """

    night: Night
    paths: tuple[Path, ...] = ()
    patient: Patient = Patient()
    channels: tuple[Channel, ...] = ()
    joined: bool = False
    aliases: tuple[str, ...] = ()
    identified: bool = False
    off_worklist: bool = False

    def stand_in(self) -> Recording:
        """A recording without samples, for what needs only its header."""
        night = self.night
        return Recording(
            path=self.paths[0] if self.paths else Path(night.name),
            channels=self.channels,
            duration=night.duration,
            source=_Gone(self.paths[0] if self.paths else Path(night.name)),
            start=night.start,
            clock=night.clock,
            gaps=night.gaps,
            simulated=night.simulated,
            patient=self.patient,
        )


@dataclass(frozen=True)
class _Gone:
    path: Path

    def read(self, channel: int, first: int, last: int) -> Samples:
        raise FileError(self.path, GONE)


class NightFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._night_file = folder / "night.json"
        self.reviews = ReviewFiles(folder)
        self.context = Context(folder / "context.json")

    @property
    def id(self) -> str:
        return self.folder.name[:12]

    @property
    def exists(self) -> bool:
        return self.folder.is_dir()

    @property
    def record(self) -> NightRecord:
        data = read_document(self._night_file)
        with decoding(self._night_file):
            name, number, born = data.get("patient", ("", "", None))
            return NightRecord(
                codec.load_night(data["night"]),
                tuple(map(Path, data.get("paths", ()))),
                Patient(name, number, date.fromisoformat(born) if born else None),
                tuple(Channel(*row) for row in data.get("channels", ())),
                data.get("joined", False),
                tuple(data.get("aliases", ())),
                data.get("identified", False),
                data.get("off_worklist", False),
            )

    @property
    def known(self) -> NightRecord | None:
        """The record, if there is one that can be read."""
        with contextlib.suppress(FileError):
            return self.record
        return None

    @property
    def night(self) -> Night:
        return self.record.night

    def locate(self, record: NightRecord | None = None) -> Path:
        """Where a file of the recording's name is now."""
        paths = (record or self.record).paths
        for path in paths:
            with contextlib.suppress(OSError):
                if path.is_file():
                    return path
        raise FileError(paths[0] if paths else self.folder, GONE)

    def register(self, night: Night, path: Path, recording: Recording | None = None) -> None:
        """Note the night's present name, place and header."""
        known = self.known
        paths = [str(p) for p in dict.fromkeys([path, *(known.paths if known else ())])]
        data: dict[str, Any] = {"night": codec.dump_night(night), "paths": paths[:_PATHS_KEPT]}
        if recording:
            # A de-identified file does not make the workspace forget whose night it is.
            patient = recording.patient or (known.patient if known else Patient())
            data["patient"] = [patient.name, patient.number, patient.born and str(patient.born)]
            data["channels"] = [[c.label, c.rate, c.unit] for c in recording.channels]
            data["joined"] = recording.joined
        try:
            self.update(**data)
        except DamagedError:
            write_document(self._night_file, data)

    def update(self, **changes: Any) -> None:
        update_document(self._night_file, **changes)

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

    @property
    def exports(self) -> dict[str, str]:
        """For each review that has left, a digest of what it held then."""
        return read_document(self.folder / "exports.json")

    def note_export(self, review_id: str, digest: str) -> None:
        update_document(self.folder / "exports.json", **{review_id: digest})

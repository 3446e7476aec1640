"""The folder that holds a lab's reviews, models and settings."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepreview.detection import ScoreCache, list_models
from sleepreview.domain import FileError, OtherPatientError, Recording, naming
from sleepreview.formats import ReadOptions
from sleepreview.formats.sniff import is_own_export
from sleepreview.review import codec
from sleepreview.review.log import Action, Entry
from sleepreview.review.session import Clock, ReviewSession, Step, now, read_review
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.storage.documents import editing_document
from sleepreview.storage.permissions import set_witness
from sleepreview.workspace import places
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.identity import Nights
from sleepreview.workspace.montages import Montages
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.review_files import new_review_id
from sleepreview.workspace.settings import Settings
from sleepreview.workspace.thresholds import Thresholds

OnDamage = Callable[[FileError], None]


class Workspace:
    """Nothing is written until something is stored. `afresh` makes one where another has gone."""

    def __init__(self, folder: Path | str | None = None, *, afresh: bool = False) -> None:
        chosen = folder or os.environ.get("SLEEPREVIEW_WORKSPACE") or places.default_folder()
        self.folder = Path(os.path.expanduser(chosen)).absolute()  # noqa: PTH111 (never raises)
        self.settings = Settings(self.folder)
        self.models_folder = self.folder / "models"
        self.cache_folder = self.folder / "cache"
        self.thresholds = Thresholds(self.folder / "thresholds.json")
        self.nights, self.montages = Nights(self.folder), Montages(self.folder / "montages")
        self.history = History(self.folder)
        with naming(self.folder):
            if self.folder.is_file():
                raise FileError(self.folder, "a workspace is a folder, and this is a file")
        self._was_there = False
        if afresh:
            set_witness(self.folder, None)
            self._create()
        self.check_reachable()
        self.simulated = self.settings.simulated
        """This is the demo's workspace, not a lab's."""

    def check_reachable(self) -> None:
        with naming(self.folder):
            signs = (self.settings.file, self.folder / "nights")
            there = next((path for path in signs if path.exists()), None)
        if not there and (self._was_there or places.seems_unmounted(self.folder)):
            raise places.UnreachableError(self.folder)
        set_witness(self.folder, there)
        if there and not self._was_there:
            self._was_there = True
            places.remember(self.folder)

    def _create(self) -> None:
        if not self.settings.file.exists():
            with editing_document(self.settings.file) as data:
                data.setdefault("clinicians", [])

    def read_options(self, flags: ReadOptions | None = None) -> ReadOptions:
        return self.settings.read_options(flags)

    def mark_simulated(self) -> None:
        self.settings.mark_simulated()
        self.simulated = True

    def fingerprint(self, recording: Recording) -> str:
        """That of the stored night with these samples, or else the recording's own."""
        return self.nights.identify(recording).fingerprint

    def night_of(self, recording: Recording) -> Night:
        return Night.of(recording, self.fingerprint(recording))

    def add_night(self, recording: Recording, same_patient: bool | None = None) -> Night:
        """Put a night on the worklist, or note its new place.

        `same_patient` answers the `OtherPatientError` that a twin under another name gives.
        """
        if self.simulated and not recording.simulated:
            cause = "the demo takes only simulated nights. Leave the demo, or use another workspace"
            raise FileError(recording.path, cause)
        self.check_reachable()
        identity = self.nights.identify(recording)
        fingerprint = identity.fingerprint
        if identity.twin:
            fingerprint = self._settle_twin(recording, identity.twin, same_patient) or fingerprint
        self._create()
        self.check_reachable()
        night, folder = Night.of(recording, fingerprint), self.night_folder(fingerprint)
        known, path = folder.known, recording.path.absolute()
        if known and identity.own != known.night.fingerprint and is_own_export(path):
            # Our own copy does not give the night its name, but serves if the original goes.
            folder.update(paths=list(map(str, dict.fromkeys([*known.paths, path]))))
        else:
            labels = [[c.label for c in it.channels] for it in (known or recording, recording)]
            if labels[0] and labels[0] != labels[1]:
                self.forget_scores(fingerprint)
            folder.register(night, path, recording)
        folder = self.nights.note(folder, recording, identity)
        return replace(night, fingerprint=folder.night.fingerprint)

    def _settle_twin(
        self, recording: Recording, twin: NightFolder, same: bool | None
    ) -> str | None:
        if same is None:
            raise OtherPatientError(
                recording.path,
                f"It holds the same signals as the night {twin.id} in this workspace, but its "
                "header names another patient.",
                "If it is that night, run: sleepreview nights add RECORDING --same-patient. "
                "If not: --other-patient",
                (twin.record.patient, recording.patient),
            )
        answer = "is this night" if same else "is another night"
        what = f"Said that a file with these signals and another patient's name {answer}"
        History(twin.folder).add(Correction(), what)
        return twin.night.fingerprint if same else None

    def forget_scores(self, fingerprint: str) -> None:
        ScoreCache(self.cache_folder).forget(fingerprint, list_models(self.models_folder))

    def night_folder(self, fingerprint: str) -> NightFolder:
        return self.nights.folder(fingerprint)

    def night_folders(self) -> list[NightFolder]:
        """Every night once: those that an earlier release stored twice are joined first."""
        self.nights.join_twins()
        return self.nights.folders()

    def reviews(
        self, night: NightFolder | None = None, on_damage: OnDamage | None = None
    ) -> Iterator[ReviewSnapshot]:
        """Every review, night by night. One that cannot be read goes to `on_damage`, or raises."""
        for folder in [night] if night else self.night_folders():
            try:
                paths, known = folder.reviews.every(), folder.known
            except FileError as error:
                _report(error, on_damage)
                continue
            for path in paths:
                try:
                    yield as_of_today(read_review(path), known.night if known else None)
                except FileError as error:
                    _report(error, on_damage)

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
        self.check_reachable()
        name, at = self.settings.enrol(clinician), clock()
        data = {"night": codec.dump_night(night), "clinician": name, "mode": mode, **(begin or {})}
        data["id"] = new_review_id(night.fingerprint)
        entries = [Entry(at, name, *step) for step in [(Action.BEGIN, data), *steps]]
        path = self.night_folder(night.fingerprint).reviews.create(name, entries)
        return ReviewSession(path, clock)


def as_of_today(review: ReviewSnapshot, night: Night | None) -> ReviewSnapshot:
    """With the night's present name. An old one may be a patient's, and was changed for that."""
    return review if night in (None, review.night) else replace(review, night=night or review.night)


def _report(error: FileError, on_damage: OnDamage | None) -> None:
    if on_damage is None:
        raise error
    on_damage(error)

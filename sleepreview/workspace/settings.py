"""What a lab chooses once, for everyone who works in its workspace."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sleepreview.domain import SleepReviewError
from sleepreview.formats import ReadOptions
from sleepreview.formats.annotations.vocabulary import MEANINGS, label_key
from sleepreview.formats.export.wording import Style, Wording
from sleepreview.scoring.breathing import FOLLOWS_WITHIN
from sleepreview.storage.documents import (
    decoding,
    editing_document,
    read_document,
    update_document,
)
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.names import CONSENSUS_BY, same_name, tidy_name

_LONGEST_WINDOW = 30.0


class Settings:
    """Read afresh each time, since another workstation may have changed them."""

    def __init__(self, folder: Path) -> None:
        self._history = History(folder)
        self.file, self._vocabulary = folder / "workspace.json", folder / "vocabulary.toml"

    def _get(self, key: str, default: Any = None) -> Any:
        return read_document(self.file).get(key, default)

    def _set(self, **changes: Any) -> None:
        update_document(self.file, **changes)

    @property
    def model_name(self) -> str | None:
        """The model that new reviews use; None if the lab has not chosen."""
        name: str | None = self._get("model")
        return name

    def set_model_name(self, name: str | None) -> None:
        self._set(model=name)

    @property
    def simulated(self) -> bool:
        """This is the demo's workspace, not a lab's."""
        return bool(self._get("simulated"))

    def mark_simulated(self) -> None:
        self._set(simulated=True)

    @property
    def clinicians(self) -> list[str]:
        return list(self._get("clinicians", ()))

    @property
    def people(self) -> list[str]:
        """The clinicians, without the names that consensus reviews are stored under."""
        return [name for name in self.clinicians if not name.startswith(CONSENSUS_BY)]

    def enrol(self, clinician: str) -> str:
        """The name as this workspace first saw it, so that letter case makes no second person."""
        name = tidy_name(clinician)
        if not any(same_name(name, other) for other in self.clinicians):
            self.replace_clinician(None, name)
        return next(other for other in self.clinicians if same_name(name, other))

    def replace_clinician(self, old: str | None, new: str) -> None:
        with editing_document(self.file) as data:
            names = [name for name in data.get("clinicians", ()) if not same_name(name, old or "")]
            names += [] if any(same_name(new, name) for name in names) else [new]
            data["clinicians"] = sorted(names, key=str.casefold)

    @property
    def lab_name(self) -> str:
        return str(self._get("lab", ""))

    def set_lab_name(self, name: str) -> None:
        self._set(lab=" ".join(name.split()))

    @property
    def pass_level(self) -> float | None:
        """The concordance that the lab asks of a scorer in an audit, from 0 to 1."""
        level: float | None = self._get("pass_level")
        return level

    def set_pass_level(self, level: float | None) -> None:
        if level is not None and not 0 < level <= 1:
            raise SleepReviewError(f"The pass level is a share, such as 0.85, and not {level:g}.")
        if level != self.pass_level:
            self._set(pass_level=level)
            what = "Removed the pass level" if level is None else f"Set the pass level to {level:g}"
            self._history.add(Correction(), what)

    @property
    def cause_window(self) -> float:
        """The seconds after a breathing event in which an arousal is taken for its."""
        return float(self._get("cause_window", FOLLOWS_WITHIN))

    def set_cause_window(self, seconds: float) -> None:
        if not 0 <= seconds <= _LONGEST_WINDOW:
            raise SleepReviewError(
                f"That must be from 0 to {_LONGEST_WINDOW:g} s, not {seconds:g}."
            )
        self._set(cause_window=seconds)

    @property
    def wording(self) -> Wording:
        """The labels under which arousals leave in EDF+."""
        with decoding(self.file):
            data = self._get("export_labels", {})
            return Wording(**data | {"style": Style(data.get("style", Style.STANDARD))})

    def set_wording(self, wording: Wording) -> None:
        # Kept as meanings too, so that files that have left still read back after a change.
        for label, meaning in wording.meanings:
            self.teach(label, meaning)
        self._set(export_labels=asdict(wording))

    @property
    def meanings(self) -> dict[str, str]:
        """What users have said that labels mean."""
        return dict(self._get("meanings", {}))

    def teach(self, label: str, meaning: str | None) -> None:
        """Remember what a label means; with None, forget it."""
        if meaning is not None and meaning not in MEANINGS:
            raise SleepReviewError(f"{meaning!r} is no meaning. Use one of: {', '.join(MEANINGS)}.")
        if not label_key(label):
            raise SleepReviewError("A label needs a letter or a digit.")
        before = self.meanings
        with editing_document(self.file) as data:
            known = data.get("meanings", {}).items()
            data["meanings"] = {k: v for k, v in known if label_key(k) != label_key(label)}
            data["meanings"] |= {label: meaning} if meaning else {}
        if self.meanings != before:
            what = (
                f"Said that {label!r} means {meaning}" if meaning else f"Forgot the label {label!r}"
            )
            self._history.add(Correction(), what)

    def read_options(self, flags: ReadOptions | None = None) -> ReadOptions:
        """The flags, with the lab's vocabulary."""
        vocabulary = self._vocabulary if self._vocabulary.is_file() else None
        meanings = tuple(pair for pair in self.meanings.items() if pair[1] in MEANINGS)
        return replace(flags or ReadOptions(), vocabulary=vocabulary, meanings=meanings)

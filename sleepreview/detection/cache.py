"""Scores kept on disk, by night, model and channels. Anything here can be computed again."""

import contextlib
import hashlib
import io
import json
import os
import time
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepreview.detection.architecture import Leads
from sleepreview.detection.model import Model
from sleepreview.detection.scores import Scores, smoothing_of
from sleepreview.domain import Spans, naming
from sleepreview.domain.errors import describe_os_error
from sleepreview.storage.files import atomic_path
from sleepreview.storage.permissions import make_folder

# Part of every file's name. Raise it when the layout, or the way scores are computed, changes.
FORMAT = 1
LIMIT_BYTES = 4 * 2**30
_SUFFIX = ".scores.npz"
_ABANDONED_SECONDS = 24 * 3600


class ScoreCache:
    """Beyond `limit` bytes, the scores that were used longest ago are removed."""

    def __init__(self, folder: Path, limit: int = LIMIT_BYTES) -> None:
        self._folder, self._limit = folder, limit

    def load(
        self, fingerprint: str, model: Model, leads: Leads, sleep: Spans | None = None
    ) -> Scores | None:
        return _read(self._path(fingerprint, model, leads, sleep), model)

    def fullest(self, fingerprint: str, model: Model) -> Scores | None:
        """For a night whose channels cannot be told: the scores that lacked the fewest inputs."""
        files = reversed(self._files(f"{_key(fingerprint, model)}-*"))
        found = filter(None, (_read(path, model) for path, _, _ in files))
        return min(found, key=lambda scores: len(scores.missing), default=None)

    def files_of(self, fingerprint: str, models: Iterable[Model]) -> list[Path]:
        """A night's scores: from any model, and from these if an older release kept them."""
        patterns = [f"*-{fingerprint[:16]}-*", *(f"{_key(fingerprint, m)}-*" for m in models)]
        with naming(self._folder):
            return [path for pattern in patterns for path in self._folder.glob(pattern)]

    def forget(self, fingerprint: str, models: Iterable[Model]) -> None:
        with naming(self._folder):
            for path in self.files_of(fingerprint, models):
                path.unlink(missing_ok=True)

    def holding(self, model: Model) -> Callable[[str], bool]:
        """Tells by its fingerprint whether a night is cached now, from one look at the folder."""
        keys = {path.name.partition("-")[0] for path in self._folder.glob(f"*{_SUFFIX}")}
        return lambda fingerprint: _key(fingerprint, model) in keys

    def store(
        self,
        fingerprint: str,
        model: Model,
        leads: Leads,
        scores: Scores,
        sleep: Spans | None = None,
    ) -> Scores:
        """Returns the scores. If they cannot be kept they are still good, and gain a warning."""
        if scores.pending:
            raise ValueError("only complete scores are cached")
        target = self._path(fingerprint, model, leads, sleep)
        about = {
            "device": scores.device,
            "missing": scores.missing,
            "warnings": scores.warnings,
            "not_scorable": list(scores.not_scorable),
        }
        tracks: dict[str, Any] = {kind.value: track for kind, track in scores.tracks.items()}
        try:
            make_folder(self._folder)
            with atomic_path(target) as scratch, scratch.open("wb") as file:
                np.savez(file, about=json.dumps(about), **tracks)
        except OSError as error:
            warning = f"{self._folder}: the scores could not be kept: {describe_os_error(error)}."
            return replace(scores, warnings=(*scores.warnings, warning))
        self._trim(target)
        return scores

    @property
    def size(self) -> int:
        return sum(size for _, size, _ in self._files(f"*{_SUFFIX}"))

    def _path(self, fingerprint: str, model: Model, leads: Leads, sleep: Spans | None) -> Path:
        inputs: list[object] = [
            lead and ((lead.minus, lead.plus) if lead.inverted else (lead.plus, lead.minus))
            for lead in map(leads.get, model.card.slots)
        ]
        if model.card.scales_by_sleep and sleep:
            inputs.append(list(sleep))
        key, channels = _key(fingerprint, model), _digest(inputs)[:16]
        # The first release left the night out of the name, and its files are still good.
        unnamed = self._folder / f"{key}-{channels}{_SUFFIX}"
        named = self._folder / f"{key}-{fingerprint[:16]}-{channels}{_SUFFIX}"
        return unnamed if os.path.exists(unnamed) else named  # noqa: PTH110 - it never raises

    def _files(self, pattern: str) -> list[tuple[Path, int, float]]:
        """Path, size and time of last use, newest first. Other workstations may delete any."""
        files = []
        for path in self._folder.glob(pattern):
            with contextlib.suppress(OSError):
                status = path.stat()
                files.append((path, status.st_size, status.st_mtime))
        return sorted(files, key=lambda file: -file[2])

    def _trim(self, keep: Path) -> None:
        total, cutoff = 0, time.time() - _ABANDONED_SECONDS
        unwanted = [path for path, _, used in self._files(".*.part") if used < cutoff]
        for path, size, _ in self._files(f"*{_SUFFIX}"):
            total += size
            if total > self._limit and path != keep:
                unwanted.append(path)
        for path in unwanted:
            with contextlib.suppress(OSError):
                path.unlink()


def _key(fingerprint: str, model: Model) -> str:
    card = model.card
    layout = (card.architecture, card.slots, card.optional, card.kinds, card.options)
    rates = (float(card.rate), float(card.score_rate))
    return _digest((FORMAT, fingerprint, model.weights_hash, layout, rates, card.simulated))[:32]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def _read(path: Path, model: Model) -> Scores | None:
    """None for a file that is absent or damaged. The archive's checksums cover every score."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = ("about", *model.card.kinds)
            about, *tracks = (_array(archive, name) for name in names)
        facts = json.loads(str(about))
        scores = Scores(
            model.card.score_rate,
            dict(zip(model.card.kinds, tracks, strict=True)),
            tuple(facts["warnings"]),
            facts["device"],
            tuple(facts["missing"]),
            smoothing=smoothing_of(model.card),
            not_scorable=Spans(facts.get("not_scorable", ())),
        )
    # A damaged archive can claim to be encrypted or oddly compressed: both are RuntimeErrors.
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return scores


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    # Read whole, so that the checksum is verified before anything is parsed.
    return np.load(io.BytesIO(archive.read(f"{name}.npy")))

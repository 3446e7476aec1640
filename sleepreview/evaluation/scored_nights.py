"""A folder of recordings with their scorings, as evaluation and training read it."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepreview import formats
from sleepreview.domain import (
    Cause,
    Event,
    FileError,
    Kind,
    Progress,
    Recording,
    Scoring,
    Spans,
    naming,
    no_progress,
    prevailing,
)
from sleepreview.formats.decoding.text import read_text
from sleepreview.formats.physionet2018 import read_target_mask

PATIENTS_FILE = "patients.csv"
_BIDS_SUBJECT = re.compile(r"(?<![^/_])sub-[^\W_]+")


@dataclass(frozen=True)
class ScoredNight:
    """Holds no samples and no open file, so a thousand fit in memory and each can be pickled.

    `scored` is the recorded time that the scoring covers, and `judged` the part of it in which
    no mark means no arousal. `targets` are the padded PhysioNet 2018 targets, where there are any.
    """

    path: Path
    name: str
    patient: str
    duration: float
    scoring: Scoring
    scored: Spans
    judged: Spans
    targets: Spans | None = None
    simulated: bool = False

    def open(self) -> Recording:
        return formats.open_recording(self.path)

    def time_for(self, kind: Kind) -> Spans:
        return self.judged if kind is Kind.AROUSAL else self.scored

    def events(self, kind: Kind = Kind.AROUSAL) -> list[Event]:
        time = self.time_for(kind)
        return [e for e in self.scoring.events if e.kind is kind and e.onset in time]


@dataclass(frozen=True)
class ScoredFolder:
    """`warnings` name each recording that was left out, and why."""

    nights: tuple[ScoredNight, ...]
    warnings: tuple[str, ...] = ()


def find_scored_nights(
    folder: Path,
    options: formats.ReadOptions | None = None,
    *,
    kinds: Collection[Kind] = (Kind.AROUSAL,),
    pattern: str | None = None,
    progress: Progress = no_progress,
) -> ScoredFolder:
    """Every recording below `folder` in which one of `kinds` was scored. Raises if there is none.

    Where files beside a recording disagree, `pattern` ("*.xml") says which to believe.
    """
    if not folder.is_dir():
        raise FileError(folder, "there is no such folder")
    with naming(folder):
        files = sorted(p for p in folder.rglob("[!.]*") if p.is_file())
    paths, patients = [p for p in files if formats.is_recording(p)], listed_patients(folder)
    nights, warnings = [], []
    for done, path in enumerate(paths):
        progress(done / len(paths), "Reading the scorings")
        name = path.relative_to(folder).with_suffix("").as_posix()
        try:
            night = _read(path, name, patient_of(name, patients), options, kinds, pattern)
        except FileError as error:
            warnings.append(f"Left out: {error}")
            continue
        nights.append(night)
        warnings += [f"{name}: {warning}" for warning in night.scoring.warnings]
    if not nights:
        why = f" {warnings[0]}" if warnings else " It holds no recording."
        raise FileError(folder, f"no scored night was found in this folder.{why}")
    return ScoredFolder(tuple(nights), tuple(warnings))


def listed_patients(folder: Path) -> dict[str, str]:
    """Who each recording is of, where the folder has a list that says."""
    path = folder / PATIENTS_FILE
    if not path.is_file():
        return {}
    rows = [[cell.strip() for cell in row] for row in csv.reader(read_text(path).splitlines())]
    rows = [row for row in rows if any(row)]
    if rows[:1] != [["recording", "patient"]] or any(len(r) != 2 or not all(r) for r in rows):
        raise FileError(path, "it needs the header recording,patient and two values in each row")
    return {re.sub(r"(?i)\.(edf|bdf|hea|rec)$", "", name): patient for name, patient in rows[1:]}


def patient_of(name: str, listed: Mapping[str, str]) -> str:
    """As listed, or the BIDS subject; otherwise each recording is taken as another patient."""
    subject = _BIDS_SUBJECT.search(name)
    known = listed.get(name) or listed.get(name.rpartition("/")[2])
    return known or (subject[0] if subject else name)


def _read(
    path: Path,
    name: str,
    patient: str,
    options: formats.ReadOptions | None,
    kinds: Collection[Kind],
    pattern: str | None,
) -> ScoredNight:
    recording = formats.open_recording(path)
    files = formats.find_scorings(recording)
    beside = dict(zip(files, formats.read_together(files, recording, options), strict=True))
    scoring = _combine(path, formats.read_scoring(path, recording, options), beside, kinds, pattern)
    mask_file = path.with_name(f"{path.stem}-arousal.mat")
    mask = read_target_mask(mask_file) if mask_file.is_file() else None
    says_none = mask is not None or any(_says_none(*file) for file in beside.items())
    if not says_none and not any(event.kind in kinds for event in scoring.events):
        raise FileError(path, f"no {' or '.join(kinds)} scoring was found in it or beside it")
    judged = scored = _scored_time(recording, scoring)
    targets = None
    if mask is not None:
        rate = len(mask) / recording.duration
        judged, targets = scored - _runs(mask < 0, rate), _runs(mask > 0, rate)
    return ScoredNight(
        path,
        name,
        patient,
        recording.duration,
        scoring,
        scored,
        judged,
        targets,
        recording.simulated,
    )


def _says_none(path: Path, scoring: Scoring) -> bool:
    """An empty scoring says that the night has no arousals, unless it is some other track."""
    is_track = path.suffix.lower() == ".txt" and "arousal" not in path.name.lower()
    return not (scoring.events or scoring.hypnogram or is_track)


def _combine(
    path: Path,
    own: Scoring,
    beside: Mapping[Path, Scoring],
    kinds: Collection[Kind],
    pattern: str | None,
) -> Scoring:
    """Each kind of event comes from one file, so that nothing counts twice."""
    preferred = [p for p in beside if pattern and p.match(pattern)]
    ordered = {**{p: beside[p] for p in preferred}, **beside, path: own}
    warnings = [warning for scoring in ordered.values() for warning in scoring.warnings]
    events: list[Event] = []
    for kind in Kind:
        found = {p: [e for e in s.events if e.kind is kind] for p, s in ordered.items()}
        holders = [p for p in found if found[p]]
        if not holders:
            continue
        # RERAs in a list of breathing events are no second opinion on the night's arousals.
        general = [p for p in holders if any(e.cause is not Cause.RERA for e in found[p])]
        if general and holders[0] not in preferred:
            holders = general
        events += found[holders[0]]
        differing = [p for p in holders if not _same_onsets(found[p], found[holders[0]])]
        rivals = [p for p in differing if p in (preferred if holders[0] in preferred else beside)]
        if rivals and kind is Kind.AROUSAL:
            raise FileError(
                path,
                f"{holders[0].name} and {rivals[0].name} hold different arousals. "
                "Say which is the reference, as in --scoring '*.xml'.",
            )
        if differing and kind in kinds and holders[0] not in preferred:
            warnings.append(f"{kind} events are from {holders[0].name}, not {differing[0].name}.")
    hypnogram = prevailing(*(scoring.hypnogram for scoring in ordered.values()))
    events.sort(key=lambda event: event.onset)
    return Scoring(tuple(events), hypnogram, tuple(warnings))


def _same_onsets(a: Sequence[Event], b: Sequence[Event]) -> bool:
    return len(a) == len(b) and all(abs(x.onset - y.onset) < 1 for x, y in zip(a, b, strict=True))


def _scored_time(recording: Recording, scoring: Scoring) -> Spans:
    """Before the first staged epoch and after the last, nobody looked for events either."""
    if not (scoring.hypnogram and scoring.hypnogram.runs):
        return recording.recorded
    marked = [(run.onset, run.end) for run in scoring.hypnogram.runs]
    marked += [(event.onset, event.end + 1) for event in scoring.arousals]
    return recording.recorded.within(min(a for a, _ in marked), max(b for _, b in marked))


def _runs(chosen: NDArray[np.bool_], rate: float) -> Spans:
    edges = (np.flatnonzero(np.diff(chosen, prepend=False, append=False)) / rate).tolist()
    return Spans(zip(edges[::2], edges[1::2], strict=True))

"""A folder of recordings with their scorings, as evaluation and training read it."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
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
    SleepReviewError,
    Spans,
    no_progress,
    prevailing,
)
from sleepreview.domain.scoring import lights_of
from sleepreview.formats.decoding.text import read_text
from sleepreview.formats.folders import find_nights
from sleepreview.formats.physionet2018 import read_target_mask
from sleepreview.formats.sniff import is_own_export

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
    join: bool = False

    def open(self) -> Recording:
        return formats.open_recording(self.path, join=self.join)

    @property
    def in_bed(self) -> Spans:
        lights = lights_of(self.scoring.events, self.duration)
        return Spans([lights or (0.0, self.duration)])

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
    join: bool = False,
    aided: bool = True,
    progress: Progress = no_progress,
) -> ScoredFolder:
    """Every recording below `folder` in which one of `kinds` was scored. Raises if there is none.

    Where files beside a recording disagree, `pattern` ("*.xml") says which to believe. A scoring
    that was made with a model's help is no truth about a model, and is left out unless `aided`.
    """
    if not folder.is_dir():
        raise FileError(folder, "there is no such folder")
    try:
        found = find_nights([folder], join=join)
    except SleepReviewError:
        found = []
    patients, nights, warnings = listed_patients(folder), list[ScoredNight](), []
    # The original of a night goes before our own copy of it.
    for done, each in enumerate(sorted(found, key=lambda night: is_own_export(night.path))):
        progress(done / len(found), "Reading the scorings")
        name = each.name.as_posix()
        try:
            if each.error:
                raise each.error
            with formats.open_recording(each.path, join=join) as recording:
                night = _read(
                    recording, name, patient_of(name, patients), options, kinds, pattern, aided
                )
                _refuse_copy(recording, nights)
                warnings += [f"{name}: {text}" for text in recording.warnings]
        except FileError as error:
            warnings.append(f"Left out: {error}")
            continue
        nights.append(night)
        warnings += [f"{name}: {warning}" for warning in night.scoring.warnings]
    if not nights:
        why = f" {warnings[0]}" if warnings else " It holds no recording."
        raise FileError(folder, f"no scored night was found in this folder.{why}")
    return ScoredFolder(tuple(sorted(nights, key=lambda night: night.path)), tuple(warnings))


def _refuse_copy(recording: Recording, nights: Sequence[ScoredNight]) -> None:
    """One patient would count twice, or be both learnt from and tested on."""

    def glance(night: Recording) -> object:
        return sorted(
            np.nan_to_num(night.read(c.label, 0, 20)).std().round(3) for c in night.channels
        )

    for other in (night for night in nights if night.duration == recording.duration):
        with other.open() as earlier:
            if glance(earlier) == glance(recording):
                prints = formats.sample_print(earlier), formats.sample_print(recording)
                if prints[0] and prints[0] == prints[1]:
                    raise FileError(recording.path, f"it is a copy of {other.name}")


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
    recording: Recording,
    name: str,
    patient: str,
    options: formats.ReadOptions | None,
    kinds: Collection[Kind],
    pattern: str | None,
    aided: bool,
) -> ScoredNight:
    path, files = recording.path, formats.find_scorings(recording, own_exports=True)
    beside = dict(zip(files, formats.read_together(files, recording, options), strict=True))
    every = {path: formats.read_scoring(path, recording, options), **beside}
    helped = [file for file, it in every.items() if it.provenance and it.provenance.aided]
    for file in helped:
        every[file] = _as_truth(every[file], aided)
    for file, it in every.items():
        if it.patient.differs_from(recording.patient):
            raise FileError(file, f"its header names another patient than that of {path.name}")
    beside = {file: every[file] for file in files if aided or file not in helped}
    scoring = _combine(path, every[path], beside, kinds, pattern)
    if helped and not aided and not scoring.arousals:
        cause = "it was scored with a model's candidates in sight, so it cannot judge a model"
        raise FileError(helped[0], cause)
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
        recording.joined,
    )


def _as_truth(scoring: Scoring, aided: bool) -> Scoring:
    """An aided scoring's durations may be a model's own, so they are never learnt."""
    events = [
        replace(event, duration=None) if event.kind is Kind.AROUSAL else event
        for event in scoring.events
        if aided or event.kind is not Kind.AROUSAL
    ]
    return replace(scoring, events=tuple(events))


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
    made = next((it.provenance for it in ordered.values() if it.arousals), None)
    return Scoring(tuple(events), hypnogram, tuple(warnings), provenance=made)


def _same_onsets(a: Sequence[Event], b: Sequence[Event]) -> bool:
    return len(a) == len(b) and all(abs(x.onset - y.onset) < 1 for x, y in zip(a, b, strict=True))


def _scored_time(recording: Recording, scoring: Scoring) -> Spans:
    """Before the first staged epoch and after the last, nobody looked for events either."""
    if scoring.provenance and scoring.provenance.stretch:
        return recording.recorded.within(*scoring.provenance.stretch)
    if not (scoring.hypnogram and scoring.hypnogram.runs):
        return recording.recorded
    marked = [(run.onset, run.end) for run in scoring.hypnogram.runs]
    marked += [(event.onset, event.end + 1) for event in scoring.arousals]
    return recording.recorded.within(min(a for a, _ in marked), max(b for _, b in marked))


def _runs(chosen: NDArray[np.bool_], rate: float) -> Spans:
    edges = (np.flatnonzero(np.diff(chosen, prepend=False, append=False)) / rate).tolist()
    return Spans(zip(edges[::2], edges[1::2], strict=True))

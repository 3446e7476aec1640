"""A lab's own arousal threshold, learnt from its finished reviews."""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from math import isnan
from pathlib import Path
from typing import Any

from sleepreview.about import VERSION
from sleepreview.detection import Model, Scores, default_thresholds
from sleepreview.domain import (
    CancelledError,
    FileError,
    Kind,
    Progress,
    SleepReviewError,
    no_progress,
)
from sleepreview.processes import run_in_process
from sleepreview.review.spot_checking import usable_check
from sleepreview.review.values import Mode, ReviewSnapshot
from sleepreview.scoring.judged_curves import (
    FEWEST_NIGHTS,
    THRESHOLDS,
    Curves,
    NightCurve,
    held_out_gain,
    pool,
    position,
)
from sleepreview.scoring.uncertainty import ConfidenceInterval
from sleepreview.storage.documents import decoding, read_document, write_document
from sleepreview.workspace.counting import counting_reviews
from sleepreview.workspace.detecting import detect_night, own_scores
from sleepreview.workspace.identity import digest
from sleepreview.workspace.judging import judge, was_shown
from sleepreview.workspace.models import has_learnt
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.thresholds import Calibration
from sleepreview.workspace.workspace import Workspace

_SIMULATED = "These nights are simulated. The result says nothing about patients."


@dataclass(frozen=True)
class Advice:
    """What the reviews say for one model, on nights with all its inputs or with the EEG alone.

    `in_force` is the lab's calibration, or None while the model's default holds.
    """

    model: Model
    eeg_only: bool
    in_force: Calibration | None
    nights: Sequence[NightCurve]
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def current(self) -> float:
        return threshold_of(self.model, self.eeg_only, self.in_force)

    @cached_property
    def curves(self) -> Curves | None:
        return pool(self.nights) if self.nights else None

    @property
    def best(self) -> float | None:
        at = self.curves.best if self.curves else None
        return None if at is None else THRESHOLDS[at]

    @cached_property
    def gain(self) -> ConfidenceInterval:
        """The change in F2 from the current threshold, on nights left out of the choice."""
        return (
            held_out_gain(self.nights, position(self.current))
            if self.nights
            else ConfidenceInterval()
        )

    @property
    def clearly_better(self) -> bool:
        return (self.gain.low or 0) > 0

    @property
    def enough(self) -> bool:
        """With nothing found at any threshold, the tie at the lowest is no choice."""
        return len(self.nights) >= FEWEST_NIGHTS and any(any(n.hits) for n in self.nights)

    @property
    def is_news(self) -> bool:
        """Adopting would change the threshold, or what can be said of its origin."""
        old = self.in_force and (self.in_force.threshold, self.in_force.nights)
        return self.enough and old != (self.best, len(self.nights))

    @property
    def at_edge(self) -> bool:
        curves = self.curves
        return curves is not None and curves.best in (curves.lowest, len(THRESHOLDS) - 1)

    @property
    def upper_bound(self) -> bool:
        return not all(night.covered for night in self.nights)

    def figures(self, threshold: float) -> dict[str, float | None]:
        """Precision, recall, F2 and candidates per hour; None where the reviews cannot judge."""
        figures: dict[str, float | None] = {}
        for name in ("precision", "recall", "f2", "per_hour"):
            value = getattr(self.curves, name)[position(threshold)] if self.curves else float("nan")
            figures[name] = (
                None if isnan(value) else float(min(value, 1) if name == "f2" else value)
            )
        return figures

    @property
    def notes(self) -> list[str]:
        """What to weigh before changing the threshold, the weightiest first."""
        notes = [_SIMULATED] if self.simulated else []
        if len(self.nights) < FEWEST_NIGHTS:
            notes.append(
                f"Too few nights: calibration needs finished reviews of at least {FEWEST_NIGHTS}, "
                f"and has {len(self.nights)}."
            )
        elif not self.enough:
            notes.append("The model found none of the scored arousals at any threshold.")
        if self.at_edge:
            notes.append(self._edge_note())
        if self.curves and self.curves.peak not in (None, self.curves.best):
            notes.append(
                "F2 peaks at a higher threshold, but only through nights that could not judge a "
                "lower one, and not by a clear margin. The lower choice is kept."
            )
        if self.enough and self.best != self.current and not self.clearly_better:
            notes.append(
                "On nights left out of the choice, the new threshold is not clearly better. "
                "Keeping the current one is reasonable."
            )
        if partial := sum(not night.covered for night in self.nights):
            notes.append(
                f"On {partial} of {len(self.nights)} nights not all sleep was looked at. So recall "
                "and F2 are upper bounds, and the best threshold may come out a little high."
            )
        return notes

    def _edge_note(self) -> str:
        if self.best in (THRESHOLDS[0], THRESHOLDS[-1]):
            return (
                "The best threshold lies at the edge of the scale; the model may not suit the lab."
            )
        return (
            "The best threshold lies at the lower edge of what the reviews can judge, so a lower "
            "one may be better. To find out, do the spot check or the full pass on "
            f"{FEWEST_NIGHTS} nights."
        )

    def adopt(self, workspace: Workspace) -> None:
        """New reviews start at the best threshold. Those under way keep theirs."""
        if not self.enough or self.best is None:
            why = next(note for note in self.notes if note != _SIMULATED)
            raise SleepReviewError(f"The threshold was not changed. {why}")
        if self.simulated and not workspace.simulated:
            raise SleepReviewError("A threshold from simulated nights is not for a lab's patients.")
        name, weights = self.model.name, self.model.identity
        if replace(self, in_force=workspace.thresholds.current(weights, self.eeg_only)).is_news:
            new = Calibration(name, weights, self.eeg_only, self.best, len(self.nights))
            workspace.thresholds.adopt(new)


def threshold_of(model: Model, eeg_only: bool, calibration: Calibration | None) -> float:
    if Kind.AROUSAL not in model.card.events:
        raise SleepReviewError(f"{model.name} finds no arousals, so it cannot be calibrated.")
    missing = model.card.optional if eeg_only else ()
    return (
        calibration.threshold if calibration else default_thresholds(model, missing)[Kind.AROUSAL]
    )


def describe_threshold(model: Model, eeg_only: bool, calibration: Calibration | None) -> str:
    origin = f"calibrated on {calibration.nights} nights" if calibration else "the model's default"
    return f"{threshold_of(model, eeg_only, calibration):g} ({origin})"


def advise(
    workspace: Workspace,
    model: Model,
    progress: Progress = no_progress,
) -> list[Advice]:
    """For nights with all inputs, and then for those without. Nothing is changed."""
    threshold_of(model, False, None)
    warnings: list[str] = []
    found: list[tuple[NightCurve, bool, bool]] = []
    folders = workspace.night_folders()
    for done, folder in enumerate(folders):

        def within(share: float, _: str, done: int = done) -> None:
            progress((done + share) / len(folders), f"Night {done + 1} of {len(folders)}")

        within(0, "")
        reviews = counting_reviews(workspace, folder, lambda e: warnings.append(f"Left out: {e}"))
        # An aided import does not say which pages were seen, so it cannot judge a model.
        if finished := [r for r in reviews if not (r.imported and r.imported.aided)]:
            review = max(finished, key=lambda review: _worth(review, model))
            if has_learnt(model, folder):
                warnings.append(f"Left out: {review.night.name}: the model learnt from it.")
                continue
            try:
                found.append((*_curve(workspace, review, model, within), review.night.simulated))
            except CancelledError:
                raise
            except SleepReviewError as error:
                warnings.append(f"Left out: {review.night.name}: {error}")
    real = [entry for entry in found if not entry[2]]
    if real and len(real) < len(found):
        warnings.append(f"Simulated nights left out: {len(found) - len(real)}.")
    return [
        Advice(
            model,
            eeg_only,
            workspace.thresholds.current(model.identity, eeg_only),
            [curve for curve, reduced, _ in real or found if reduced == eeg_only],
            bool(found) and not real,
            tuple(warnings),
        )
        for eeg_only in (False, True)
    ]


def _worth(review: ReviewSnapshot, model: Model) -> tuple[Any, ...]:
    """A night counts once, through the review that can judge the most."""
    proposal = review.proposal
    lowest = proposal.threshold if proposal and was_shown(review, model) else 2.0
    return (
        review.covered,
        usable_check(review) is not None,
        review.mode is Mode.CONSENSUS and not review.pending,
        review.scope.seconds,
        0 if review.covered else -lowest,
        -review.pending,
        review.updated_at,
    )


def _curve(
    workspace: Workspace, review: ReviewSnapshot, model: Model, progress: Progress
) -> tuple[NightCurve, bool]:
    """The night's curve, and whether it had the EEG alone. Kept, since a lab calibrates again."""
    night = workspace.night_folder(review.night.fingerprint)
    key = (VERSION, review.night.fingerprint, review.path.name, review.updated_at, model.card)
    memo = workspace.cache_folder / "curves" / f"{digest((key, review.marks, night.channels))}.json"
    with contextlib.suppress(FileError), decoding(memo):
        known = read_document(memo, "curve")
        return NightCurve(**known["curve"]), known["eeg_only"]
    can_judge = was_shown(review, model) or review.covered or usable_check(review)
    scores = _scores(workspace, night, model, progress) if can_judge else None
    curve = scores and judge(review, scores, model)
    if not (scores and curve):
        raise SleepReviewError(
            "its review neither looked at all the sleep nor answered this model's candidates."
        )
    eeg_only = model.card.is_reduced(scores.missing)
    with contextlib.suppress(FileError):
        write_document(memo, {"curve": asdict(curve), "eeg_only": eeg_only})
    return curve, eeg_only


def _scores(workspace: Workspace, night: NightFolder, model: Model, progress: Progress) -> Scores:
    if scores := own_scores(workspace, night, model):
        return scores
    night.locate()
    return run_in_process(_detect, workspace.folder, night.folder.name, model, progress=progress)


def _detect(folder: Path, night: str, model: Model, progress: Progress) -> Scores:
    workspace = Workspace(folder)
    with workspace.nights.open(workspace.night_folder(night)) as recording:
        return detect_night(workspace, recording, model=model, progress=progress).scores

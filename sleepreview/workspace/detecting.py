"""Detection with a lab's settings: its model, its channel corrections, its threshold, its cache."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from sleepreview.detection import (
    DEFAULT_MODEL,
    Model,
    ScoreCache,
    Scores,
    default_thresholds,
    find_candidates,
    find_model,
    score_night,
)
from sleepreview.domain import Candidate, Kind, Progress, Recording, SleepReviewError, no_progress
from sleepreview.review.values import Origin, Proposal
from sleepreview.signals import Lead, choose_leads
from sleepreview.workspace.workspace import Workspace

Leads = Mapping[str, Lead | None]

# Peaks between this share of the threshold and the threshold are near misses.
NEAR_MISS_SHARE = 0.5


@dataclass(frozen=True)
class NightDetection:
    model: Model
    leads: Leads
    scores: Scores
    proposal: Proposal
    cached: bool = False

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.proposal.candidates

    @property
    def threshold(self) -> float:
        return self.proposal.threshold

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.scores.warnings


def lab_model(workspace: Workspace, name: str | Path | None = None) -> Model:
    """The named model, or the one that the lab has chosen."""
    return find_model(name or workspace.model_name or DEFAULT_MODEL, workspace.models_folder)


def model_leads(
    workspace: Workspace, recording: Recording, model: Model, chosen: Leads | None = None
) -> Leads:
    """The model's inputs, with the corrections stored for this night and then `chosen`."""
    stored = workspace.night_folder(workspace.fingerprint(recording)).channels
    return choose_leads(
        recording, model.card.slots, stored.roles, {**stored.leads, **(chosen or {})}
    )


def make_proposal(
    workspace: Workspace,
    model: Model,
    leads: Leads,
    scores: Scores,
    earlier: Proposal | None = None,
) -> Proposal:
    """Candidates at the lab's threshold. A review under way passes `earlier`, and keeps its own."""
    optional = set(model.card.optional)
    eeg_only = bool(optional) and optional <= set(scores.missing)
    used = {s: lead.name if lead and s not in scores.missing else None for s, lead in leads.items()}
    thresholds = default_thresholds(model, scores)
    proposal = Proposal(model.name, model.weights_hash, thresholds, leads=used, eeg_only=eeg_only)
    if earlier and (earlier.weights, earlier.eeg_only) == (model.weights_hash, eeg_only):
        proposal = replace(earlier, leads=used)
    elif lab := workspace.thresholds.current(model.weights_hash, eeg_only):
        thresholds = {**thresholds, Kind.AROUSAL: lab.threshold}
        proposal = replace(
            proposal, thresholds=thresholds, origin=Origin.CALIBRATED, nights=lab.nights
        )
    return _with_candidates(proposal, model, scores)


def at_threshold(proposal: Proposal, model: Model, scores: Scores, threshold: float) -> Proposal:
    """The same proposal with the arousal threshold set by hand."""
    if not 0 <= threshold <= 1:
        raise SleepReviewError(f"The threshold must lie between 0 and 1, not {threshold:g}.")
    if threshold == proposal.threshold:
        return proposal
    thresholds = {**proposal.thresholds, proposal.kind: threshold}
    by_hand = replace(proposal, thresholds=thresholds, origin=Origin.MANUAL, nights=0)
    return _with_candidates(by_hand, model, scores)


def _with_candidates(proposal: Proposal, model: Model, scores: Scores) -> Proposal:
    candidates = tuple(find_candidates(scores, model, proposal.thresholds))
    return replace(proposal, candidates=candidates, complete=not scores.pending)


def near_misses(proposal: Proposal, model: Model, scores: Scores) -> list[Candidate]:
    """The peaks just under the threshold."""
    lower = {proposal.kind: proposal.threshold * NEAR_MISS_SHARE}
    return [c for c in find_candidates(scores, model, lower) if c.score < proposal.threshold]


def detect_night(
    workspace: Workspace,
    recording: Recording,
    *,
    model: Model | None = None,
    threshold: float | None = None,
    device: str = "auto",
    chosen: Leads | None = None,
    earlier: Proposal | None = None,
    progress: Progress = no_progress,
) -> NightDetection:
    """Runs in this process, unless the scores are cached."""
    model = model or lab_model(workspace)
    leads = model_leads(workspace, recording, model, chosen)
    cache, fingerprint = ScoreCache(workspace.cache_folder), workspace.fingerprint(recording)
    scores = cache.load(fingerprint, model, leads)
    cached = scores is not None
    if scores is None:
        fresh = score_night(recording, model, leads, device=device, progress=progress)
        scores = cache.store(fingerprint, model, leads, fresh)
    proposal = make_proposal(workspace, model, leads, scores, earlier)
    if threshold is not None:
        proposal = at_threshold(proposal, model, scores, threshold)
    return NightDetection(model, leads, scores, proposal, cached)

"""Detection with a lab's settings: its model, its channel corrections, its threshold, its cache."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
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
from sleepreview.detection.model import PUBLISHED_MODEL, published_model
from sleepreview.domain import (
    Candidate,
    FileError,
    Kind,
    Progress,
    Recording,
    Scoring,
    SleepReviewError,
    Spans,
    no_progress,
)
from sleepreview.formats import open_recording
from sleepreview.review.items import BUFFER
from sleepreview.review.values import Origin, Proposal
from sleepreview.signals import Lead, choose_leads
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.scored_elsewhere import known_context
from sleepreview.workspace.workspace import Workspace

Leads = Mapping[str, Lead | None]

# Peaks between this share of the threshold and the threshold are near misses.
NEAR_MISS_SHARE = 0.5
# Healthy sleepers have several arousals an hour, and most apneas and hypopneas end in one.
_FEWEST_AN_HOUR, _FEWEST_AN_EVENT, _MANY_EVENTS = 2.0, 0.2, 20


@dataclass(frozen=True)
class NightDetection:
    model: Model
    leads: Leads
    scores: Scores
    proposal: Proposal
    cached: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.proposal.candidates

    @property
    def threshold(self) -> float:
        return self.proposal.threshold

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.scores.warnings, *self.doubts)


def lab_model_name(workspace: Workspace) -> str:
    """The one that the lab has chosen, or else the default."""
    if chosen := workspace.settings.model_name:
        return chosen
    # A threshold that was calibrated before the default had conditioning keeps its chain.
    chain = published_model().identity
    calibrations = (c for only in (False, True) for c in workspace.thresholds.history(chain, only))
    kept = any(c.model == DEFAULT_MODEL and not c.withdrawn for c in calibrations)
    return PUBLISHED_MODEL if kept else DEFAULT_MODEL


def lab_model(workspace: Workspace, name: str | Path | None = None) -> Model:
    """The named model, or the lab's. A script that names the default keeps its calibrated chain."""
    if not name or (name == DEFAULT_MODEL and not workspace.settings.model_name):
        name = lab_model_name(workspace)
    return find_model(name, workspace.models_folder)


def model_of(workspace: Workspace, proposal: Proposal) -> Model:
    """The model that made a review's candidates, with the very weights and chain."""
    if (proposal.model, proposal.weights) == (DEFAULT_MODEL, published_model().identity):
        return published_model()
    model = find_model(proposal.model, workspace.models_folder)
    if model.identity != proposal.weights:
        raise SleepReviewError(f"The model {model.name} has changed since this review began.")
    return model


def with_sleep(workspace: Workspace, recording: Recording, model: Model) -> Recording:
    """The recording as the model takes it: with the night's sleep, if it scales by that."""
    stages = known_context(workspace, recording).hypnogram if model.card.scales_by_sleep else None
    return replace(recording, sleep=stages.sleep) if stages else recording


def own_scores(workspace: Workspace, folder: NightFolder, model: Model) -> Scores | None:
    """The cached scores that count for a night: those from its own channels, not from a trial."""
    record, cache = folder.record, ScoreCache(workspace.cache_folder)
    fingerprint, header = record.night.fingerprint, record.stand_in()
    if not record.channels:
        try:
            with open_recording(folder.locate(record)) as recording:
                header = recording
        except FileError:
            return cache.fullest(fingerprint, model)
    choice = folder.channels
    leads = choose_leads(header, model.card.slots, choice.roles, choice.leads)
    stages = folder.context.scoring.hypnogram if model.card.scales_by_sleep else None
    return cache.load(fingerprint, model, leads, stages.sleep if stages else None)


def too_few(proposal: Proposal, context: Scoring, recorded: Spans) -> tuple[str, ...]:
    """A warning where a night has so few candidates that the signals are more likely at fault."""
    if not proposal.complete or Kind.AROUSAL not in proposal.thresholds:
        return ()
    time = (
        context.hypnogram.sleep & recorded if context.hypnogram else recorded
    ) - proposal.not_scorable
    near = Spans((start - BUFFER, end + BUFFER) for start, end in time)
    found = sum(c.kind is Kind.AROUSAL and c.onset in near for c in proposal.candidates)
    events = sum(e.kind is Kind.RESPIRATORY and e.onset in time for e in context.events)
    hours = time.seconds / 3600
    for_the_sleep = hours >= 1 and found < _FEWEST_AN_HOUR * hours
    for_the_events = events >= _MANY_EVENTS and found < _FEWEST_AN_EVENT * events
    if not (for_the_sleep or for_the_events):
        return ()
    what = f"{hours:.1f} h of {'sleep' if context.hypnogram else 'recording'}"
    what += f" with {events} breathing events" if events else ""
    return (
        f"Implausibly few candidates: {found} in {what}. Check the EEG and the chin, and go "
        "through the night page by page.",
    )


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
    eeg_only = model.card.is_reduced(scores.missing)
    used = {s: lead.name if lead and s not in scores.missing else None for s, lead in leads.items()}
    thresholds = default_thresholds(model, scores)
    proposal = Proposal(model.name, model.identity, thresholds, leads=used, eeg_only=eeg_only)
    if earlier and (earlier.weights, earlier.eeg_only) == (model.identity, eeg_only):
        proposal = replace(earlier, leads=used)
    elif lab := workspace.thresholds.current(model.identity, eeg_only):
        thresholds = {**thresholds, Kind.AROUSAL: lab.threshold}
        proposal = replace(
            proposal, thresholds=thresholds, origin=Origin.CALIBRATED, nights=lab.nights
        )
    return _with_candidates(proposal, model, scores)


def check_threshold(threshold: float | None) -> None:
    if threshold is not None and not (isinstance(threshold, Real) and 0 <= threshold <= 1):
        raise SleepReviewError(f"The threshold must lie between 0 and 1, not {threshold}.")


def at_threshold(proposal: Proposal, model: Model, scores: Scores, threshold: float) -> Proposal:
    """The same proposal with the arousal threshold set by hand."""
    check_threshold(threshold)
    if threshold == proposal.threshold:
        return proposal
    thresholds = {**proposal.thresholds, proposal.kind: threshold}
    by_hand = replace(proposal, thresholds=thresholds, origin=Origin.MANUAL, nights=0)
    return _with_candidates(by_hand, model, scores)


def _with_candidates(proposal: Proposal, model: Model, scores: Scores) -> Proposal:
    candidates = tuple(find_candidates(scores, model, proposal.thresholds))
    return replace(
        proposal,
        candidates=candidates,
        complete=not scores.pending,
        not_scorable=scores.not_scorable,
    )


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
    recording = with_sleep(workspace, recording, model)
    scores = cache.load(fingerprint, model, leads, recording.sleep)
    cached = scores is not None
    if scores is None:
        fresh = score_night(recording, model, leads, device=device, progress=progress)
        scores = cache.store(fingerprint, model, leads, fresh, recording.sleep)
    proposal = make_proposal(workspace, model, leads, scores, earlier)
    if threshold is not None:
        proposal = at_threshold(proposal, model, scores, threshold)
    doubts = too_few(proposal, known_context(workspace, recording), recording.recorded)
    return NightDetection(model, leads, scores, proposal, cached, doubts)

"""Scorings made elsewhere come in as reviews, and reviews leave as files."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sleepreview import formats
from sleepreview.domain import (
    AmbiguousError,
    Event,
    FileError,
    Hypnogram,
    Kind,
    Progress,
    Recording,
    Scoring,
    Spans,
    no_progress,
)
from sleepreview.domain.words import counted
from sleepreview.review import codec
from sleepreview.review.items import LEAST_APART, State, too_close
from sleepreview.review.log import Action
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.session import Clock, Step, now
from sleepreview.review.values import Mode, Night, ReviewSnapshot
from sleepreview.workspace.nights import tidy_name
from sleepreview.workspace.workspace import Workspace


def own_scoring(workspace: Workspace, recording: Recording) -> Scoring:
    """The stages and events in the recording itself. A night opens even if these cannot be read."""
    options = formats.ReadOptions(vocabulary=workspace.vocabulary_file)
    try:
        return formats.read_scoring(recording.path, recording, options)
    except FileError as error:
        advice = "Load the recording itself as a scoring to answer that."
        why = f"{error.question} {advice}" if isinstance(error, AmbiguousError) else error.cause
        return Scoring(warnings=(f"The recording's own annotations were not read: {why}",))


def night_context(workspace: Workspace, recording: Recording, night: Night) -> Scoring:
    """The night's stages and events; the first time, those in the recording itself."""
    folder = workspace.night_folder(night.fingerprint)
    if (stored := folder.context) is not None:
        return stored
    own = own_scoring(workspace, recording)
    # Where nothing could be read, the warning comes back until something is loaded.
    if own.events or own.hypnogram or not own.warnings:
        folder.store_context(own)
    return own


def add_context(
    workspace: Workspace, recording: Recording, night: Night, scoring: Scoring
) -> Scoring:
    """New stages replace the night's, but automatic ones never scored ones.

    New events join the night's, and loading twice doubles nothing.
    """
    known = night_context(workspace, recording, night)
    events = sorted(dict.fromkeys([*known.events, *scoring.events]), key=lambda e: e.onset)
    hypnograms = filter(None, (scoring.hypnogram, known.hypnogram))
    merged = Scoring(tuple(events), min(hypnograms, key=lambda h: h.automatic, default=None))
    workspace.night_folder(night.fingerprint).store_context(merged)
    return merged


def store_scoring(
    workspace: Workspace,
    night: Night,
    clinician: str,
    arousals: Iterable[Event],
    hypnogram: Hypnogram | None = None,
    mode: Mode = Mode.IMPORTED,
    clock: Clock = now,
) -> ReviewSnapshot:
    """A whole night's scoring as a finished review, stored all at once or not at all."""
    marks = [
        Mark(n, Verdict.ADDED, e.onset, e.kind, e.duration or None, e.cause, "", e.note, None, True)
        for n, e in enumerate(arousals, 1)
    ]
    stages = codec.dump_hypnogram(hypnogram)
    steps: list[Step] = [
        *([(Action.HYPNOGRAM, stages)] if stages else []),
        *((Action.MARK, {"mark": codec.dump_mark(mark)}) for mark in marks),
        (Action.VIEW, {"seen": list(night.recorded)}),
        (Action.FINISH, {}),
    ]
    with workspace.start_review(night, clinician, mode, steps=steps, clock=clock) as session:
        return session.review


def import_review(
    workspace: Workspace,
    recording: Recording,
    scoring: Scoring,
    clinician: str,
    source: Path | None = None,
) -> tuple[ReviewSnapshot, list[str]]:
    """Returns the review and warnings. The clinician's earlier reviews stay as they are."""
    clinician, warnings = tidy_name(clinician), list(scoring.warnings)
    whole = Spans([(0.0, recording.duration)])
    inside = [event for event in scoring.arousals if event.onset in whole]
    if outside := len(scoring.arousals) - len(inside):
        if not inside:
            cause = f"all {outside} arousals lie outside the recording {recording.path.name}"
            raise FileError(source or recording.path, f"{cause}. Is this another night's scoring?")
        warnings.append(f"Left out, as they lie outside the recording: {outside} arousals.")
    elif not inside:
        warnings.append("The file holds no arousals, so the review says that the night has none.")
    night = workspace.add_night(recording)
    if workspace.current_review_file(night, clinician):
        warnings.append(f"{clinician} already had a review of this night. It is kept.")
    # One scorer's stages must not replace those that colleagues are already working with.
    known = night_context(workspace, recording, night).hypnogram
    stages = None if known and not known.automatic else scoring.hypnogram
    others = tuple(event for event in scoring.events if event.kind is not Kind.AROUSAL)
    add_context(workspace, recording, night, replace(scoring, events=others, hypnogram=stages))
    return store_scoring(workspace, night, clinician, inside, scoring.hypnogram or known), warnings


def _undecided(review: ReviewSnapshot) -> list[str]:
    warnings = []
    if pending := review.pending:
        warnings.append(f"Still pending, and not exported: {counted(pending, 'candidate')}.")
    if unsure := sum(item.state is State.UNSURE for item in review.items):
        warnings.append(f"Marked unsure, and not exported: {counted(unsure, 'candidate')}.")
    if review.proposal and not review.proposal.complete:
        warnings.append("Detection has not finished, so more candidates may be pending.")
    return warnings


def _implausible(review: ReviewSnapshot) -> list[str]:
    standing = [item for item in review.items if item.stands and item.is_arousal]
    close = [item for item in standing if too_close(standing, item)]
    awake = [item for item in standing if item.onset in review.deep_wake]
    clock = review.night.time_text
    told = {f"Under {LEAST_APART:.0f} s from another": close, "In wake, with no sleep near": awake}
    return [
        f"{what}: {len(items)} of the arousals, the first at {clock(items[0].onset)}."
        for what, items in told.items()
        if items
    ]


def export_warnings(workspace: Workspace, review: ReviewSnapshot) -> list[str]:
    """What the clinician should know before the review leaves."""
    warnings = _undecided(review)
    if workspace.overshadowed(review):
        warnings.append(
            "This review is not finished, and an earlier one is. To export that one, "
            "choose Night > Switch to another of your reviews in the window."
        )
    return warnings or ["This review is not marked as finished."] * (not review.finished)


def open_ends(review: ReviewSnapshot) -> list[str]:
    """What the clinician should know before finishing."""
    ends = _undecided(review) + _implausible(review)
    if not review.covered:
        what = "sleep" if review.hypnogram else "recording"
        seen = f"You have seen {int(100 * review.coverage)}% of the {what}."
        bounds = ", so the model's recall stays an upper bound" * bool(review.proposal)
        ends.append(f"{seen} Arousals in the rest are not counted{bounds}.")
    if review.mode is Mode.SECOND_LOOK and review.first_pass is None:
        ends.append("The model has not been revealed, so there has been no second look.")
    return ends


def export_review(
    workspace: Workspace,
    review: ReviewSnapshot,
    recording: Recording,
    target: Path,
    *,
    signals: bool = False,
    stages: bool = False,
    deidentify: bool = False,
    format: str | None = None,
    progress: Progress = no_progress,
) -> list[str]:
    """Only what was accepted or added leaves. Returns the writer's warnings."""
    return list(
        formats.export_scoring(
            target,
            recording,
            review.events,
            review.provenance,
            hypnogram=review.hypnogram if stages else None,
            signals=signals,
            deidentify=deidentify,
            format=format,
            vocabulary=workspace.vocabulary_file,
            progress=progress,
        )
    )

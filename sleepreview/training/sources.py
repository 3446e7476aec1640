"""Where labelled nights come from: a workspace's finished reviews, or a folder of scorings."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from sleepreview import formats
from sleepreview.domain import FileError, Kind, Progress, Scoring, Spans
from sleepreview.domain.events import Source
from sleepreview.evaluation.scored_nights import find_scored_nights, listed_patients, patient_of
from sleepreview.review import Mode, Night, ReviewSnapshot
from sleepreview.training.labels import LabelledNight, extent
from sleepreview.workspace import Workspace
from sleepreview.workspace.counting import counting_reviews

Found = tuple[list[LabelledNight], list[str]]
"""The nights, and warnings that name what was left out."""


def is_workspace(folder: Path) -> bool:
    return (folder / "workspace.json").is_file()


def folder_nights(
    workspace: Workspace,
    folder: Path,
    kinds: Collection[Kind],
    options: formats.ReadOptions,
    pattern: str | None,
    progress: Progress,
    join: bool = False,
) -> Found:
    """Also the PhysioNet 2018 and CPS layouts. A kind with no event in a night was not scored."""
    found = find_scored_nights(
        folder, options, kinds=kinds, pattern=pattern, join=join, progress=progress
    )
    nights: dict[str, LabelledNight] = {}
    warnings = list(found.warnings)
    for done, night in enumerate(found.nights):
        progress(done / len(found.nights), "Identifying the recordings")
        fingerprint = workspace.fingerprint(night.open())
        if fingerprint in nights:
            # A copy among the test nights would flatter the model.
            warnings.append(f"Left out: {night.name} is a copy of {nights[fingerprint].name}.")
            continue
        present = {event.kind for event in night.scoring.events}
        if Kind.AROUSAL not in present and night.targets is None and present & set(kinds):
            night = replace(night, judged=Spans())
        others = dict.fromkeys(present - {Kind.AROUSAL}, night.scored)
        nights[fingerprint] = LabelledNight(**vars(night), fingerprint=fingerprint, others=others)
    return list(nights.values()), warnings


def reviewed_nights(workspace: Workspace) -> Found:
    """One finished review for each night. Opens no recording, so it is quick."""
    patients = listed_patients(workspace.folder)
    nights, warnings = [], []

    def leave_out(error: FileError) -> None:
        warnings.append(f"Left out: {error}")

    for folder in workspace.night_folders():
        if (review := _best(counting_reviews(workspace, folder, leave_out))) is None:
            continue
        try:
            night = _labelled(review, folder.locate(), folder.context.scoring)
            patient = _patient(review.night, patients)
            joined = folder.record.joined
            nights.append(replace(night, patient=patient, channels=folder.channels, join=joined))
        except FileError as error:
            leave_out(error)
    # A practice night must not turn a model for patients into a simulated one.
    real = [night for night in nights if not night.simulated]
    if real and len(real) < len(nights):
        warnings.append(f"Left out, as they are simulated: {len(nights) - len(real)} nights.")
    return real or nights, warnings


def workspace_nights(workspace: Workspace, progress: Progress) -> Found:
    """The reviewed nights whose recordings are still the ones that were reviewed."""
    reviewed, warnings = reviewed_nights(workspace)
    nights = []
    for done, night in enumerate(reviewed):
        progress(done / len(reviewed), "Checking the recordings")
        try:
            if workspace.fingerprint(night.open()) != night.fingerprint:
                raise FileError(night.path, "this is no longer the recording that was reviewed")
            nights.append(night)
        except FileError as error:
            warnings.append(f"Left out: {error}")
    return nights, warnings


def _patient(night: Night, listed: Mapping[str, str]) -> str:
    """Some systems give every export the same file name, which then says nothing by itself."""
    patient = patient_of(night.name, listed)
    if patient != night.name or night.name in listed:
        return patient
    return f"{night.name} {night.start} {night.duration:.0f}"


def _best(reviews: Iterable[ReviewSnapshot]) -> ReviewSnapshot | None:
    """Of each clinician's last finished review, a consensus or else the most thorough."""
    latest = {review.clinician: review for review in reviews}
    return max(
        latest.values(),
        key=lambda r: (r.covered, r.mode is Mode.CONSENSUS, r.judged().seconds, r.updated_at),
        default=None,
    )


def _labelled(review: ReviewSnapshot, path: Path, context: Scoring) -> LabelledNight:
    """A kind that the reviewer was not asked about comes from the scoring loaded with the night."""
    asked = {Kind.AROUSAL}
    if review.proposal:
        asked = set(review.proposal.thresholds)
    loaded = [event for event in context.events if event.kind not in {Kind.AROUSAL, *asked}]
    # A model must not learn its own durations back. An aided import's may be a model's too.
    unlearnt = {Source.PROPOSED, *([Source.TAKEN] if review.imported else ())}
    marked = [
        replace(event, duration=None) if event.duration_source in unlearnt else event
        for event in review.events
        if event.kind in asked
    ]
    times = dict.fromkeys((event.kind for event in loaded), review.night.recorded)
    unseen = {}
    for kind in asked:
        # A mark stands even where an open candidate lies beside it.
        standing = Spans(extent(event) for event in marked if event.kind is kind) & review.scope
        times[kind] = replace(review, seen=review.scope).judged(kind) | standing
        unseen[kind] = review.scope - review.seen - standing
    events = tuple(sorted([*marked, *loaded], key=lambda event: event.onset))
    return LabelledNight(
        path=path,
        name=review.night.name,
        patient="",
        duration=review.night.duration,
        scoring=Scoring(events, review.hypnogram),
        scored=review.scope,
        judged=times.pop(Kind.AROUSAL, Spans()),
        simulated=review.night.simulated,
        fingerprint=review.night.fingerprint,
        others=times,
        unseen=unseen,
        covered=review.covered and not (review.imported and review.imported.aided),
    )

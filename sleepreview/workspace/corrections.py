"""Mistakes put right. Each correction is noted with who made it, when and why."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sleepreview.detection import ScoreCache, list_models
from sleepreview.domain import FileError, SleepReviewError, naming
from sleepreview.domain.words import counted
from sleepreview.review import codec
from sleepreview.review.session import ReviewSession
from sleepreview.review.values import ReviewSnapshot
from sleepreview.storage.locking import WriteLock
from sleepreview.workspace.audits import Audits, set_usual_reference, usual_reference
from sleepreview.workspace.context import Layer, merged
from sleepreview.workspace.history import Correction, History, HistoryEntry
from sleepreview.workspace.models import has_learnt
from sleepreview.workspace.names import CONSENSUS_BY, consensus_name, same_name, tidy_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.restaging import restage
from sleepreview.workspace.review_files import WITHDRAWN
from sleepreview.workspace.workspace import OnDamage, Workspace


@dataclass(frozen=True)
class ListedReview:
    review: ReviewSnapshot
    folder: NightFolder
    withdrawn: bool


def listed_reviews(
    workspace: Workspace, folders: list[NightFolder], on_damage: OnDamage
) -> Iterator[ListedReview]:
    for folder in folders:
        try:
            withdrawn = folder.reviews.flagged()[WITHDRAWN]
        except FileError as error:
            on_damage(error)
            continue
        for review in workspace.reviews(folder, on_damage):
            yield ListedReview(review, folder, review.path.name in withdrawn)


def find_review(workspace: Workspace, review_id: str) -> ListedReview:
    # An id starts like its night's, unless that night has since been joined with another.
    folders = sorted(workspace.night_folders(), key=lambda f: not f.id.startswith(review_id[:6]))
    for listed in listed_reviews(workspace, folders, lambda _: None):
        if listed.review.id == review_id.strip().lower():
            return listed
    cause = f"it holds no review with the id {review_id!r}. See: sleepreview reviews list"
    raise FileError(workspace.folder, cause)


def set_withdrawn(
    workspace: Workspace, listed: ListedReview, withdrawn: bool, correction: Correction
) -> None:
    """Withdraw a review, or restore it. The stages and events that it brought go with it."""
    review, folder = listed.review, listed.folder
    if withdrawn and not correction.why.strip():
        raise SleepReviewError("Say why the review is withdrawn.")
    if listed.withdrawn == withdrawn:
        raise SleepReviewError(
            f"The review {review.id} is {'already' if withdrawn else 'not'} withdrawn."
        )
    with WriteLock(review.path):
        with folder.context.editing() as layers:
            _set_apart_its_stages(workspace, listed, layers)
            before = merged(layers).hypnogram
            layers[:] = [
                replace(it, withdrawn=withdrawn) if it.review == review.id else it for it in layers
            ]
            restage(workspace, folder, before, layers)
        folder.reviews.flag(WITHDRAWN, [review.path], withdrawn)
    verb = "Withdrew" if withdrawn else "Restored"
    what = f"{verb} the review {review.id} by {review.clinician} ({review.mode.text.lower()})"
    History(folder.folder).add(correction, what)


def _set_apart_its_stages(workspace: Workspace, listed: ListedReview, layers: list[Layer]) -> None:
    """Format 1 did not note who brought the stages. It was the first review that had them."""
    review, stages = listed.review, codec.dump_hypnogram(listed.review.hypnogram)
    if review.imported or not review.is_import or not stages:
        return
    every = workspace.reviews(listed.folder, lambda _: None)
    having = [r for r in every if codec.dump_hypnogram(r.hypnogram) == stages]
    if min(having, key=lambda other: other.started_at, default=review).id != review.id:
        return
    for at, layer in enumerate(list(layers)):
        if layer.mixed and codec.dump_hypnogram(layer.hypnogram) == stages:
            layers[at] = replace(layer, hypnogram=None)
            layers.append(Layer(hypnogram=layer.hypnogram, review=review.id))


def known_name(workspace: Workspace, name: str) -> str:
    """As the workspace spells it."""
    wanted, known = tidy_name(name), workspace.settings.clinicians
    for other in known:
        if same_name(other, wanted):
            return other
    # In format 1, two workstations that enrolled someone at once could lose a name from the list.
    if any(folder.reviews.every(name) for folder in workspace.night_folders()):
        return wanted
    listed = f" It knows: {', '.join(known)}." if known else ""
    raise FileError(workspace.folder, f"this workspace has no scorer named {name!r}.{listed}")


def rename_clinician(workspace: Workspace, old: str, new: str, correction: Correction) -> int:
    """Give someone's reviews another name; one that exists merges the two. Returns how many.

    If it is cut short, as by a review that is open, doing it again completes it.
    """
    old, new, people = known_name(workspace, old), tidy_name(new), workspace.settings.people
    if CONSENSUS_BY.casefold() in (name[: len(CONSENSUS_BY)].casefold() for name in (old, new)):
        raise SleepReviewError(
            "A consensus takes its name from its adjudicator. Rename that person."
        )
    existing = next((n for n in people if same_name(n, new) and not same_name(n, old)), None)
    new, moved = existing or new, 0
    if new == old:
        raise SleepReviewError(f"{old} has that name already.")
    was_reference = same_name(usual_reference(workspace), old)
    pairs = [(old, new), (consensus_name(old), consensus_name(new))]
    for before, after in pairs:
        moving = [
            (f, paths) for f in workspace.night_folders() if (paths := f.reviews.every(before))
        ]
        for path in (path for _, paths in moving for path in paths):
            WriteLock(path).release()
        for folder, paths in moving:
            for path in paths:
                with ReviewSession(path) as session:
                    session.rename(after)
            folder.reviews.take_in(after, folder.reviews, paths)
            moved += len(paths)
        if moving or before == old:
            workspace.settings.replace_clinician(before, after)
    Audits(workspace).rename(old, new)
    if was_reference:
        set_usual_reference(workspace, new)
    what = f"Merged {old} into {new}" if existing else f"Renamed {old} to {new}"
    workspace.history.add(correction, f"{what} ({counted(moved, 'review')})")
    return moved


def set_on_worklist(folder: NightFolder, listed: bool, correction: Correction) -> None:
    """Off the worklist a night keeps its reviews, and they still count."""
    if folder.record.off_worklist == listed:
        folder.update(off_worklist=not listed)
        what = "Put the night back on the worklist" if listed else "Took the night off the worklist"
        History(folder.folder).add(correction, what)


def join_nights(
    workspace: Workspace, kept: NightFolder, other: NightFolder, correction: Correction
) -> None:
    """For a night whose first file is gone, so that nothing but the user can say they are one."""
    if kept.folder == other.folder:
        raise SleepReviewError("Those are one night already.")
    ours, theirs = kept.night, other.night
    if abs(ours.duration - theirs.duration) > 1e-3 or ours.gaps != theirs.gaps:
        raise SleepReviewError("Those nights differ in length, so their onsets would not line up.")
    workspace.nights.join(kept, other, correction)


def models_that_learnt(workspace: Workspace, folder: NightFolder) -> list[str]:
    return [
        model.name for model in list_models(workspace.models_folder) if has_learnt(model, folder)
    ]


def erase_night(
    workspace: Workspace, folder: NightFolder, correction: Correction, fingerprint: str = ""
) -> list[str]:
    """Remove all that the workspace holds of a night. Returns the models that learnt from it.

    The recording and exports are not the workspace's, and stay. A night that was only detected
    has no folder, and its scores are found by its `fingerprint`.
    """
    learnt, known, reviews = (
        models_that_learnt(workspace, folder),
        folder.known,
        folder.reviews.every(),
    )
    cache, installed = ScoreCache(workspace.cache_folder), list_models(workspace.models_folder)
    if not (folder.exists or learnt or cache.files_of(fingerprint, installed)):
        raise FileError(workspace.folder, "this workspace holds nothing of that night")
    for path in reviews:
        WriteLock(path).release()
    keys = [folder.folder.name, *(known.aliases if known else ())]
    keys += [fingerprint] if fingerprint else []
    for key in {known.night.fingerprint if known else keys[0], *keys}:
        workspace.forget_scores(key)
    with naming(workspace.cache_folder):
        # These are not kept by night, and all of them can be made again.
        unfinished = workspace.models_folder.glob(".*.training")
        for place in (workspace.cache_folder / "curves", *unfinished):
            with contextlib.suppress(FileNotFoundError):
                shutil.rmtree(place)
        for name in ("finished.json", "worklist.json"):
            (workspace.cache_folder / name).unlink(missing_ok=True)
    audits = ", ".join(it.quarter for it in Audits(workspace).every() if it.night in keys)
    Audits(workspace).forget(keys)
    workspace.nights.erase(folder, keys)
    models = f". Models that learnt from it: {', '.join(learnt)}" if learnt else ""
    what = f"Erased the night {folder.id} with {counted(len(reviews), 'review')}{models}"
    what += f". It was a study of the audit {audits}" if audits else ""
    workspace.history.add(correction, what)
    return learnt


def lab_history(workspace: Workspace, on_damage: OnDamage) -> list[HistoryEntry]:
    """Every import and correction, oldest first, under the nights' present names."""
    entries = workspace.history.entries()
    for folder in workspace.night_folders():
        try:
            if own := History(folder.folder).entries():
                entries += (replace(entry, night=folder.night.name) for entry in own)
        except FileError as error:
            on_damage(error)
    return sorted(entries, key=lambda entry: entry.moment)

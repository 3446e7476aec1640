"""Which reviews count, and as what. Export, reports, calibration and training all ask here."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from sleepreview.detection.model import weights_of
from sleepreview.domain import FileError, Provenance
from sleepreview.review.session import read_review, review_until
from sleepreview.review.values import Mode, ReviewSnapshot
from sleepreview.workspace.names import person, same_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import OnDamage, Workspace, as_of_today


def is_stages_only(review: ReviewSnapshot, marks: int) -> bool:
    """Format 1 made a review of a file that had only stages, though nobody said "no arousals"."""
    return review.mode is Mode.IMPORTED and review.imported is None and not marks


def current_file(folder: NightFolder, clinician: str) -> Path | None:
    """The review that opens and is exported: the clinician's last that stands."""
    files = folder.reviews.standing(clinician)
    for path in reversed(files[1:]):
        with contextlib.suppress(FileError):
            review = read_review(path)
            if is_stages_only(review, len(review.marks)):
                continue
        return path
    return files[0] if files else None


def review_of(
    workspace: Workspace, folder: NightFolder, clinician: str, named: Path
) -> ReviewSnapshot:
    """That clinician's current review of a night. `named` is the file that an error names."""
    if path := current_file(folder, clinician):
        known = folder.known
        return as_of_today(read_review(path), known.night if known else None)
    standing = set(folder.reviews.standing())
    reviews = workspace.reviews(folder, lambda _: None)
    others = ", ".join(dict.fromkeys(r.clinician for r in reviews if r.path in standing))
    cause = f"{clinician} has no review of this night in the workspace {workspace.folder}"
    if folder.reviews.every(clinician):
        cause += ", except one that is withdrawn"
    raise FileError(named, f"{cause}. Reviewed by: {others or 'nobody'}")


def counts(review: ReviewSnapshot, marks: int, standing: Iterable[Path]) -> bool:
    """Whether a review may enter a figure."""
    return review.finished and review.path in standing and not is_stages_only(review, marks)


def counting_reviews(
    workspace: Workspace, folder: NightFolder, on_damage: OnDamage
) -> list[ReviewSnapshot]:
    """Of each clinician, the last unaided and the last aided review that count, oldest first."""
    try:
        standing = folder.reviews.standing()
    except FileError as error:
        on_damage(error)
        return []
    latest: dict[tuple[str, bool], ReviewSnapshot] = {}
    for review in workspace.reviews(folder, on_damage):
        if counts(review, len(review.marks), standing):
            key = review.clinician.casefold(), review.shown_at is not None
            latest.pop(key, None)
            latest[key] = review
    return list(latest.values())


def overshadowed(workspace: Workspace, review: ReviewSnapshot) -> bool:
    """It is unfinished, and its clinician has a finished review of the same night."""
    others = counting_reviews(
        workspace, workspace.night_folder(review.night.fingerprint), lambda _: None
    )
    return not review.finished and any(same_name(r.clinician, review.clinician) for r in others)


def exposed_at(
    review: ReviewSnapshot, of_the_night: Iterable[ReviewSnapshot], *, trust_imports: bool = True
) -> datetime | None:
    """When its clinician first saw the night's candidates or others' marks, in any review.

    A withdrawn review was seen all the same. An import was made elsewhere, at a time not known.
    But once its scorer has scored the night blind here, or compared scorings, a later one may
    have been written from the answers. An assigned audit does not `trust_imports` even that far.
    """
    who = person(review.clinician)
    theirs = [r for r in of_the_night if same_name(person(r.clinician), who)]
    tested = (Mode.BLIND, Mode.SECOND_LOOK, Mode.CONSENSUS)
    trusted = trust_imports and not any(r.mode in tested and not r.is_import for r in theirs)
    if review.is_import and trusted:
        return review.shown_at
    return min(filter(None, (r.shown_at for r in (review, *theirs))), default=None)


def is_aided(review: ReviewSnapshot, exposure: datetime | None) -> bool:
    """Whether anything in it was done after that moment."""
    if review.mode in (Mode.ASSISTED, Mode.CHECK, Mode.CONSENSUS):
        return True
    return exposure is not None and review.updated_at >= exposure


def blind_part(review: ReviewSnapshot, exposure: datetime | None) -> ReviewSnapshot | None:
    """An aided review as it stood while its clinician was still blind, if it ever was."""
    if exposure is None or review.is_import or review.mode not in (Mode.BLIND, Mode.SECOND_LOOK):
        return None
    then = review_until(review.path, exposure)
    if then is None or not then.seen:
        return None
    finished = then.finished_at or review.finished_at
    stages = then.hypnogram or review.hypnogram
    return replace(
        then, clinician=review.clinician, night=review.night, finished_at=finished, hypnogram=stages
    )


def provenance(workspace: Workspace, review: ReviewSnapshot) -> Provenance:
    others = workspace.reviews(workspace.night_folder(review.night.fingerprint), lambda _: None)
    claims_blind = review.unaided or review.mode is Mode.IMPORTED
    exposed = claims_blind and is_aided(review, exposed_at(review, others))
    used = review.proposal
    return Provenance(
        review.clinician,
        review.mode.value,
        used.model if used else None,
        weights_of(used.weights) if used else None,
        used.threshold if used else None,
        review.night.simulated,
        review.stretch,
        exposed,
    )

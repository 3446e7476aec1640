"""A scoring that was made elsewhere becomes a finished review."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from sleepreview.domain import (
    Event,
    FileError,
    Hypnogram,
    Kind,
    Recording,
    Scoring,
    Source,
    Span,
)
from sleepreview.domain.scoring import lights_of
from sleepreview.domain.words import told
from sleepreview.review import codec
from sleepreview.review.log import Action
from sleepreview.review.marks import Mark
from sleepreview.review.session import Clock, Step, now
from sleepreview.review.values import Imported, Mode, Night, ReviewSnapshot
from sleepreview.workspace.context import Layer, merged
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.names import account, tidy_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.restaging import restage
from sleepreview.workspace.scored_elsewhere import (
    arousals_inside,
    check_patient,
    measure_desaturations,
    night_context,
    source_of,
)
from sleepreview.workspace.workspace import Workspace

_NO_REVIEW = (
    "The file holds no arousals, so no review was made; what else it holds goes to the night. "
    "If the scorer looked for arousals and found none, say so with --no-arousals."
)


def store_scoring(
    workspace: Workspace,
    night: Night,
    clinician: str,
    arousals: Iterable[Event],
    hypnogram: Hypnogram | None = None,
    mode: Mode = Mode.IMPORTED,
    clock: Clock = now,
    *,
    imported: Imported | None = None,
    stretch: Span | None = None,
    lights: Span | None = None,
) -> ReviewSnapshot:
    """A scoring as a finished review, stored all at once or not at all."""
    imported = imported or (Imported() if mode is Mode.IMPORTED else None)
    # An aided scoring's durations and causes may be a model's, and nothing says which.
    source = Source.TAKEN if imported and imported.aided else Source.SET
    marks = [Mark.of(n, event, source, night.duration) for n, event in enumerate(arousals, 1)]
    stages = codec.dump_hypnogram(hypnogram)
    steps: list[Step] = [
        *([(Action.HYPNOGRAM, stages)] if stages else []),
        *([(Action.ASSIGN, {"start": stretch[0], "end": stretch[1]})] if stretch else []),
        *([(Action.LIGHTS, {"span": lights})] if lights else []),
        *((Action.MARK, {"mark": codec.dump_mark(mark)}) for mark in marks),
        (
            Action.VIEW,
            {"seen": list(night.recorded.within(*stretch) if stretch else night.recorded)},
        ),
        (Action.FINISH, {}),
    ]
    begin = {"imported": imported and asdict(imported)}
    with workspace.start_review(
        night, clinician, mode, steps=steps, begin=begin, clock=clock
    ) as it:
        return it.review


def says_no_arousals(scoring: Scoring) -> bool:
    """A list of stages or breathing events does not; an empty list, or our own export, does."""
    origin = scoring.provenance
    own = origin is not None and origin.mode in set(Mode)
    return not scoring.arousals and (own or not (scoring.events or scoring.hypnogram))


def import_review(
    workspace: Workspace,
    recording: Recording,
    scoring: Scoring,
    clinician: str,
    *,
    no_arousals: bool = False,
    same_patient: bool = False,
    by: str = "",
) -> tuple[ReviewSnapshot | None, list[str]]:
    """Returns the review, if the scoring makes one, and warnings. Earlier reviews are kept."""
    clinician = tidy_name(clinician)
    check_patient(workspace, recording, scoring, same_patient)
    inside, warnings = arousals_inside(recording, scoring)
    warnings = [*scoring.warnings, *warnings]
    night = workspace.add_night(recording)
    folder, known = (
        workspace.night_folder(night.fingerprint),
        night_context(workspace, recording, night),
    )
    others = tuple(event for event in scoring.events if event.kind is not Kind.AROUSAL)
    review, names = None, ", ".join(file.name for file in scoring.files) or "a script's scoring"
    if inside or no_arousals or says_no_arousals(scoring):
        if not inside:
            warnings.append(
                "The file holds no arousals, so the review says that the night has none."
            )
        if current_file(folder, clinician):
            warnings.append(f"{clinician} already had a review of this night. It is kept.")
        mode, imported, stretch = _as_it_was_made(scoring, clinician, warnings)
        lights = lights_of(scoring.events, night.duration) or folder.context.lights(
            known, night.duration
        )
        recording.verify()
        review = store_scoring(
            workspace,
            night,
            clinician,
            inside,
            scoring.hypnogram or known.hypnogram,
            mode,
            imported=imported,
            stretch=stretch,
            lights=lights,
        )
    else:
        warnings.append(_NO_REVIEW)
    layer = Layer(others, scoring.hypnogram, source=source_of(scoring, clinician))
    folder.context.add(replace(layer, review=review.id if review else ""))
    warnings += _settle_stages(workspace, folder, known.hypnogram, scoring, review is not None)
    measure_desaturations(workspace, recording, night)
    what = (
        f"as the review {review.id} by {review.clinician}"
        if review
        else "for its stages and events"
    )
    History(folder.folder).add(Correction(by), f"Imported {names} {what}")
    return review, warnings


def _settle_stages(
    workspace: Workspace,
    folder: NightFolder,
    before: Hypnogram | None,
    scoring: Scoring,
    made_review: bool,
) -> list[str]:
    """Let reviews follow the night's stages, and say what became of the file's."""
    layers = folder.context.layers
    old, new, its = map(codec.dump_hypnogram, (before, merged(layers).hypnogram, scoring.hypnogram))
    try:
        restage(workspace, folder, before, layers)
    except FileError as error:
        return [f"A finished review keeps its earlier stages until it is reopened. {error}"]
    return told(
        {
            "Its stages replace those that the night had.": old and new != old,
            "Its stages were not taken, since the night has others. To replace those, load the "
            "file in the window (Ctrl+L).": its and its != new and not made_review,
        }
    )


def _as_it_was_made(
    scoring: Scoring, clinician: str, warnings: list[str]
) -> tuple[Mode, Imported, Span | None]:
    """Our own exports say how they were made. Of any other scoring, that is not known."""
    origin, mode = scoring.provenance, Mode.IMPORTED
    aided = bool(origin and origin.aided)
    if origin and origin.mode in (Mode.ASSISTED, Mode.BLIND, Mode.CHECK):
        mode = Mode(origin.mode)
    elif origin and origin.mode in (Mode.SECOND_LOOK, Mode.CONSENSUS):
        mode = Mode.ASSISTED if aided else Mode.BLIND
    # An EDF header has room for only the start of a name, without accents.
    if origin and origin.clinician.isascii() and clinician.isascii():
        named = origin.clinician.casefold()
        if not clinician.casefold().replace("_", " ").startswith(named.replace("_", " ")):
            warnings.append(f"The file says that {origin.clinician} scored it, not {clinician}.")
    if aided:
        warnings.append(
            "It was scored with candidates or others' marks in sight, so it is not blind."
        )
    files = tuple(str(file.absolute()) for file in scoring.files)
    return mode, Imported(files, account(), aided), origin.stretch if origin else None

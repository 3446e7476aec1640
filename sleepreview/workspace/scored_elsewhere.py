"""What was scored elsewhere comes in: as a night's stages and events, or as a finished review."""

import contextlib
from collections.abc import Iterable
from dataclasses import asdict, replace

from sleepreview import formats
from sleepreview.domain import (
    AmbiguousError,
    Event,
    FileError,
    Hypnogram,
    Kind,
    OtherPatientError,
    Recording,
    Scoring,
    Source,
    Span,
    Subtype,
)
from sleepreview.domain.scoring import lights_of
from sleepreview.review import codec
from sleepreview.review.log import Action
from sleepreview.review.marks import Mark
from sleepreview.review.session import Clock, Step, now
from sleepreview.review.values import Imported, Mode, Night, ReviewSnapshot
from sleepreview.scoring.breathing import DESATURATION_WITHIN
from sleepreview.signals import choose_leads
from sleepreview.signals.oxygen import fall_in_oxygen
from sleepreview.workspace.context import Layer, merged
from sleepreview.workspace.counting import current_file
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.names import account, tidy_name
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace

NOT_READ = "The recording's own annotations were not read"
_NO_REVIEW = (
    "The file holds no arousals, so no review was made; the night has its stages and other events. "
    "If the scorer looked for arousals and found none, say so with --no-arousals."
)


def own_scoring(workspace: Workspace, recording: Recording) -> Scoring:
    """The stages and events in the recording itself. A night opens even if these cannot be read."""
    try:
        return formats.read_scoring(recording.path, recording, workspace.read_options())
    except FileError as error:
        advice = "Load the recording itself as a scoring to answer that."
        why = f"{error.question} {advice}" if isinstance(error, AmbiguousError) else error.cause
        return Scoring(warnings=(f"{NOT_READ}: {why}",))


def known_context(workspace: Workspace, recording: Recording) -> Scoring:
    """The night's stages and events, without storing anything."""
    layers = workspace.night_folder(workspace.fingerprint(recording)).context.layers
    return merged(layers) if layers else own_scoring(workspace, recording)


def night_context(workspace: Workspace, recording: Recording, night: Night) -> Scoring:
    """The night's stages and events. The first time that a file is opened, its own join them."""
    context, own = workspace.night_folder(night.fingerprint).context, Scoring()
    layers, file = context.layers, workspace.nights.identify(recording).own
    # A layer of format 1 holds those of the first file, unless a withdrawal has taken its stages.
    in_mixed = file == night.fingerprint and any(it.mixed and it.hypnogram for it in layers)
    if not in_mixed and not any(layer.recording == file for layer in layers):
        own = own_scoring(workspace, recording)
        # Our own copy holds a clinician's arousals, which are not the lab's scoring.
        brought = Scoring() if layers and own.provenance else own
        # Where nothing could be read, the warning comes back until something is loaded.
        if own.events or own.hypnogram or not own.warnings or layers:
            context.add(Layer(brought.events, brought.hypnogram, recording=file))
    _measure_desaturations(workspace, recording, night)
    return replace(context.scoring, warnings=own.warnings)


def _measure_desaturations(workspace: Workspace, recording: Recording, night: Night) -> None:
    """Where a lab scores none, every hypopnea would seem to rest on its arousal."""
    folder = workspace.night_folder(night.fingerprint)
    layers = folder.context.layers
    events = merged([layer for layer in layers if not layer.measured]).events
    hypopneas = [event for event in events if event.subtype is Subtype.HYPOPNEA]
    falls: list[Event] = []
    if hypopneas and not any(event.subtype is Subtype.DESATURATION for event in events):
        lead = choose_leads(recording, ["spo2"], folder.channels.roles)["spo2"]
        for event in hypopneas if lead else ():
            until = event.end + DESATURATION_WITHIN
            if (
                lead
                and (fall := fall_in_oxygen(recording, lead, event.onset, until))
                and fall.counts
            ):
                label = f"Desaturation of {fall.points} (measured)"
                falls.append(Event(fall.at, None, Kind.OTHER, label, subtype=Subtype.DESATURATION))
    if tuple(falls) != next((layer.events for layer in layers if layer.measured), ()):
        with folder.context.editing() as stored:
            stored[:] = [
                *(it for it in stored if not it.measured),
                Layer(tuple(falls), measured=True),
            ]


def check_patient(recording: Recording, scoring: Scoring, same_patient: bool) -> None:
    if not same_patient and scoring.patient.differs_from(recording.patient):
        raise OtherPatientError(
            scoring.files[0] if scoring.files else recording.path,
            f"Its header names another patient than that of {recording.path.name}.",
            "If it belongs to this night all the same, say so with --yes (same_patient=True).",
            (recording.patient, scoring.patient),
        )


def add_to_night(folder: NightFolder, scoring: Scoring, by: str) -> None:
    """Give the night a scoring's stages and events, for everyone who reviews it."""
    folder.context.add(Layer(scoring.events, scoring.hypnogram, loaded=True))
    if scoring.files:
        names = ", ".join(file.name for file in scoring.files)
        History(folder.folder).add(Correction(by), f"Loaded the stages and events of {names}")


def arousals_inside(recording: Recording, scoring: Scoring) -> tuple[list[Event], list[str]]:
    """The scoring's arousals that lie in the recording, and a warning of the rest."""
    inside = [event for event in scoring.arousals if 0 <= event.onset < recording.duration]
    outside = len(scoring.arousals) - len(inside)
    if outside and not inside:
        cause = f"all {outside} arousals lie outside the recording {recording.path.name}"
        source = scoring.files[0] if scoring.files else recording.path
        raise FileError(source, f"{cause}. Is this another night's scoring?")
    left_out = f"Left out, as they lie outside the recording: {outside} arousals."
    return inside, [left_out] if outside else []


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
    check_patient(recording, scoring, same_patient)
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
        mode, imported, stretch = _as_it_was_made(scoring, warnings)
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
    folder.context.add(Layer(others, scoring.hypnogram, review=review.id if review else ""))
    _measure_desaturations(workspace, recording, night)
    what = (
        f"as the review {review.id} by {review.clinician}"
        if review
        else "for its stages and events"
    )
    History(folder.folder).add(Correction(by), f"Imported {names} {what}")
    return review, warnings


def _as_it_was_made(scoring: Scoring, warnings: list[str]) -> tuple[Mode, Imported, Span | None]:
    """Our own exports say how they were made. Of any other scoring, that is not known."""
    origin, mode = scoring.provenance, Mode.IMPORTED
    aided = bool(origin and origin.aided)
    if origin and origin.mode in (Mode.ASSISTED, Mode.BLIND, Mode.CHECK):
        mode = Mode(origin.mode)
    elif origin and origin.mode in (Mode.SECOND_LOOK, Mode.CONSENSUS):
        mode = Mode.ASSISTED if aided else Mode.BLIND
    if aided:
        warnings.append(
            "It was scored with candidates or others' marks in sight, so it is not blind."
        )
    files = tuple(str(file.absolute()) for file in scoring.files)
    return mode, Imported(files, account(), aided), origin.stretch if origin else None


def scorings_to_check(
    workspace: Workspace, recording: Recording, night: Night
) -> dict[str, Scoring]:
    """By name, whatever in the night or beside it holds arousals."""
    found = {}
    own = own_scoring(workspace, recording)
    if own.arousals:
        found[recording.path.name] = own
    for path in formats.find_scorings(recording):
        with contextlib.suppress(FileError):
            if (
                scoring := formats.read_scoring(path, recording, workspace.read_options())
            ).arousals:
                found[path.name] = scoring
    if not found and (loaded := night_context(workspace, recording, night)).arousals:
        found["the scoring that was loaded"] = loaded
    return found

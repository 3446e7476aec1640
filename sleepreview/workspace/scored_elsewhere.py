"""A night's stages and events that were scored elsewhere: its own, and those loaded for it."""

import contextlib
from dataclasses import replace

from sleepreview import formats
from sleepreview.domain import (
    AmbiguousError,
    Event,
    FileError,
    Kind,
    OtherPatientError,
    Recording,
    Scoring,
    Subtype,
)
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.formats.recordings import is_recording
from sleepreview.review.values import Night
from sleepreview.scoring.breathing import DESATURATION_WITHIN
from sleepreview.signals import choose_leads
from sleepreview.signals.oxygen import fall_in_oxygen
from sleepreview.workspace.context import Layer, as_taught, merged
from sleepreview.workspace.history import Correction, History
from sleepreview.workspace.identity import digest
from sleepreview.workspace.nights import NightFolder
from sleepreview.workspace.workspace import Workspace

NOT_READ = "The recording's own annotations were not read"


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
    options = workspace.read_options()
    words = digest(options.meanings) if options.meanings else ""
    if not in_mixed and not any((it.recording, it.read_with) == (file, words) for it in layers):
        own = own_scoring(workspace, recording)
        # Our own copy holds a clinician's arousals, which are not the lab's scoring.
        is_copy = own.provenance and layers and layers[0].recording != file
        brought = Scoring() if is_copy else own
        # Where nothing could be read, the warning comes back until something is loaded.
        if own.events or own.hypnogram or not own.warnings or layers:
            context.add(Layer(brought.events, brought.hypnogram, recording=file, read_with=words))
    if words and as_taught(layers, vocabulary := load_vocabulary(options)) != layers:
        with context.editing() as stored:
            stored[:] = as_taught(stored, vocabulary)
    measure_desaturations(workspace, recording, night)
    return replace(context.scoring, warnings=own.warnings)


def measure_desaturations(workspace: Workspace, recording: Recording, night: Night) -> None:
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


def check_patient(
    workspace: Workspace, recording: Recording, scoring: Scoring, same_patient: bool
) -> None:
    if same_patient:
        return
    hint = "If it belongs to this night all the same, say so with --yes (same_patient=True)."
    if scoring.patient.differs_from(recording.patient):
        file = scoring.files[0] if scoring.files else recording.path
        cause = f"Its header names another patient than that of {recording.path.name}."
        raise OtherPatientError(file, cause, hint, (recording.patient, scoring.patient))
    # A de-identified copy names nobody, but its samples tell whose it is.
    for file in scoring.files:
        if file not in (recording.path, *recording.files) and is_recording(file):
            with formats.open_recording(file) as copy:
                theirs = workspace.night_folder(workspace.fingerprint(copy)).known
            if theirs and theirs.night.fingerprint != workspace.fingerprint(recording):
                cause = f"It holds the signals of another night, {theirs.night.name}."
                raise OtherPatientError(file, cause, hint, (recording.patient, theirs.patient))


def add_to_night(folder: NightFolder, scoring: Scoring, by: str) -> None:
    """Give the night a scoring's stages and events, for everyone who reviews it."""
    folder.context.add(
        Layer(scoring.events, scoring.hypnogram, loaded=True, source=source_of(scoring, ""))
    )
    if scoring.files:
        names = ", ".join(file.name for file in scoring.files)
        History(folder.folder).add(Correction(by), f"Loaded the stages and events of {names}")


def source_of(scoring: Scoring, scorer: str) -> str:
    """Equal for two versions of a scoring. A recording may be read for several channels."""
    if not scoring.files or any(map(is_recording, scoring.files)):
        return ""
    # Nothing else can take back stages that came without a review.
    only_stages = scorer and scoring.hypnogram and not scoring.events
    files = [] if only_stages else [str(file.absolute()) for file in scoring.files]
    return digest((files, scorer.casefold()))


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

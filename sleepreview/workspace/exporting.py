"""A review leaves as a file. The plan says beforehand what that file will hold."""

import contextlib
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

from sleepreview import formats
from sleepreview.detection.candidates import proposed_duration
from sleepreview.domain import (
    Event,
    FileError,
    Kind,
    Progress,
    Provenance,
    Recording,
    Scoring,
    SleepReviewError,
    Source,
    Spans,
    Subtype,
    no_progress,
)
from sleepreview.domain.events import AROUSAL_FOLLOWS
from sleepreview.domain.words import counted, told
from sleepreview.formats.annotations.reading import listed
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.formats.export.carrying import gives_away_arousal, is_replaceable
from sleepreview.formats.export.job import UNSCORED
from sleepreview.review.cautions import undecided
from sleepreview.review.items import BUFFER
from sleepreview.review.marks import Mark, Verdict
from sleepreview.review.values import ReviewSnapshot
from sleepreview.signals import choose_leads
from sleepreview.workspace.context import Layer, as_taught, merged
from sleepreview.workspace.counting import overshadowed, provenance
from sleepreview.workspace.detecting import model_of, own_scores
from sleepreview.workspace.finding import NamedNight
from sleepreview.workspace.identity import digest
from sleepreview.workspace.nights import GONE
from sleepreview.workspace.scored_elsewhere import own_scoring
from sleepreview.workspace.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class ExportChoices:
    """`whole` is the night's whole scoring: its stages and other events too.

    `keep_unjudged` keeps the source's arousals that the review never judged, and
    `propose_durations` gives the model's to arousals that have none.
    """

    signals: bool = False
    stages: bool = False
    whole: bool = False
    deidentify: bool = False
    keep_unjudged: bool = False
    propose_durations: bool = False
    byte_order_mark: bool = False


@dataclass(frozen=True)
class ExportPlan:
    """`own` events leave under the lab's chosen labels, and `carried` ones under their own.

    Of the source's arousals, some lie `outside` the assigned stretch, some were `unjudged`, and
    the `replaced` ones will not be in the file.
    """

    review: ReviewSnapshot
    choices: ExportChoices
    own: tuple[Event, ...]
    carried: tuple[Event, ...]
    source: Scoring
    outside: tuple[Event, ...]
    unjudged: tuple[Event, ...]
    replaced: tuple[Event, ...]
    lacking: int
    proposable: int

    @property
    def with_source(self) -> bool:
        return self.choices.signals or self.choices.whole

    def lines(self) -> list[str]:
        """What the file will hold, and what it will not."""
        review, choices = self.review, self.choices
        others = [event for event in self.source.events if not is_replaceable(event)]
        reras = sum(event.subtype is Subtype.RERA for event in others)
        staged = choices.stages or choices.whole or (choices.signals and self.source.hypnogram)
        times = listed([review.night.time_text(event.onset) for event in self.replaced], 6)
        return told(
            {
                f"{counted(len(review.arousals), 'arousal')} of this review": True,
                "The signals, sample for sample": choices.signals,
                "The sleep stages": staged and (review.hypnogram or self.source.hypnogram),
                f"The source's {counted(len(others), 'other event')}"
                f"{f', {reras} of them RERAs' if reras else ''}, as they are": others,
                f"The source's {counted(len(self.outside), 'arousal')} outside the assigned "
                "stretch": self.outside,
                f"The source's {counted(len(self.unjudged), 'arousal')} that this review never "
                "judged": self.unjudged and choices.keep_unjudged,
                f"Not the source's {counted(len(self.replaced), 'arousal')} that this review "
                f"replaces: {times}": self.replaced,
            }
        )

    def warnings(self, workspace: Workspace) -> list[str]:
        """What the clinician should know before the review leaves."""
        review, choices = self.review, self.choices
        left_open = undecided(review) + told(
            {
                "This review is not finished, and an earlier one is. To export that one, choose "
                "Night > Switch to another of your reviews in the window.": overshadowed(
                    workspace, review
                )
            }
        )
        offer = f" The model proposes one for {self.proposable} (--propose-durations)."
        lone = [e for e in self.carried if e.kind is Kind.AROUSAL and not is_replaceable(e)]
        onsets = [event.onset for event in review.arousals]
        bare = sum(not any(e.onset <= at <= e.end + AROUSAL_FOLLOWS for at in onsets) for e in lone)
        return left_open + told(
            {
                "This review is not marked as finished.": not (review.finished or left_open),
                f"RERAs always stay, so {bare} without an arousal of this review will still read "
                "as arousals.": bare,
                f"Without a duration: {counted(self.lacking, 'arousal')}."
                f"{offer if self.proposable else ''}": self.lacking,
                f"Left out, though this review never judged them: {len(self.unjudged)} of the "
                "source's arousals (--keep-unjudged keeps them).": self.unjudged
                and not choices.keep_unjudged,
            }
        )


def export_digest(review: ReviewSnapshot) -> str:
    """Changes when what would leave changes."""
    return digest([(e.onset, e.duration, str(e.kind), str(e.cause), e.note) for e in review.events])


def plan_export(
    workspace: Workspace, night: NamedNight, review: ReviewSnapshot, choices: ExportChoices
) -> ExportPlan:
    if choices.signals and night.recording is None:
        raise FileError(night.header.path, f"its signals cannot be copied: {GONE}")
    standing = [mark for mark in review.marks if mark.stands]
    lacking = [mark for mark in standing if mark.kind is Kind.AROUSAL and not mark.duration]
    proposed = _proposed_durations(workspace, review, lacking)
    if choices.propose_durations:
        standing = [proposed.get(mark.id, mark) for mark in standing]
    source = _source(workspace, night, choices)
    labs = [_as_the_labs(review, mark) for mark in standing]
    own = [mark.event for mark, kept in zip(standing, labs, strict=True) if not kept]
    taken = list(filter(None, labs))
    rest = [event for event in source.events if is_replaceable(event) and event not in taken]
    stretch = Spans([review.stretch or (-inf, inf)])
    original = {(event.onset, event.label) for event in review.original or ()}
    answered = review.judged() | Spans(
        (mark.onset - BUFFER, mark.onset + BUFFER)
        for mark in review.marks
        if mark.verdict is not Verdict.UNSURE
    )
    rest_of_check = [event for event in rest if (event.onset, event.label) in original]
    others = [event for event in rest if event not in rest_of_check]
    outside = [event for event in others if event.onset not in stretch]
    unjudged = [e for e in others if e.onset in stretch and e.onset not in answered]
    kept = [*outside, *(unjudged if choices.keep_unjudged else ())]
    context = [
        e for e in source.events if not is_replaceable(e) and e not in taken and e not in own
    ]
    return ExportPlan(
        review,
        choices,
        tuple(own),
        (*taken, *kept, *context),
        source,
        tuple(outside),
        tuple(unjudged),
        tuple(event for event in rest if event not in kept),
        len(lacking) - (len(proposed) if choices.propose_durations else 0),
        0 if choices.propose_durations else len(proposed),
    )


def _source(workspace: Workspace, night: NamedNight, choices: ExportChoices) -> Scoring:
    """What was scored elsewhere and could be in the file."""
    own = Scoring()
    if night.recording and (choices.signals or choices.whole):
        own = own_scoring(workspace, night.recording)
    if not choices.whole:
        return own
    layers = [layer for layer in night.folder.context.layers if not layer.measured]
    layers = as_taught(layers, load_vocabulary(workspace.read_options()))
    # The recording's own events stay in any case, so they win over another file's.
    return merged([*layers, Layer(hypnogram=own.hypnogram), Layer(own.events, loaded=True)])


def _as_the_labs(review: ReviewSnapshot, mark: Mark) -> Event | None:
    """The lab's own event for a mark that still carries its label."""
    if not mark.label or mark.id > len(review.original or ()):
        return None
    old = (review.original or ())[mark.id - 1]
    if (old.onset, old.duration or None, old.note) == (mark.onset, mark.duration, mark.note):
        return old
    # A RERA stays as it is, so the changed arousal needs a label of its own.
    return replace(mark.event, channel=old.channel) if is_replaceable(old) else None


def _proposed_durations(
    workspace: Workspace, review: ReviewSnapshot, marks: list[Mark]
) -> dict[int, Mark]:
    """Only from a model that the clinician saw, and never for the lab's own arousals."""
    marks = [mark for mark in marks if not mark.label]
    if not marks or review.proposal is None:
        return {}
    scores = None
    with contextlib.suppress(SleepReviewError):
        folder = workspace.night_folder(review.night.fingerprint)
        scores = own_scores(workspace, folder, model_of(workspace, review.proposal))
    proposed = {}
    for mark in marks:
        duration = proposed_duration(scores, mark.onset) if scores else None
        if found := mark.candidate:
            duration = duration or replace(found, onset=mark.onset).duration
        if duration:
            duration = min(duration, review.night.duration - mark.onset)
            proposed[mark.id] = replace(mark, duration=duration, duration_source=Source.PROPOSED)
    return proposed


def export_review(
    workspace: Workspace,
    night: NamedNight,
    plan: ExportPlan,
    target: Path,
    *,
    format: str | None = None,
    progress: Progress = no_progress,
) -> list[str]:
    """Write what the plan says. Returns the writer's warnings."""
    review, choices, wording = plan.review, plan.choices, workspace.settings.wording
    options, header = workspace.read_options(), night.header
    source = (*(review.original or ()), *night.folder.context.scoring.events)
    contents = formats.Contents(
        hypnogram=(review.hypnogram or plan.source.hypnogram)
        if choices.stages or choices.whole
        else None,
        carried=plan.carried,
        signals=choices.signals,
        whole=choices.whole and night.recording is not None,
        deidentify=choices.deidentify,
        labels=wording.labels(source, load_vocabulary(options)),
        channel=_eeg_label(night, review) if wording.channel else "",
        byte_order_mark=choices.byte_order_mark,
    )
    made_by = provenance(workspace, review)
    warnings = formats.export_scoring(
        target,
        header,
        plan.own,
        made_by,
        contents,
        format=format,
        options=options,
        progress=progress,
    )
    # A read-only workspace must not make a finished export look failed.
    with contextlib.suppress(FileError):
        night.folder.note_export(review.id, export_digest(review))
        if choices.signals:
            _note_copy(workspace, night, target)
    return list(warnings)


def export_unscored(
    workspace: Workspace,
    recording: Recording,
    target: Path,
    *,
    deidentify: bool,
    progress: Progress = no_progress,
) -> list[str]:
    """A copy for an outside scorer, with the night's stages and events but nobody's arousals."""
    folder = workspace.night_folder(workspace.add_night(recording).fingerprint)
    night = NamedNight(folder, recording)
    source = _source(workspace, night, ExportChoices(signals=True, whole=True))
    contents = formats.Contents(
        hypnogram=source.hypnogram,
        carried=tuple(event for event in source.events if not gives_away_arousal(event)),
        signals=True,
        deidentify=deidentify,
    )
    options, made_by = workspace.read_options(), Provenance("", UNSCORED)
    warnings = formats.export_scoring(
        target, recording, (), made_by, contents, options=options, progress=progress
    )
    _note_copy(workspace, night, target)
    return list(warnings)


def _note_copy(workspace: Workspace, night: NamedNight, target: Path) -> None:
    """A copy from another format holds other numbers, and must lead back to the night too."""
    with formats.open_recording(target) as copy:
        workspace.nights.lead_to(night.folder, workspace.nights.sample_key(copy))


def _eeg_label(night: NamedNight, review: ReviewSnapshot) -> str:
    used = review.proposal.leads.get("eeg") if review.proposal else None
    if used and night.header.has(used):
        return used
    choice = night.folder.channels
    lead = choose_leads(night.header, ["eeg"], choice.roles, choice.leads)["eeg"]
    return lead.plus if lead else ""

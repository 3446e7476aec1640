"""The annotations of an EDF+ export: the scoring, and those of the source that stay."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sleepreview.domain import SHORTEST_AROUSAL, Event, Hypnogram, Kind, Scoring, Spans, Stage
from sleepreview.domain.events import Subtype
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import (
    parse_text,
    printable,
    stage_label,
    with_note,
)
from sleepreview.formats.edf.file import Annotation
from sleepreview.formats.edf.scoring import own_annotations
from sleepreview.formats.export.carrying import (
    anonymous_label,
    gives_away_arousal,
    is_replaceable,
    table_label,
)
from sleepreview.formats.export.job import UNSCORED, ExportJob
from sleepreview.formats.scorings import read_scoring

_FATES = {
    "arousal": "Replaced by this scoring",
    "stage mark": "Replaced by this hypnogram",
    "free-text annotation": "De-identified, by leaving out or naming only the kind,",
}


def annotations_of(job: ExportJob) -> list[Annotation]:
    contents = job.contents
    with_source = (contents.signals or contents.whole) and job.recording.channels
    own = source_scoring(job) if with_source else Scoring()
    new_stages = bool(job.runs) and not same_stages(own.hypnogram, contents.hypnogram)
    written = {_key(event) for event in own.events}
    runs = job.runs if new_stages else ()
    annotations = [
        *(_staying(job, own, new_stages) if with_source else ()),
        *(Annotation(r.onset, r.duration, stage_label(r.stage, job.automatic)) for r in runs),
        *(_own_annotation(event, job) for event in job.events),
        *(_carried(event, job) for event in contents.carried if _key(event) not in written),
    ]
    return sorted((a for a in annotations if a.text), key=lambda annotation: annotation.onset)


def _carried(event: Event, job: ExportJob) -> Annotation:
    if job.deidentify:
        return Annotation(event.onset, event.duration, anonymous_label(event))
    # A column or a heading may have said what the label alone does not.
    meaning = job.vocabulary.meaning(event.label) or (Kind.OTHER, None)
    stands = event.subtype is Subtype.RERA or meaning == (event.kind, event.cause)
    if not stands and is_replaceable(event):
        return _own_annotation(replace(event, label=table_label(event)), job)
    label = _line(event.label) if stands else table_label(event)
    label = f"{label}@@{_line(event.channel)}" if event.channel else label
    return Annotation(event.onset, event.duration, with_note(label, printable(event.note)))


def source_scoring(job: ExportJob) -> Scoring:
    options = replace(job.options, stage_codes="none")
    return read_scoring(job.recording.path, job.recording, options)


def same_stages(ours: Hypnogram | None, theirs: Hypnogram | None) -> bool:
    if ours is None or theirs is None or ours.automatic != theirs.automatic:
        return False
    return all(ours.spans(s) == theirs.spans(s) for s in Stage if s is not Stage.UNKNOWN)


def _own_annotation(event: Event, job: ExportJob) -> Annotation:
    label, contents = event.label, job.contents
    if event.kind is Kind.AROUSAL:
        label = contents.labels.get(event.cause, label)
        label = f"{label}@@{contents.channel}" if contents.channel else label
    return Annotation(event.onset, event.duration, with_note(label, event.note))


def _key(event: Event) -> tuple[float, float, str, str]:
    return round(event.onset, 4), round(event.end, 4), event.label, event.note


def _line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _staying(job: ExportJob, own: Scoring, new_stages: bool) -> Iterator[Annotation]:
    """All but what the new scoring replaces, so that exporting an export doubles nothing."""
    annotations, warnings = own_annotations(job.recording)
    job.warnings += warnings
    fates = Counter[str]()
    events = {(event.onset, event.label): event for event in own.events}
    carried = {_key(event) for event in job.contents.carried}
    kept = Spans(
        (event.onset, max(event.end, event.onset + SHORTEST_AROUSAL))
        for event in own.arousals
        if _key(event) in carried
    )
    goes = gives_away_arousal if job.provenance.mode == UNSCORED else is_replaceable
    given = {(round(event.onset, 3), event.kind, event.label) for event in job.events}
    for annotation in annotations:
        label = parse_text(0.0, None, annotation.text).label
        event = events.get((annotation.onset, label))
        is_twin = not event and (job.vocabulary.meaning(label) or [None])[0] is Kind.AROUSAL
        if is_twin:
            # The same arousal on a second channel shares the fate of the first.
            if annotation.onset not in kept:
                continue
            event = Event(annotation.onset, annotation.duration, label=label)
        elif not event and new_stages:
            fates["stage mark"] += 1
            continue
        elif event and goes(event) and _key(event) not in carried:
            fates["arousal"] += 1
            continue
        elif (
            event
            and event.kind is not Kind.AROUSAL
            and (round(event.onset, 3), event.kind, label) in given
        ):
            continue
        text = annotation.text
        if job.deidentify:
            text = anonymous_label(event) if event else label
            fates["free-text annotation"] += text != label
        if text := _line(text):
            yield replace(annotation, text=text)
    job.warnings += (
        f"{fate} in the copy: the source's {counted(fates[thing], thing)}."
        for thing, fate in _FATES.items()
        if fates[thing]
    )

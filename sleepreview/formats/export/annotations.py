"""The annotations of an EDF+ export: the scoring, and in a copy the source's own."""

from dataclasses import replace

from sleepreview.domain import Kind
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import (
    event_label,
    parse_text,
    printable,
    stage_label,
    with_note,
)
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.annotations.staging import stage_code
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.formats.edf.file import Annotation
from sleepreview.formats.edf.recording import EdfSource
from sleepreview.formats.export.job import ExportJob
from sleepreview.formats.scorings import read_scoring
from sleepreview.formats.through_mne import MneSource


def annotations_of(job: ExportJob) -> list[Annotation]:
    annotations = [
        *(_kept(job) if job.signals else ()),
        *(Annotation(r.onset, r.duration, stage_label(r.stage, job.automatic)) for r in job.runs),
        *(Annotation(e.onset, e.duration, with_note(e.label, e.note)) for e in job.events),
    ]
    return sorted(annotations, key=lambda annotation: annotation.onset)


def _originals(job: ExportJob) -> list[Annotation]:
    source = job.recording.source
    if isinstance(source, EdfSource):
        annotations, warnings = source.edf.annotations()
        job.warnings += warnings
        return annotations
    marks = source.track.marks if isinstance(source, MneSource) else ()
    return [Annotation(mark.onset, mark.duration, mark.label) for mark in marks]


def _kept(job: ExportJob) -> list[Annotation]:
    """Whatever the new scoring does not replace, so that exporting an export doubles nothing."""
    recording, vocabulary = job.recording, load_vocabulary(job.vocabulary)
    options = ReadOptions(stage_codes="none", vocabulary=job.vocabulary)
    own = {(e.onset, e.label): e for e in read_scoring(recording.path, recording, options).events}
    given = {(round(event.onset, 3), event.kind, event.label) for event in job.events}
    kept, arousals, stages, private = [], 0, 0, 0
    for annotation in _originals(job):
        label = parse_text(0.0, None, annotation.text).label
        event = own.get((annotation.onset, label))
        # The bundled vocabulary counts too: whoever reads the copy may not have the lab's.
        meanings = (vocabulary.meaning(label), load_vocabulary().meaning(label))
        text = label if job.deidentify else annotation.text
        if any(meaning and meaning[0] is Kind.AROUSAL for meaning in meanings):
            if not event or event.kind is Kind.AROUSAL:
                arousals += 1
                continue
            text = event_label(replace(event, label="effort-related"))
        if not event and job.hypnogram:
            stages += 1
        elif event and (round(event.onset, 3), event.kind, event_label(event)) in given:
            continue
        elif job.deidentify and event and not _is_standard(label):
            # Free text may name the patient; what kind of event it was can stay.
            private += 1
            if event.kind is not Kind.OTHER:
                kept.append(replace(annotation, text=event_label(replace(event, label=""))))
        elif text := printable(text).replace("\n", " "):
            kept.append(replace(annotation, text=text))
    for count, thing, fate in (
        (arousals, "arousal", "Replaced by this scoring"),
        (stages, "stage mark", "Replaced by this hypnogram"),
        (private, "free-text annotation", "De-identified, by leaving out or naming only the kind,"),
    ):
        if count:
            job.warnings.append(f"{fate} in the copy: the source's {counted(count, thing)}.")
    return kept


def _is_standard(label: str) -> bool:
    return stage_code(label) is not None or load_vocabulary().is_listed(label)

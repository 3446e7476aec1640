"""Export as NSRR XML."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from sleepreview.domain import EPOCH, Cause, Kind, Stage
from sleepreview.domain.events import Subtype
from sleepreview.formats.export.job import ExportJob, decimal

_TYPES = {
    Kind.AROUSAL: "Arousals|Arousals",
    Kind.RESPIRATORY: "Respiratory|Respiratory",
    Kind.LIMB: "Limb Movement|Limb Movement",
}
_PLAIN = "Arousal|Arousal ()"
_RESPIRATORY = "Arousal resulting from respiratory effort|Arousal (ARO RES)"
_CONCEPTS = {
    None: _PLAIN,
    Cause.SPONTANEOUS: "Spontaneous arousal|Arousal (ARO SPONT)",
    Cause.RESPIRATORY: _RESPIRATORY,
    Cause.LIMB: "Arousal (ARO Limb)",
    # NSRR has no concepts for these two, so an element of ours names the cause.
    Cause.RERA: _RESPIRATORY,
    Cause.SNORE: _PLAIN,
}
_STAGES = {
    Stage.W: "Wake|0",
    Stage.N1: "Stage 1 sleep|1",
    Stage.N2: "Stage 2 sleep|2",
    Stage.N3: "Stage 3 sleep|3",
    Stage.NREM: "NREM sleep|N",
    Stage.R: "REM sleep|5",
    Stage.UNKNOWN: "Unscored|9",
}


def write_nsrr(path: Path, job: ExportJob) -> None:
    root = Element("PSGAnnotation")
    SubElement(root, "SoftwareVersion").text = job.facts["software"]
    SubElement(root, "Provenance", {name: value for name, value in job.facts.items() if value})
    SubElement(root, "EpochLength").text = decimal(EPOCH)
    events = SubElement(root, "ScoredEvents")
    start = _add(events, "", "Recording Start Time", 0.0, job.recording.duration)
    if job.recording.clock is not None:
        SubElement(start, "ClockTime").text = f"00.00.00 {job.recording.clock:%H.%M.%S}"
    for event in job.every_event:
        kind = Kind.RESPIRATORY if event.subtype is Subtype.RERA else event.kind
        concept = _CONCEPTS[event.cause] if kind is Kind.AROUSAL else f"{event.label}|{event.label}"
        element = _add(events, _TYPES.get(kind, ""), concept, event.onset, event.duration)
        if kind is Kind.AROUSAL and event.cause in (Cause.RERA, Cause.SNORE):
            SubElement(element, "Cause").text = event.cause
        if event.note:
            SubElement(element, "Notes").text = event.note
    for run in job.runs:
        element = _add(events, "Stages|Stages", _STAGES[run.stage], run.onset, run.duration)
        if job.automatic:
            SubElement(element, "Automatic").text = "true"
    indent(root)
    ElementTree(root).write(path, "UTF-8", xml_declaration=True)


def _add(parent: Element, kind: str, concept: str, onset: float, duration: float | None) -> Element:
    element = SubElement(parent, "ScoredEvent")
    SubElement(element, "EventType").text = kind
    SubElement(element, "EventConcept").text = concept
    SubElement(element, "Start").text = decimal(onset)
    # Other readers need a number here, so "not known" goes in an attribute.
    unknown = {"unknown": "true"} if duration is None else {}
    SubElement(element, "Duration", unknown).text = decimal(duration or 0.0)
    return element

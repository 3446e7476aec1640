"""NSRR XML, Compumedics Profusion XML, Philips Alice RML and Wonambi's annotations."""

from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from sleepreview.domain import Stage
from sleepreview.domain.patient import Patient
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.clock import shift_to_recording
from sleepreview.formats.annotations.datetimes import parse_day, parse_moment, seconds_of
from sleepreview.formats.annotations.provenance import from_facts
from sleepreview.formats.annotations.reading import ParserState, RawEntry, RawScoring, quoted
from sleepreview.formats.decoding.limits import DAY
from sleepreview.formats.decoding.xmltree import below, field, parse_xml
from sleepreview.formats.tables.numbers import parse_number

ROOTS = ("psgannotation", "cmpstudyconfig", "patientstudy", "annotations")


def read_xml(text: str, reading: ParserState) -> RawScoring:
    root = parse_xml(text, reading.path)
    if root.tag == "annotations" and root.find("rater") is not None:
        return _wonambi(root, reading)
    if root.tag not in ROOTS[:-1]:
        raise reading.error(
            f"its XML root {quoted(root.tag)} is not that of an NSRR, Profusion, Alice or "
            "Wonambi scoring"
        )
    return _alice(root, reading) if root.tag == "patientstudy" else _compumedics(root, reading)


def _number(element: Element, name: str, reading: ParserState) -> float | None:
    text = field(element, name)
    number = parse_number(text)
    if text and number is None:
        raise reading.error(f"the {name} {quoted(text)} of a {element.tag} is not a number")
    return number


def _timed(element: Element, label: str, reading: ParserState) -> RawEntry:
    onset = _number(element, "start", reading)
    if onset is None:
        raise reading.error(f"the event {quoted(label)} has no start")
    unknown = element.find("duration[@unknown]") is not None
    duration = None if unknown else _number(element, "duration", reading)
    return RawEntry(onset, duration, " ".join(label.split()))


def _compumedics(root: Element, reading: ParserState) -> RawScoring:
    """NSRR's files are converted from Profusion's, and both count from the recording's start."""
    marks = []
    for element in root.iter("scoredevent"):
        label = field(element, "eventconcept") or field(element, "name")
        if label.lower().split() == ["recording", "start", "time"]:
            _compare_start(field(element, "clocktime")[-8:].strip(), reading)
        else:
            marks.append(_scored_event(element, label, reading))
    own = root.find("provenance")
    if own is None:  # Our own exports list each event once.
        marks = _once_each(marks, reading)
    epoch = _number(root, "epochlength", reading) or reading.options.epoch
    for index, element in enumerate(below(root, "sleepstages", "sleepstage")):
        code = (element.text or "").strip()
        stage = reading.vocabulary.stage(code, in_context=True)
        marks.append(
            RawEntry(index * epoch, epoch, code, in_stages=True, stage=stage or Stage.UNKNOWN)
        )
        if stage is None:
            reading.warn("Epochs with a stage code other than 0 to 5 count as unscored.")
    return RawScoring(marks, provenance=None if own is None else from_facts(own.attrib))


def _once_each(marks: list[RawEntry], reading: ParserState) -> list[RawEntry]:
    """An event on two channels is listed twice, and not every file names the channels."""
    distinct = list(dict.fromkeys(marks))
    if repeated := len(marks) - len(distinct):
        reading.warn(f"Listed twice, and counted once: {counted(repeated, 'event')}.")
    return distinct


def _scored_event(element: Element, label: str, reading: ParserState) -> RawEntry:
    mark, family = _timed(element, label, reading), field(element, "eventtype").partition("|")[0]
    concept, _, original = mark.label.partition("|")
    if family.lower().startswith("stages") or (original and reading.vocabulary.stage(concept)):
        automatic = field(element, "automatic") == "true"
        return replace(mark, label=concept, in_stages=True, automatic=automatic)
    return replace(
        mark,
        label=concept if concept == original else mark.label,
        family=family,
        channel=field(element, "signallocation") or field(element, "input"),
        note=field(element, "notes"),
        cause=field(element, "cause"),
    )


def _compare_start(text: str, reading: ParserState) -> None:
    clock, start = reading.recording.clock if reading.recording else None, parse_moment(text)
    if clock is None or not start or not start.seconds:
        return
    if 1 <= (start.seconds - seconds_of(clock)) % DAY <= DAY - 1:
        reading.warn(
            f"This file says that the recording starts at {text}, but it starts at "
            f"{clock:%H:%M:%S}. Times count from its first sample."
        )


def _alice(root: Element, reading: ParserState) -> RawScoring:
    marks = [
        replace(
            _timed(element, field(element, "type"), reading),
            family=field(element, "family"),
            automatic=field(element, "machine").lower() == "true",
        )
        for element in root.iter("event")
    ]
    stages = _alice_stages(root, "userstaging", reading)
    unstaged = all(reading.vocabulary.stage(mark.label) is Stage.UNKNOWN for mark in stages)
    if unstaged and (machine := _alice_stages(root, "machinestaging", reading)):
        reading.warn("No person staged this night, so the stages are the machine's.")
        stages = [replace(mark, automatic=True) for mark in machine]
    sessions = list(root.iter("session"))
    if len(sessions) > 1:
        reading.warn("The study has several sessions. Times count from the start of the first.")
    shift = _shift(field(sessions[0], "recordingstart"), reading) if sessions else 0.0
    length = parse_number(field(sessions[0], "duration")) if len(sessions) == 1 else None
    return RawScoring(
        [replace(mark, onset=round(mark.onset + shift, 7)) for mark in marks + stages],
        length + shift if length and 0 < length < 1e7 else None,
        changes=True,
        patient=_alice_patient(root),
    )


def _alice_patient(root: Element) -> Patient:
    patient = next(root.iter("patient"), Element("patient"))
    name = " ".join(filter(None, (field(patient, part) for part in ("firstname", "lastname"))))
    born = parse_day(field(patient, "birthdate")[:10])
    certain = born.day_first if born and born.day_first == born.month_first else None
    return Patient(name, field(patient, "patientid"), certain)


def _wonambi(root: Element, reading: ParserState) -> RawScoring:
    raters = {rater.get("name", ""): rater for rater in root.findall("rater")}
    wanted = (reading.options.rows or "").partition("=")[2].strip()
    if len(raters) > 1 and wanted not in raters:
        choices = {f"rater={name}": name for name in raters}
        raise reading.question("The file holds several raters' scorings.", "rows", choices)
    rater = raters.get(wanted, root.findall("rater")[0])
    marks = [
        replace(
            _between(event, "event", kind.get("type", ""), reading),
            channel=field(event, "event_chan"),
        )
        for kind in rater.iter("event_type")
        for event in kind.findall("event")
    ]
    marks += (
        replace(_between(epoch, "epoch", field(epoch, "stage"), reading), in_stages=True)
        for epoch in below(rater, "stages", "epoch")
    )
    shift = _shift(field(next(root.iter("dataset"), root), "start_time"), reading)
    return RawScoring([replace(mark, onset=round(mark.onset + shift, 7)) for mark in marks])


def _between(element: Element, name: str, label: str, reading: ParserState) -> RawEntry:
    start, end = (_number(element, f"{name}_{edge}", reading) for edge in ("start", "end"))
    if start is None:
        raise reading.error(f"the {name} {quoted(label)} has no start")
    return RawEntry(start, None if end is None else round(end - start, 7), label)


def _alice_stages(root: Element, parent: str, reading: ParserState) -> list[RawEntry]:
    """A study may hold stages under several sets of rules; the fullest is the one in use."""
    staging = next(root.iter(parent), None)
    groups = [] if staging is None else [g for g in staging.iter() if g.find("stage") is not None]
    longest = max(groups, key=len, default=None)
    return [
        replace(_timed(stage, field(stage, "type"), reading), in_stages=True)
        for stage in ([] if longest is None else longest.findall("stage"))
    ]


def _shift(stated_start: str, reading: ParserState) -> float:
    moment = parse_moment(stated_start)
    if not moment or not moment.day or not (day := moment.day.day_first) or day.year > 9000:
        return 0.0
    start = datetime.combine(day, datetime.min.time()) + timedelta(seconds=int(moment.seconds))
    if reading.recording and reading.recording.clock is not None:
        # The study gives whole seconds, and its events count from its first sample.
        start += timedelta(microseconds=reading.recording.clock.microsecond)
    return shift_to_recording(start, start.time(), reading)

"""The patient and recording fields of an EDF+ export.

Who scored, and with what, goes here and not in an annotation, where scripts would count it.
"""

import re
from datetime import date

from sleepreview.domain.patient import Patient
from sleepreview.formats.annotations.provenance import RARE_FACTS, SOFTWARE
from sleepreview.formats.edf.header import MONTHS, Header
from sleepreview.formats.edf.writer import ascii_text
from sleepreview.formats.export.job import ExportJob

_FIELD = 80
_DATE = rf"(0[1-9]|[12]\d|3[01])-({'|'.join(MONTHS)})-\d{{4}}"


def start_day(job: ExportJob) -> date | None:
    start = job.recording.start
    if job.deidentify or start is None:
        return None
    if not 1985 <= start.year <= 2084:
        job.warnings.append(f"EDF cannot hold the year {start.year}, so the date is left unknown.")
        return None
    return start.date()


def patient_field(job: ExportJob, source: Header | None) -> str:
    text = source.patient if source else _as_field(job.recording.patient)
    text = "" if job.deidentify else " ".join(ascii_text(text).split())
    # Free text from a plain EDF goes after the four parts that EDF+ requires.
    conforms = re.match(rf"\S+ [MFX] (X|{_DATE}) \S", text)
    return (text if conforms else f"X X X X {text}")[:_FIELD].strip()


def _as_field(patient: Patient) -> str:
    born = _day_text(patient.born)
    return f"{_word(patient.number) or 'X'} X {born} {_word(patient.name) or 'X'}"


def _day_text(day: date | None) -> str:
    return f"{day.day:02d}-{MONTHS[day.month - 1]}-{day.year}" if day else "X"


def recording_field(job: ExportJob, day: date | None, source: Header | None) -> str:
    """`Startdate DATE CODE CLINICIAN SleepReview MODEL@THRESHOLD SIMULATED`."""
    provenance = job.provenance
    when = _day_text(day)
    threshold = "" if provenance.threshold is None else f"@{provenance.threshold:.4g}"
    names = [_word(provenance.clinician) or "X", _word(provenance.model or "")]
    ending = " SIMULATED" if provenance.simulated else ""

    def field(code: str) -> str:
        help_ = f" {names[1]}{threshold}" if names[1] or threshold else ""
        return f"Startdate {when} {code} {names[0]} {SOFTWARE}{help_}{ending}"

    if len(field("X")) > _FIELD:
        job.warnings.append("The clinician's or model's name was shortened to fit the EDF+ header.")
    while len(field("X")) > _FIELD:
        longer = 1 if len(names[1]) > len(names[0]) else 0
        names[longer] = names[longer][:-1]
    known = re.match(r"Startdate \S+ (\S+)", ascii_text(source.identification)) if source else None
    code = known[1] if known and not job.deidentify else "X"
    return field(code) if len(field(code)) <= _FIELD else field("X")


def reserved_field(job: ExportJob) -> str:
    """The 32 spare characters of the annotation signal hold the mode and the weights' hash."""
    return f"{_word(job.provenance.mode)[:15]} {_word(job.provenance.weights or '')[:16]}".strip()


def remark_field(job: ExportJob) -> str:
    """The header's reserved field need only start with "EDF+C". The rare facts follow that."""
    facts = job.facts | ({"exposed": "1"} if job.provenance.exposed else {})
    return " ".join(f"{name}={facts[name]}" for name in reversed(RARE_FACTS) if name in facts)


def _word(text: str) -> str:
    # The word in capitals marks a simulated night, and a name must not.
    return "_".join(ascii_text(text).split()).replace("SIMULATED", "Simulated")

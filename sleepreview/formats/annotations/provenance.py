"""Who scored and with what help, as the named facts that an export holds and gives back."""

import re
from collections.abc import Mapping

from sleepreview.about import VERSION
from sleepreview.domain import Provenance
from sleepreview.formats.edf.header import Header

SOFTWARE = "SleepReview"
FACTS = ("clinician", "mode", "model", "weights", "threshold", "simulated", "software")
RARE_FACTS = ("stretch", "exposed")
CANDIDATE_COLUMNS = ("onset", "duration", "label", "score", "crossing")
OF_A_MODEL = Provenance("", "candidates", model="a model")
_RECORDING_FIELD = re.compile(
    rf"Startdate \S+ \S+ (?P<clinician>\S+) {SOFTWARE}"
    r"(?: (?!SIMULATED$)(?P<model>\S*?)(?:@(?P<threshold>[\d.e-]+))?)?(?P<simulated> SIMULATED)?"
)
_NUMBER = r"\d{1,9}(?:\.\d{0,20})?(?:e-\d\d)?"


def facts_of(provenance: Provenance) -> dict[str, str]:
    """Empty where there is nothing to say. The rare ones are there only where they apply."""
    facts = {
        "clinician": provenance.clinician,
        "mode": provenance.mode,
        "model": provenance.model or "",
        "weights": provenance.weights or "",
        "threshold": "" if provenance.threshold is None else str(provenance.threshold),
        "simulated": "true" if provenance.simulated else "false",
        "software": f"{SOFTWARE} {VERSION}",
    }
    if provenance.stretch:
        facts["stretch"] = "..".join(f"{round(time, 2):.10g}" for time in provenance.stretch)
    if provenance.exposed:
        facts["exposed"] = "true"
    return facts


def from_facts(facts: Mapping[str, str]) -> Provenance | None:
    """None unless SleepReview wrote them."""
    if not facts.get("software", "").startswith(SOFTWARE) or not facts.get("mode"):
        return None
    stretch = re.fullmatch(rf"({_NUMBER})\.\.({_NUMBER})", facts.get("stretch", ""))
    threshold = re.fullmatch(_NUMBER, facts.get("threshold", ""))
    return Provenance(
        facts.get("clinician", ""),
        facts["mode"],
        facts.get("model") or None,
        facts.get("weights") or None,
        float(threshold[0]) if threshold else None,
        facts.get("simulated", "").lower() == "true",
        (float(stretch[1]), float(stretch[2])) if stretch else None,
        facts.get("exposed", "").lower() in ("true", "1"),
    )


def edf_provenance(header: Header) -> Provenance | None:
    """From the fields that `export/identity.py` fills."""
    named = _RECORDING_FIELD.fullmatch(header.identification)
    if not named or not header.annotation_signals:
        return None
    mode, _, weights = header.signals[header.annotation_signals[-1]].reserved.partition(" ")
    return from_facts(
        {
            "software": SOFTWARE,
            "clinician": named["clinician"].replace("_", " "),
            "mode": mode,
            "model": named["model"] or "",
            "weights": weights,
            "threshold": named["threshold"] or "",
            "simulated": "true" if named["simulated"] else "false",
            **dict(re.findall(r"(\w+)=(\S+)", header.remark)),
        }
    )

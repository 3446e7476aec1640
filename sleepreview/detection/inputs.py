"""Which of a model's inputs a night can really supply, and what to say about the rest."""

from dataclasses import dataclass, field

import numpy as np

from sleepreview.detection.architecture import Leads
from sleepreview.detection.card import Card
from sleepreview.detection.rough_signals import Relay, relay
from sleepreview.domain import FileError, Recording, Spans
from sleepreview.domain.words import lasting, told
from sleepreview.signals import SLOT_NAMES, Lead, Role, lead_rate, lead_warnings, read_lead

_PROBES = 100
_PROBE_SECONDS = 4.0
_SCAN_SECONDS = 600.0
_FLAT_SHARE = 0.05
# An unplugged amplifier may still flicker in its last bit.
_MOST_FLAT_LEVELS = 3
_MAY_BE_STEADY = frozenset({Role.SPO2, Role.PULSE, Role.POSITION})
_SHORT_SECONDS = 18 * 60


@dataclass(frozen=True)
class Inputs:
    """`leads` has None for each slot that is to be zeros. Those slots are `missing`."""

    leads: Leads
    missing: tuple[str, ...]
    warnings: tuple[str, ...]
    not_scorable: Spans = field(default_factory=Spans)


def usable_inputs(recording: Recording, card: Card, leads: Leads) -> Inputs:
    """Checks the leads of a recording without gaps. Raises if the model cannot run on them."""
    present = {slot: lead for slot in card.slots if (lead := leads.get(slot)) is not None}
    required = [slot for slot in card.slots if slot not in card.optional]
    absent = [slot for slot in required or card.slots if slot not in present]
    if absent and (required or not present):
        raise _cannot_run(recording, card, f"no channel was found for: {_names(absent)}")
    flat = {slot: _flat_share(recording, lead) for slot, lead in present.items()}
    eeg = relay(recording, present["eeg"], True) if card.conditioned and "eeg" in present else None
    if eeg and eeg.shifts:
        # Its own warnings say where the lead was bad.
        flat["eeg"] = 0.0
    if all(flat[slot] == 1 for slot in required or present):
        names = ", ".join(present[slot].name for slot in required or present)
        raise _cannot_run(recording, card, f"{names} is flat from start to end")
    missing = tuple(s for s in card.slots if s in card.optional and flat.get(s, 1) == 1)
    usable = {slot: None if slot in missing else present[slot] for slot in card.slots}
    warnings = [
        *_about_the_model(recording, card),
        *_about_the_unusable(card, present, flat),
        *_about_the_patchy(present, flat),
        *lead_warnings(recording, usable),
        *(_about_the_eeg(present["eeg"], eeg) if eeg else ()),
    ]
    return Inputs(usable, missing, tuple(warnings), eeg.unusable if eeg else Spans())


def _about_the_eeg(lead: Lead, eeg: Relay) -> list[str]:
    spares = [f"{it.name} for {lasting(spans.seconds)}" for it, spans in eeg.shifts if it != lead]
    return told(
        {
            f"Not scorable: for {lasting(eeg.unusable.seconds)}, every EEG is flat, railed or "
            "drowned in noise. The model proposes nothing there.": eeg.unusable,
            f"Where {lead.name} is bad, the model reads {', '.join(spares)}.": spares,
        }
    )


def _cannot_run(recording: Recording, card: Card, cause: str) -> FileError:
    advice = "Choose other channels, or score the night by hand."
    return FileError(recording.path, f"the model {card.name} cannot run: {cause}. {advice}")


def _names(slots: list[str]) -> str:
    return ", ".join(SLOT_NAMES.get(slot, slot) for slot in slots)


def _about_the_model(recording: Recording, card: Card) -> list[str]:
    warnings = []
    if card.simulated and not recording.simulated:
        warnings.append(
            f"The model {card.name} was trained on simulated data and is not for patients. "
            "Its candidates on this recording have no clinical meaning."
        )
    if recording.duration < _SHORT_SECONDS:
        warnings.append(
            f"The recording holds less than {_SHORT_SECONDS // 60} minutes of signal. "
            "The model is made for whole nights, and is less reliable on so little."
        )
    return warnings


def _about_the_unusable(card: Card, present: dict[str, Lead], flat: dict[str, float]) -> list[str]:
    names = [
        _names([slot]) + (f" ({present[slot].name} is flat)" if slot in present else "")
        for slot in card.slots
        if flat.get(slot, 1) == 1
    ]
    listed = " or ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
    text = f"The model runs without {listed}, and may miss more events."
    if "psgscoring" in card.credit:
        text += (
            " Its authors do not run it without EOG or chin EMG. Their F1 of 0.74 was measured "
            "with both, on unseen nights of a cohort that it was trained on."
        )
    return [text] if names else []


def _about_the_patchy(present: dict[str, Lead], flat: dict[str, float]) -> list[str]:
    return [
        f"{_names([slot])}: {lead.name} is flat for about {flat[slot]:.0%} of the recording. "
        "The model may miss events there."
        for slot, lead in present.items()
        if _FLAT_SHARE <= flat[slot] < 1
    ]


def _flat_share(recording: Recording, lead: Lead) -> float:
    """Estimated from probes through the night; 1 only if every sample bears it out."""
    if lead.role in _MAY_BE_STEADY:
        return 0.0
    seconds = max(_PROBE_SECONDS, 60 / lead_rate(recording, lead))
    starts = np.linspace(0, max(0.0, recording.duration - seconds), _PROBES)
    share = float(np.mean([_is_flat(recording, lead, start, seconds) for start in starts]))
    if share < 1:
        return share
    scan = np.arange(0, recording.duration, _SCAN_SECONDS)
    return 1.0 if all(_is_flat(recording, lead, start, _SCAN_SECONDS) for start in scan) else 0.99


def _is_flat(recording: Recording, lead: Lead, start: float, seconds: float) -> bool:
    samples = read_lead(recording, lead, float(start), min(start + seconds, recording.duration))
    ordered = np.sort(samples[np.isfinite(samples)])
    return bool(np.count_nonzero(np.diff(ordered)) < _MOST_FLAT_LEVELS)

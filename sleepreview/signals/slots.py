"""Fills the inputs that a model or a montage asks for from the channels a night has."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

from sleepreview.domain import Recording
from sleepreview.signals.leads import Lead, why_not_derivable
from sleepreview.signals.roles import MASTOIDS, Role, identify, identities, plain_words

EEG_SITES = ("F4", "C4", "O2", "F3", "C3", "O1")
SLOT_NAMES = {
    **{role.value: role.text for role in Role if role not in (Role.REFERENCE, Role.OTHER)},
    **{site: f"EEG {site}" for site in EEG_SITES},
    "eeg": "Central EEG",
    "eog_left": "Left EOG",
    "eog_right": "Right EOG",
    "leg_left": "Left leg EMG",
    "leg_right": "Right leg EMG",
}
_CENTRAL = ("C4", "C3", "CZ")
_CHIN = re.compile("CHIN|MENT|KINN", re.IGNORECASE)
_SINGLE_CHIN = re.compile(r"(EMG )?([LRC] ?CHIN|CHIN ?[123LRZC])")
_AGAINST_REFERENCE = re.compile(r" ([MA][12]|REF|CZ|FPZ|GND)$")
# The Multi-Ethnic Study of Atherosclerosis numbers its leads, and only the third is central.
_MESA_LABELS = frozenset({"EEG1", "EEG2", "EEG3", "EOG-L", "EOG-R"})


def slot_role(slot: str) -> Role:
    if slot in EEG_SITES:
        return Role.EEG
    return Role(slot.removesuffix("_left").removesuffix("_right"))


class _Channels:
    """Each method yields the leads that could serve, best first."""

    def __init__(self, recording: Recording, roles: Mapping[str, Role] | None) -> None:
        self._recording = recording
        self._found = identities(recording, roles)

    def for_slot(self, slot: str) -> Iterator[Lead]:
        if slot not in SLOT_NAMES:
            if slot in self._found:
                yield Lead.of(self._found[slot].role, slot)
        elif slot == "eeg":
            yield from self._central()
        elif slot == "emg":
            yield from self._chin()
        elif slot == "eog":
            yield from self._at(Role.EOG, "left")
            yield from self._at(Role.EOG, "right")
            yield from self._all(Role.EOG)
        elif slot in EEG_SITES:
            yield from self._at(Role.EEG, slot)
        elif slot.endswith(("_left", "_right")):
            yield from self._at(slot_role(slot), slot.partition("_")[2])
        else:
            yield from self._all(Role(slot))

    def _all(self, role: Role) -> Iterator[Lead]:
        return (
            Lead(label, role, label, inverted=it.inverted)
            for label, it in self._found.items()
            if it.role is role
        )

    def _at(self, role: Role, site: str) -> Iterator[Lead]:
        yield from self._against_mastoid(role, site)
        yield from (lead for lead in self._all(role) if self._found[lead.plus].site == site)

    def _against_mastoid(self, role: Role, site: str) -> Iterator[Lead]:
        here = [lead for lead in self._all(role) if self._found[lead.plus].site == site]
        # Even-numbered scalp sites take the left mastoid; the AASM puts both eyes on the right.
        mastoids = MASTOIDS if site[-1] in "2468" else MASTOIDS[::-1]
        yield from (lead for m in mastoids for lead in here if self._reference(lead) == m)
        if role is Role.LEG:
            return
        electrode = {"left": "E1", "right": "E2"}.get(site, site)
        for mastoid in mastoids:
            for lead in here:
                for other in self._all(Role.REFERENCE):
                    if self._found[other.plus].site == mastoid and self._derivable(lead, other):
                        yield Lead(f"{electrode}-{mastoid}", role, lead.plus, other.plus)

    def _reference(self, lead: Lead) -> str | None:
        return self._found[lead.plus].reference

    def _derivable(self, plus: Lead, minus: Lead) -> bool:
        return self._reference(plus) == self._reference(minus) and not why_not_derivable(
            self._recording, plus.plus, minus.plus
        )

    def _central(self) -> Iterator[Lead]:
        for site in _CENTRAL:
            yield from self._against_mastoid(Role.EEG, site)
        for site in _CENTRAL:
            yield from self._at(Role.EEG, site)
        every = list(self._all(Role.EEG))
        yield from (lead for lead in every if self._reference(lead) in _CENTRAL)
        if self._found.keys() >= _MESA_LABELS:
            yield from (lead for lead in every if lead.plus == "EEG3")
        unplaced = [lead for lead in every if self._found[lead.plus].site is None]
        yield from sorted(unplaced, key=lambda lead: plain_words(lead.plus) != "EEG")
        for site in EEG_SITES:
            yield from self._at(Role.EEG, site)
        yield from every

    def _chin(self) -> Iterator[Lead]:
        """Bipolar leads first: one against a mastoid holds that electrode's EEG too."""
        every = sorted(self._all(Role.EMG), key=lambda lead: not _CHIN.search(lead.plus))
        words = {lead: plain_words(lead.plus) for lead in every}
        referential = [lead for lead in every if _AGAINST_REFERENCE.search(words[lead])]
        singles = [
            lead
            for lead in every
            if _SINGLE_CHIN.fullmatch(_AGAINST_REFERENCE.sub("", words[lead]))
        ]
        others = [lead for lead in every if lead not in singles + referential]
        yield from (lead for lead in others if len(words[lead].split()) > 1)
        for plus, minus in combinations(singles, 2):
            ends = [_AGAINST_REFERENCE.findall(words[lead]) for lead in (plus, minus)]
            if ends[0] == ends[1] and self._derivable(plus, minus):
                yield Lead.of(Role.EMG, plus.plus, minus.plus)
        yield from sorted(every, key=lambda lead: lead in referential)


def choose_leads(
    recording: Recording,
    slots: Iterable[str],
    roles: Mapping[str, Role] | None = None,
    chosen: Mapping[str, Lead | None] | None = None,
) -> dict[str, Lead | None]:
    """A lead for each slot, or None. `roles` and `chosen` are the user's corrections."""
    channels = _Channels(recording, roles)
    usable = {s: lead for s, lead in (chosen or {}).items() if not lead or lead.is_in(recording)}
    return {
        slot: usable[slot] if slot in usable else next(channels.for_slot(slot), None)
        for slot in slots
    }


def possible_leads(recording: Recording, slot: str, roles: Mapping[str, Role]) -> list[Lead]:
    """What a user may pick for a slot: the fitting leads, best first, then every other channel."""
    fitting = list(dict.fromkeys(_Channels(recording, roles).for_slot(slot)))
    taken = {lead.plus for lead in fitting if lead.minus is None}
    role = slot_role(slot) if slot in SLOT_NAMES else Role.OTHER
    return fitting + [Lead.of(role, c.label) for c in recording.channels if c.label not in taken]


def spare_eegs(recording: Recording, lead: Lead) -> list[Lead]:
    """The leads that can stand in for an EEG, the other side first."""
    other = other_side(recording, lead)
    every = [*([other] if other else []), *_Channels(recording, None).for_slot("eeg")]
    # An electrode that is only half of a derivation is no lead by itself.
    derived = {each.plus for each in (lead, *every) if each.minus}
    return [
        each
        for each in dict.fromkeys(every)
        if each.plus != lead.plus and (each.minus or each.plus not in derived)
    ]


def other_side(
    recording: Recording, lead: Lead, roles: Mapping[str, Role] | None = None
) -> Lead | None:
    """The best central EEG that does not use `lead`'s own electrode."""
    site = identify(recording.channel(lead.plus)).site
    for other in _Channels(recording, roles).for_slot("eeg"):
        same_site = site is not None and identify(recording.channel(other.plus)).site == site
        if other.plus != lead.plus and not same_site:
            return other
    return None


def lead_warnings(recording: Recording, leads: Mapping[str, Lead | None]) -> list[str]:
    """Where the EEG is not the central lead that a model expects."""
    eeg = leads.get("eeg")
    if eeg is None:
        return []
    found = identify(recording.channel(eeg.plus))
    if found.site is None:
        return [f"The label {eeg.name!r} does not say where the EEG was taken; used as central."]
    if found.site not in _CENTRAL:
        return [f"The model expects a central EEG (C4 or C3), and is given {eeg.name!r}."]
    return []

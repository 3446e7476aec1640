"""Works out what a channel records from its label."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, lru_cache
from typing import Any

from sleepreview.bundled import RESOURCES
from sleepreview.domain import Channel, Recording


class Role(StrEnum):
    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    ECG = "ecg"
    LEG = "leg"
    SNORE = "snore"
    NASAL_PRESSURE = "nasal_pressure"
    AIRFLOW = "airflow"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    SPO2 = "spo2"
    PULSE = "pulse"
    POSITION = "position"
    REFERENCE = "reference"
    OTHER = "other"

    @property
    def text(self) -> str:
        return _ROLE_NAMES.get(self, self.value.replace("_", " ").capitalize())


_ROLE_NAMES = {
    Role.EEG: "EEG",
    Role.EOG: "EOG",
    Role.EMG: "Chin EMG",
    Role.ECG: "ECG",
    Role.LEG: "Leg EMG",
    Role.SPO2: "SpO2",
    Role.REFERENCE: "Mastoid",
}
ELECTRODE_ROLES = frozenset({Role.EEG, Role.EOG, Role.EMG, Role.ECG, Role.LEG})
MASTOIDS = ("M1", "M2")


@dataclass(frozen=True, slots=True)
class Identity:
    """`site` is an electrode (C4, M1) or a side; `reference` is None for a single electrode."""

    role: Role
    site: str | None = None
    reference: str | None = None
    inverted: bool = False
    """The label names the mastoid first."""


_SCALP = r"(?:FP|AF|FC|FT|CP|TP|PO|F|C|T|P|O)(?:10|[1-9Z])"
_ELECTRODE = rf"{_SCALP}|[MA][12]|E[12]|PG[12]|[LR]OC"
_DERIVATION = re.compile(
    rf"(?:(?:EEG|EOG|POL|PSG) ?)?({_ELECTRODE})"
    rf"(?: ?({_ELECTRODE}|[MA]1 ?[MA]2|[MA]12|REF|C?LER?|AVG?|GND|G2))?(?: EEG| EOG)?"
)
_SYNONYMS = {
    "A1": "M1", "A2": "M2", "LOC": "E1", "ROC": "E2", "PG1": "E1", "PG2": "E2",
    "REF": None, "GND": None, "G2": None,
}  # fmt: skip
_SIDES = {"E1": "left", "E2": "right"}
_LOWEST_EEG_RATE = 20.0


@cache
def _aliases() -> dict[str, Any]:
    return tomllib.loads((RESOURCES / "channel_aliases.toml").read_text(encoding="utf-8"))


def _found(pattern: str | None, text: str) -> bool:
    return pattern is not None and re.search(pattern.replace("\n", ""), text) is not None


def plain_words(label: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub(r" #\d+$", "", label))
    unaccented = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"[^A-Z0-9]+", " ", unaccented.upper()).strip()


def _from_electrodes(words: str) -> Identity | None:
    match = _DERIVATION.fullmatch(words)
    if match is None:
        return None
    site, reference = (_SYNONYMS.get(name, name) for name in match.groups())
    # A mastoid against Cz is a reference in a recording whose electrodes all are.
    inverted = site in MASTOIDS and bool(re.fullmatch(r"[CFO][1-4]|E[12]", reference or ""))
    if inverted:
        site, reference = reference, site
    if site in _SIDES:
        return Identity(Role.EOG, _SIDES[site], reference, inverted)
    if site in MASTOIDS:
        return Identity(Role.OTHER if reference in MASTOIDS else Role.REFERENCE, site, reference)
    return Identity(Role.EEG, site, reference, inverted)


def _from_aliases(words: str) -> Identity:
    for rule in _aliases()["roles"]:
        if _found(rule["pattern"], words):
            side = next((s for s in ("left", "right") if _found(rule.get(s), words)), None)
            mastoid = re.search(r"[MA]([12])$", words) if rule["role"] == Role.EOG else None
            return Identity(Role(rule["role"]), side, mastoid and f"M{mastoid[1]}")
    return Identity(Role.OTHER)


@lru_cache(maxsize=4096)
def identify(channel: Channel) -> Identity:
    words = plain_words(channel.label)
    is_impedance = "ohm" in channel.unit.lower() or "Ω" in channel.unit
    if is_impedance or _found(_aliases()["ignore"], words):
        return Identity(Role.OTHER)
    identity = _from_electrodes(words) or _from_aliases(words)
    if identity.role in (Role.EEG, Role.REFERENCE) and channel.rate < _LOWEST_EEG_RATE:
        return Identity(Role.OTHER)
    return identity


def identities(
    recording: Recording, overrides: Mapping[str, Role] | None = None
) -> dict[str, Identity]:
    found = {channel.label: identify(channel) for channel in recording.channels}
    for label, role in (overrides or {}).items():
        if label in found:
            found[label] = replace(found[label], role=role)
    return found


def channel_roles(
    recording: Recording, overrides: Mapping[str, Role] | None = None
) -> dict[str, Role]:
    """Each channel's role; `overrides` are the user's corrections."""
    return {label: found.role for label, found in identities(recording, overrides).items()}

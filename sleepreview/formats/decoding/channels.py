"""Channel labels and units as files spell them."""

import re
from collections.abc import Sequence

_VOLTAGES = {
    "V": "v|volts?",
    "mV": "mv|mvolts?|mill?ivolts?",
    # Micro arrives as u, as either mu, and as what other code pages make of them.
    "uV": "(u|µ|μ|âµ|âμ|î¼|æ|ƒê|\x83ê|\ufffd|mc|mk|micro|mikro)(v|volts?)|мкв",
    "nV": "nv|nanovolts?",
}


def tidy_unit(unit: str) -> str:
    unit = unit.strip(" []()\0")
    squeezed = unit.replace(" ", "").lower()
    for tidy, spellings in _VOLTAGES.items():
        if re.fullmatch(spellings, squeezed):
            return tidy
    return "" if squeezed in ("-", "?", "n/a", "none", "unknown") else unit


def unique_labels(labels: Sequence[str]) -> tuple[list[str], list[str]]:
    """Labels that are neither empty nor repeated, and warnings about those that changed."""
    taken, seen = set(labels), set()
    unique, warnings = [], []
    for index, original in enumerate(labels):
        label = original
        if not original or original in seen:
            base, number = (original, 2) if original else ("Channel", index + 1)
            while (label := f"{base} #{number}") in taken:
                number += 1
            why = f"repeats the label {original!r}" if original else "has no label"
            warnings.append(f"Signal {index + 1} {why}, so it is called {label!r}.")
        taken.add(label)
        seen.add(label)
        unique.append(label)
    return unique, warnings


def decode_field(data: bytes) -> str:
    """Header text, which comes in UTF-8 (perhaps cut inside a letter) or in Latin-1."""
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        whole = data[: error.start]
        if error.reason == "unexpected end of data" and not whole.isascii():
            return whole.decode()
        return data.decode("latin-1")

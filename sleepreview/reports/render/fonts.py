"""Fonts and text widths for whatever matplotlib draws."""

from functools import cache
from unicodedata import normalize

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

_FAMILY = "DejaVu Sans"
_UNITS = 100


@cache
def _family_of(character: str) -> str | None:
    """The font that comes with matplotlib, or else any installed one that has the character."""
    if get_font(findfont(FontProperties(family=[_FAMILY]))).get_char_index(ord(character)):
        return _FAMILY
    for entry in sorted(fontManager.ttflist, key=lambda entry: entry.name):
        if entry.style != "normal" or entry.weight != 400 or "Last Resort" in entry.name:
            continue
        try:
            if get_font(findfont(FontProperties(family=[entry.name]))).get_char_index(
                ord(character)
            ):
                return entry.name
        except (OSError, RuntimeError):
            continue
    return None


def drawable(text: str) -> str:
    """A character that no font has becomes its code, so that two names never look alike."""
    if text.isascii() and text.isprintable():
        return text
    text = " ".join(normalize("NFC", text).split())
    return "".join(c if c.isprintable() and _family_of(c) else f"[U+{ord(c):04X}]" for c in text)


def font_for(text: str, size: float, bold: bool = False) -> FontProperties:
    """For `drawable` text."""
    others = () if text.isascii() else sorted({*filter(None, map(_family_of, text))} - {_FAMILY})
    # A fallback font may have no bold face.
    return _font((_FAMILY, *others), size, bold and not others)


@cache
def _font(families: tuple[str, ...], size: float, bold: bool) -> FontProperties:
    return FontProperties(family=list(families), size=size, weight="bold" if bold else "normal")


@cache
def _advance(character: str, bold: bool) -> float:
    font = get_font(findfont(_font((_family_of(character) or _FAMILY,), _UNITS, bold)))
    font.set_size(_UNITS, 72)
    return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / _UNITS


def width_of(text: str, size: float, bold: bool = False) -> float:
    """In points."""
    return size * sum(_advance(c, bold and _family_of(c) == _FAMILY) for c in drawable(text))


def wrap(text: str, room: float, size: float, bold: bool = False) -> list[str]:
    """Lines no wider than `room`. A word that is too long by itself is broken."""
    lines: list[str] = []
    for word in drawable(text).split():
        if lines and width_of(f"{lines[-1]} {word}", size, bold) <= room:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for character in word:
            if lines[-1] and width_of(lines[-1] + character, size, bold) > room:
                lines.append("")
            lines[-1] += character
    return lines


def shortened(text: str, room: float, size: float) -> str:
    text = drawable(text)
    if width_of(text, size) <= room:
        return text
    while text and width_of(f"{text}…", size) > room:
        text = text[:-1]
    return f"{text}…"

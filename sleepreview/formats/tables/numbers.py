"""Numbers with a decimal point or comma, and perhaps marks between the thousands."""

import re
from collections.abc import Iterable, Sequence

from sleepreview.formats.annotations.datetimes import parse_moment
from sleepreview.formats.annotations.reading import ParserState, quoted

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d*)?", re.ASCII
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
) | str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_OTHER = {".": ",", ",": "."}


def tidy_number(cell: str) -> str | None:
    """The cell without what spreadsheets wrap around a number, or None if it is not one."""
    if len(cell) > 40:
        return None
    if _PLAIN.fullmatch(cell):
        return cell
    text = re.sub(r"^'|^=\"|\"$|\s*(s|secs?)$", "", cell.translate(_LOOKALIKES))
    return text if _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text) else None


def decimal_mark(
    times: Sequence[str], lengths: Sequence[str], separator: str, reading: ParserState
) -> str | None:
    """The mark in numbers such as "1,234", going by the file's other numbers."""
    if reading.options.decimal:
        return "," if reading.options.decimal == "comma" else "."
    numbers = [text for cell in (*times, *lengths) if (text := tidy_number(cell))]
    doubtful = [match for text in numbers if (match := _EITHER.fullmatch(text))]
    if not doubtful:
        return None
    marks = {match[1] for match in doubtful}
    evident = set(_evident_marks(numbers))
    if len(evident) == 1:
        return evident.pop()
    if not evident and len(marks) == 1:
        mark = marks.pop()
        whole = [
            int(cell) for cell in times if cell.isascii() and cell.isdigit() and len(cell) < 40
        ]
        if (
            (mark == "." and separator != ";")
            or not any(_EITHER.fullmatch(cell) for cell in times)
            or any(value >= 1000 for value in whole)
            or (not any(whole) and mark != separator)
        ):
            return mark
    raise reading.question(
        f"The number {quoted(doubtful[0][0])} may have a decimal mark or a thousands mark.",
        "decimal",
        {"comma": "The comma is the decimal mark", "point": "The point is the decimal mark"},
    )


def parse_number(cell: str, decimal: str | None = None) -> float | None:
    text = tidy_number(cell)
    if text is None:
        return None
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (
        _EITHER.fullmatch(text) and grouped["mark"] == (decimal or grouped["mark"])
    ):
        if not _PLAIN.fullmatch(text.replace(grouped["mark"], "")) or _mixed(text, grouped["mark"]):
            return None
        text = text.replace(grouped["mark"], "")
    return float(text.replace(",", "."))


def is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_moment(cell) is not None


def _mixed(text: str, mark: str) -> bool:
    """True for "1.234.5", where one mark would have to be both."""
    return any(len(re.split(r"\D", group)[0]) != 3 for group in text.split(mark)[1:])


def _evident_marks(numbers: Iterable[str]) -> Iterable[str]:
    for text in numbers:
        marks = re.findall(r"[.,]", text)
        if marks and not _EITHER.fullmatch(text):
            yield _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]

"""Lists in which every line names its values: "Start: 22:02:00; Duration [ms]: 15000; …"."""

import re
from itertools import pairwise

from sleepreview.formats.annotations.datetimes import parse_moment
from sleepreview.formats.annotations.reading import ParserState, listed
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.text import split_lines
from sleepreview.formats.tables.grid import Grid, Row
from sleepreview.formats.tables.titles import read_title

_PAIR = re.compile(r"\s*([^\W\d][^:;]{0,40}):\s+(.*?)\s*")
_LOOKED_AT = 2**14


def has_named_values(text: str) -> bool:
    return any(map(_values, text[:_LOOKED_AT].splitlines()))


def named_values_grid(text: str, reading: ParserState) -> Grid:
    """The same as a table. A heading such as "[Start time]" has its value on the next line."""
    lines = split_lines(text, reading.path)
    found = {number: values for number, line in enumerate(lines, 1) if (values := _values(line))}
    titles = list(dict.fromkeys(title for values in found.values() for title in values))
    if len(lengths := [it for it in titles if read_title(it).role == "duration"]) > 1:
        raise reading.error(f"its lines give durations in different ways: {listed(lengths)}")
    limits.check(reading.path, "cells", len(titles) * len(found), limits.MAX_CELLS)
    starts = [
        f"Start time: {value.strip()}"
        for heading, value in pairwise(lines[: min(found, default=0)])
        if read_title(heading.strip("[]: ")).role == "onset" and parse_moment(value)
    ]
    rows = [Row(number, [it.get(title, "") for title in titles]) for number, it in found.items()]
    return Grid(titles, rows, ";", starts)


def _values(line: str) -> dict[str, str]:
    """Empty unless the line names an onset and a label."""
    cells = line[:1000].split(";")
    values = {pair[1].strip(): pair[2] for cell in cells if (pair := _PAIR.fullmatch(cell))}
    titles = {read_title(title).role: title for title in values}
    if "onset" not in titles or "label" not in titles:
        return {}
    if any(cell.strip().lower() == "(auto)" for cell in cells):
        values[titles["label"]] += " (auto)"
    return values

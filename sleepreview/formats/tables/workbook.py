"""Excel workbooks (.xlsx), turned into the text that "Save as CSV" should have given."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from sleepreview.formats.annotations.reading import ParserState
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.xmltree import below, parse_xml
from sleepreview.formats.tables.grid import find_titles

_TIME_FORMATS = {*range(14, 23), 45, 46, 47}
_MAX_SHEETS = 32


def workbook_text(reading: ParserState) -> str:
    """The first sheet that holds a table of events, separated by tabs."""
    try:
        with zipfile.ZipFile(reading.path) as archive:
            sheets = list(_sheets(archive, reading))
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError) as error:
        raise reading.error("this workbook or archive is damaged or protected") from error
    if not sheets:
        raise reading.error("this archive is not an Excel workbook. Unpack it, or save it as CSV")
    tables = [text for text in sheets if find_titles(text.split("\n"))] or sheets[:1]
    if len(tables) > 1:
        reading.warn(f"The workbook has {len(tables)} sheets of events. Only the first is read.")
    return tables[0]


def _sheets(archive: zipfile.ZipFile, reading: ParserState) -> Iterator[str]:
    parts = {i.filename: i for i in archive.infolist() if re.fullmatch(r"xl/.*\.xml", i.filename)}
    size = sum(info.file_size for info in parts.values())
    limits.check(reading.path, "bytes of text", size, limits.MAX_TEXT_BYTES)

    def part(name: str) -> Element:
        if name not in parts:
            return Element("missing")
        with archive.open(name) as file:
            return parse_xml(file.read(parts[name].file_size).decode("utf-8-sig"), reading.path)

    texts = [_text(item) for item in part("xl/sharedStrings.xml").iter("si")]
    times = _time_styles(part("xl/styles.xml"))
    from_1904 = any(p.get("date1904") in ("1", "true") for p in part("xl/workbook.xml").iter())
    origin = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    names = [name for name in parts if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    for name in sorted(names, key=lambda name: (len(name), name))[:_MAX_SHEETS]:
        out = io.StringIO()
        writer = csv.writer(out, delimiter="\t", lineterminator="\n")
        for row in part(name).iter("row"):
            cells: list[str] = []
            for cell in row.findall("c"):
                column = _column(cell.get("r", ""))
                if (value := _value(cell, texts, times, origin)) or column is None:
                    limits.check(reading.path, "columns", column or 0, limits.MAX_COLUMNS)
                    cells += [""] * ((column or 0) - len(cells)) + [value[:2000]]
            limits.check(reading.path, "columns", len(cells), limits.MAX_COLUMNS)
            writer.writerow(cells)
            limits.check(reading.path, "bytes of text", out.tell(), limits.MAX_TEXT_BYTES)
        yield re.sub(r"\r\n?", "\n", out.getvalue())


def _text(element: Element) -> str:
    return "".join(t.text or "" for t in element.findall("t") + element.findall("r/t"))


def _time_styles(styles: Element) -> set[str]:
    formats = {str(number) for number in _TIME_FORMATS}
    for custom in styles.iter("numfmt"):
        code = re.sub(r'"[^"]*"|\[[^h\]]*\]|\\.', "", custom.get("formatcode", "")[:200].lower())
        formats |= {custom.get("numfmtid", "")} if re.search("[dhsy]", code) else set()
    used = enumerate(below(styles, "cellxfs", "xf"))
    return {str(index) for index, style in used if style.get("numfmtid") in formats}


def _column(reference: str) -> int | None:
    letters = re.match(r"[A-Z]{1,3}", reference)
    if not letters:
        return None
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters[0]))) - 1


def _value(cell: Element, texts: list[str], times: set[str], origin: datetime) -> str:
    value, kind = cell.findtext("v", ""), cell.get("t", "n")
    if kind == "inlineStr":
        return "".join(map(_text, cell))
    if kind == "s":
        if not 0 <= int(value) < len(texts):
            raise ValueError(value)
        return texts[int(value)]
    if kind != "n" or cell.get("s") not in times or not value or not 0 <= float(value) < 1e6:
        return value
    seconds = round(float(value) * limits.DAY, 3)
    if seconds < 30 * limits.DAY:
        return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:06.3f}"
    moment = origin + timedelta(seconds=seconds)
    return moment.isoformat(" ", "milliseconds")

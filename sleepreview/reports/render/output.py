"""Writes a report's file, whole or not at all, in the format that its name asks for."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from sleepreview.domain import FileError, naming
from sleepreview.formats.spreadsheet import spreadsheet_text
from sleepreview.reports.render.document import Document
from sleepreview.storage.files import write_atomically

PAGES = (".pdf", ".html")
FORMATS = (*PAGES, ".csv", ".json")


def check_target(target: Path, formats: Sequence[str] = FORMATS) -> str:
    """The format. Worth calling before long work, too."""
    suffix = target.suffix.lower()
    if suffix not in formats:
        raise FileError(target, f"the name must end in {', '.join(formats[:-1])} or {formats[-1]}")
    with naming(target):
        if not target.parent.is_dir():
            raise FileError(target, "its folder does not exist")
    return suffix


def write_pages(document: Document, target: Path) -> None:
    from sleepreview.reports.render.pdf import render_pdf
    from sleepreview.reports.render.web_page import render_html

    render = render_pdf if check_target(target, PAGES) == ".pdf" else render_html
    _write(target, render(document))


def write_json(data: Mapping[str, object], target: Path) -> None:
    _write(target, json.dumps(data, allow_nan=False))


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]], target: Path) -> None:
    text = io.StringIO()
    cells = ([spreadsheet_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    csv.writer(text).writerows([header, *cells])
    # Without the byte order mark, Excel garbles accents.
    _write(target, "\ufeff" + text.getvalue())


def _write(target: Path, content: str | bytes) -> None:
    # A file name that is not valid Unicode may have become a night's name.
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with naming(target):
        write_atomically(target, data)

"""A quick look at a file: could it be a scoring?"""

import re
from pathlib import Path

from sleepreview.domain import FileError
from sleepreview.formats.annotations.provenance import FACTS, SOFTWARE, edf_provenance
from sleepreview.formats.annotations.vocabulary import load_vocabulary
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile
from sleepreview.formats.decoding.text import decode_head, looks_like_text
from sleepreview.formats.domino import holds_measurements, is_domino
from sleepreview.formats.edf.file import EdfFile
from sleepreview.formats.edf.header import is_edf
from sleepreview.formats.tables.grid import find_titles
from sleepreview.formats.tables.named_values import has_named_values
from sleepreview.formats.wfdb.annotations import is_annotation_file
from sleepreview.formats.xml_scorings import ROOTS

HEAD = 2**14


def looks_like_scoring(path: Path) -> bool:
    try:
        file = OpenFile(path)
        head = file.head(HEAD)
        if is_edf(head):
            header = EdfFile(path).header
            return bool(header.annotation_signals) and not header.ordinary_signals
        if file.size > limits.MAX_TEXT_BYTES:
            return False
        if not looks_like_text(head):
            is_workbook = head.startswith(b"PK\3\4") and path.suffix.lower() == ".xlsx"
            return is_workbook or (file.size < 2**21 and is_annotation_file(file.head(file.size)))
    except FileError:
        return False
    return _is_scoring_text(decode_head(head))


def is_own_export(path: Path) -> bool:
    """Whether SleepReview wrote it. It says so within the first bytes of every format."""
    try:
        head = OpenFile(path).head(1024)
        if is_edf(head):
            return edf_provenance(EdfFile(path).header) is not None
    except FileError:
        return False
    return SOFTWARE.encode() in head or ",".join(FACTS).encode() in head.replace(b"\t", b",")


def _is_scoring_text(text: str) -> bool:
    lines = text.splitlines()
    if has_named_values(text):
        return True
    if text.lstrip()[:1] in ("<", "{"):
        return any(re.search(rf"<(\w+:)?{root}\b", text, re.IGNORECASE) for root in ROOTS)
    if is_domino(lines):
        return not holds_measurements(lines)
    if find_titles(lines):
        return True
    knows = load_vocabulary().knows
    rows = [re.split(r"[\t;,]", line)[:12] for line in lines[:60] if line.strip()]
    fitting = [
        cells
        for cells in rows
        if (len(cells) == 1 and re.fullmatch(r"\s*\d\s*", cells[0])) or any(map(knows, cells))
    ]
    return len(fitting) >= max(2, len(rows) / 2)

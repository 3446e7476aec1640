"""Turns a text file's bytes into text, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from sleepreview.domain import FileError
from sleepreview.formats.decoding import limits
from sleepreview.formats.decoding.openfile import OpenFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_MIXED = "UTF-8, with some letters typed in by a Windows program"
_STRAY = re.compile("[\udc80-\udcff]")
_COMMON_LETTERS = "éèêàçäöüßñóíáÉÄÖÜµ°"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path, encoding: str | None = None, limit: int = limits.MAX_TEXT_BYTES) -> str:
    """The file's text with plain line ends."""
    file = OpenFile(path)
    limits.check(path, "bytes of text", file.size, limit)
    data = file.head(limit)
    encoding = _marked(data) or encoding or _unmarked(data)
    try:
        text = _decode(data, encoding)
    except (LookupError, ValueError) as error:
        raise FileError(
            path, f"it is damaged, or is not text in the encoding {encoding}"
        ) from error
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if _CONTROL.search(text):
        raise FileError(path, "this is neither a text file nor a format that SleepReview reads")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", _undo_double_encoding(text))


def split_lines(text: str, path: Path) -> list[str]:
    """Too large a table is refused here, before it is parsed."""
    limits.check(path, "lines", text.count("\n"), 2 * limits.MAX_EVENTS)
    lines = text.split("\n")
    limits.check(path, "lines with text", len(lines) - lines.count(""), limits.MAX_EVENTS)
    limits.check(path, "characters in one line", max(map(len, lines)), limits.MAX_LINE)
    return lines


def may_be_garbled(head: bytes) -> bool:
    """Whole words of bytes above ASCII are Cyrillic, Greek or Asian text, not accents."""
    is_unicode = _marked(head) or _wide(head) or _is_utf8(head[: head.rfind(b"\n") + 1] or head)
    return not is_unicode and bool(re.search(rb"[\x80-\xff]{4}", head))


def decode_head(head: bytes) -> str:
    """The start of a file, which may end inside a letter, well enough to recognise it."""
    encoding = _marked(head) or _wide(head) or ("utf-8" if _is_utf8(head[:-4]) else "cp1252")
    return head.decode(encoding, "ignore").lstrip("\ufeff")


def looks_like_text(head: bytes) -> bool:
    text = decode_head(head).rstrip("\0")
    return bool(text or not head) and not _CONTROL.search(text)


def _decode(data: bytes, encoding: str) -> str:
    if encoding == _MIXED:
        return _STRAY.sub(
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            data.decode("utf-8", "surrogateescape"),
        )
    return data.decode(encoding, "replace" if encoding in _CODE_PAGES else "strict")


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 without its mark: every other byte is zero."""
    head = data[:400]
    for zeros, others, name in ((head[1::2], head[::2], "le"), (head[::2], head[1::2], "be")):
        if zeros.count(0) > len(zeros) / 2 and not others.count(0):
            return f"utf-16-{name}"
    return None


def _unmarked(data: bytes) -> str:
    if wide := _wide(data):
        return wide
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]{1,20})["']""", data[:400]):
        name = declared[1].decode()
        if not name.lower().startswith("utf") and not _is_utf8(data):
            return name
    if _is_utf8(data):
        return "utf-8"
    letters = re.findall("[^\0-\x7f]", data[: 2**20].decode("utf-8", "surrogateescape"))
    if len(_STRAY.findall("".join(letters))) <= len(letters) / 2:
        return _MIXED
    high = data[: 2**20].translate(None, bytes(range(128)))
    # Windows, old Macs and DOS put the accents in different places; the right one gives letters.
    return max(
        _CODE_PAGES, key=lambda page: sum(map(high.decode(page, "ignore").count, _COMMON_LETTERS))
    )


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _undo_double_encoding(text: str) -> str:
    """A spreadsheet that took UTF-8 for Windows text saves "é" as "Ã©"."""
    try:
        return text.encode("cp1252").decode().replace("\ufeff", "")
    except UnicodeError:
        return text

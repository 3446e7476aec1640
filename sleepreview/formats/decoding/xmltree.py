"""Parses XML from anywhere: no entities, and limits on depth and size."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from sleepreview.domain import FileError
from sleepreview.formats.decoding import limits


class _LimitedBuilder(TreeBuilder):
    """Also lowers the case of names and drops their namespace."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._depth = self._count = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._count += 1
        limits.check(self._path, "levels of XML elements", self._depth, limits.MAX_XML_DEPTH)
        limits.check(self._path, "XML elements", self._count, limits.MAX_XML_ELEMENTS)
        return super().start(_plain(tag), {_plain(key): text for key, text in attributes.items()})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(_plain(tag))


def parse_xml(text: str, path: Path) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    # The text is decoded already, and some programs write blank lines before the declaration.
    text = re.sub(r"<\?xml\s[^>]{0,200}>", "", text, count=1)
    limits.check(path, "XML attributes", text.count("="), limits.MAX_XML_ELEMENTS)
    parser = DefusedXMLParser(target=_LimitedBuilder(path))
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException as error:
        raise FileError(path, "it declares XML entities, which no scoring file needs") from error
    except ParseError as error:
        raise FileError(path, f"its XML is damaged or cut off ({error})") from error
    return root


def field(element: Element, name: str) -> str:
    """An attribute, or the text of a child."""
    child = element.find(name)
    text = element.get(name, "") if child is None else "".join(child.itertext())
    return text[: limits.MAX_LINE].strip()


def below(root: Element, parent: str, name: str) -> Iterator[Element]:
    """Every `name` anywhere inside the first `parent`."""
    section = next(root.iter(parent), None)
    return iter(()) if section is None else section.iter(name)


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()

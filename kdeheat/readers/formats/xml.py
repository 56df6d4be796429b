"""The records of an XML document of any size, one at a time. No link or external entity is ever followed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from kdeheat.errors import InputError
from kdeheat.readers.formats.records import MAX_DEPTH
from kdeheat.readers.formats.text import Text
from kdeheat.readers.table import Doubts

_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")
_STRAY_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#[0-9]{1,8}|#x[0-9a-fA-F]{1,8});)")
_CDATA_EDGE = re.compile(rb"(<!\[CDATA\[|\]\]>)")
_UNFINISHED = re.compile(rb"(?:&[#\w]{0,10}|<[!\[A-Z]{0,7}|\]{0,2})\Z")


@dataclass(frozen=True)
class Found:
    element: Element  # its tags have no prefixes
    parents: tuple[Element, ...]  # from the root, with no children but their <name>
    size_bytes: int


def root_tag(text: Text) -> str:
    return next(_parsed(text, Doubts(), None)).element.tag


def elements(text: Text, doubts: Doubts, tags: Collection[str]) -> Iterator[Found]:
    """Each element with one of these tags."""
    return _parsed(text, doubts, tags)


def _mended(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """With "A & B" escaped and no control characters, so that a flaw in a name does not refuse the file."""
    waiting = b""
    in_cdata = False
    has_entities = False
    for chunk in chunks:
        data = waiting + chunk.translate(None, _CONTROLS)
        tail = _UNFINISHED.search(data, max(len(data) - 11, 0))
        data, waiting = (data[: tail.start()], tail[0]) if tail else (data, b"")
        has_entities = has_entities or b"<!ENTITY" in data
        parts = _CDATA_EDGE.split(data) if b"<![" in data or b"]]>" in data else [data]
        for index, part in enumerate(parts):
            if index % 2:
                in_cdata = part != b"]]>"
            elif not (in_cdata or has_entities):
                parts[index] = _STRAY_AMPERSAND.sub(b"&amp;", part)
        yield b"".join(parts)
    yield waiting


def _parsed(text: Text, doubts: Doubts, tags: Collection[str] | None) -> Iterator[Found]:
    """Without `tags`, each element as it starts."""
    # Namespaces are not resolved, since many files use a prefix that they never declare.
    parser = expat.ParserCreate()
    builder = TreeBuilder()
    parents: list[Element] = []
    starts: list[int] = []  # of the records that are open
    found: list[Found] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(parents) == MAX_DEPTH:
            raise InputError(
                f"{text.file.name} nests deeper than the limit of {MAX_DEPTH} levels. Check the file."
            )
        element = builder.start(tag.rpartition(":")[2], attributes)
        parents.append(element)
        if tags is None:
            found.append(Found(element, (), 0))
        elif element.tag in tags:
            starts.append(parser.CurrentByteIndex)

    def end(_: str) -> None:
        element = parents.pop()
        builder.end(element.tag)
        if tags and element.tag in tags:
            found.append(Found(element, tuple(parents), parser.CurrentByteIndex - starts.pop()))
        if parents and not starts and element.tag != "name":
            del parents[-1][-1]  # so that memory stays bounded

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    try:
        for index, data in enumerate(_mended(text.chunks(doubts, size=1 << 16))):
            # Given as str, the text is not decoded again by the encoding that it declares.
            parser.Parse(data.decode() if index else data.decode().lstrip())
            yield from found
            found.clear()
        parser.Parse("", True)
        yield from found
    except expat.ExpatError as error:
        raise InputError(
            f"{text.file.name} is not valid XML ({error}). Download or export it again."
        ) from None

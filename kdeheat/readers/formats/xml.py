"""The records of an XML document of any size, one at a time. No link or external entity is ever followed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from kdeheat.errors import InputError
from kdeheat.readers.formats.records import MAX_DEPTH
from kdeheat.readers.formats.text import Text
from kdeheat.readers.table import Doubts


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


def _parsed(text: Text, doubts: Doubts, tags: Collection[str] | None) -> Iterator[Found]:
    """Without `tags`, each element as it starts."""
    # Namespaces are not resolved, since many files use a prefix that they never declare.
    parser, builder = expat.ParserCreate(), TreeBuilder()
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
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    try:
        for index, data in enumerate(text.chunks(doubts, size=1 << 16)):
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

"""Bytes in any encoding, as UTF-8."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, replace

from kdeheat.errors import InputError
from kdeheat.readers.formats.encoding import decoded, detect_encoding
from kdeheat.readers.local import File
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import Role
from kdeheat.readers.table import Doubts

HEAD_BYTES = 1 << 17
CHUNK_BYTES = 1 << 21
MAX_RECORD_BYTES = 1 << 26  # one line


@dataclass(frozen=True)
class Text:
    """A file and its encoding."""

    file: File
    encoding: str
    settled: bool  # False while only ASCII has been seen
    clues: tuple[str, ...]  # words that the user expects in it
    role: Role

    @classmethod
    def open(cls, file: File, options: ReadOptions) -> Text:
        start = file.start(HEAD_BYTES)
        clues = options.clues
        role = options.role
        if options.encoding is None:
            return cls(
                file, detect_encoding(start, clues), not start.isascii() or b"\0" in start, clues, role
            )
        text = decoded(start, options.encoding)
        if text.count("\ufffd") > sum(not c.isascii() for c in text) / 5 or "\0" in text[:100]:
            raise InputError(
                f"{file.name} is not in {options.encoding}. Leave {role.flag('encoding')} out, or correct it."
            )
        return cls(file, options.encoding, True, clues, role)

    @property
    def is_bytewise(self) -> bool:
        """Is ASCII always itself, so that the file can be cut at any line feed?"""
        return not self.encoding.startswith(("utf-16", "utf-32", "utf-7", "iso2022", "hz")) and (
            b",1\n".decode(self.encoding, "replace") == ",1\n"
        )

    @property
    def notes(self) -> list[str]:
        if self.encoding.startswith("utf"):
            return []
        return [
            f"Read {self.file.name} as {self.encoding} text{self.role.offer('; {encoding} names another')}."
        ]

    def opening(self) -> bytes:
        """The first few characters, after any blank space."""
        return next(self.chunks(Doubts(), size=4096), b"").lstrip(b" \t\r\n\x1e")

    def revised(self, odd_bytes: bytes) -> Text | None:
        """In the encoding that `odd_bytes`, from further down, show."""
        if self.settled or not odd_bytes:
            return None
        encoding = detect_encoding(odd_bytes, self.clues)
        return None if encoding.startswith("utf") else replace(self, encoding=encoding, settled=True)

    def chunks(
        self, doubts: Doubts, span: tuple[int, int] | None = None, size: int | None = None
    ) -> Iterator[bytes]:
        """The file as valid UTF-8; or of it only the lines that begin within a `span` of bytes."""
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        bytewise = self.is_bytewise
        first = True
        for data in self._raw(span, size or CHUNK_BYTES):
            if not (bytewise and data.isascii() and not decoder.getstate()[0]):
                try:
                    text = decoder.decode(data, final=not data)
                except UnicodeError:  # "utf-16" was given for a file without a byte-order mark
                    raise InputError(
                        f"{self.file.name} is not in {self.encoding}. Check {self.role.flag('encoding')}."
                    ) from None
                if not doubts.odd_bytes and "\ufffd" in text and "\ufffd".encode() not in data:
                    doubts.odd_bytes = _non_ascii_lines(data) or b"\xff"
                data = (text.lstrip("\ufeff") if first else text).encode(errors="replace")
            if data:
                first = False
                yield data

    def _raw(self, span: tuple[int, int] | None, size: int) -> Iterator[bytes]:
        """Bytes as they are in the file, and last of all none."""
        with self.file.open() as stream:

            def line_start(offset: int) -> int:
                if offset:
                    stream.seek(offset - 1)
                    stream.readline(MAX_RECORD_BYTES + CHUNK_BYTES)
                return offset and stream.tell()

            left = 1 << 62
            if span:
                stop = line_start(span[1])
                start = line_start(span[0])
                left = stop - stream.seek(start)
            while left > 0 and (data := stream.read(min(size, left))):
                left -= len(data)
                yield data
        yield b""


def whole_lines(
    text: Text, doubts: Doubts, span: tuple[int, int] | None = None, size: int | None = None
) -> Iterator[bytes]:
    """Chunks that each end with a line feed."""
    waiting: list[bytes] = []
    for data in text.chunks(doubts, span, size):
        end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
        if sum(map(len, waiting)) + (data.find(b"\n") if end else len(data)) > MAX_RECORD_BYTES:
            raise InputError(
                f"{text.file.name} has a line longer than the limit of {MAX_RECORD_BYTES >> 20} MB. "
                "Check that it is a table of points."
            )
        if end:
            lines = b"".join([*waiting, memoryview(data)[:end]])
            yield lines if lines.endswith(b"\n") else with_line_feeds(lines)
            waiting = []
        waiting.append(data[end:])
    if last := b"".join(waiting):
        yield last + b"\n"


def with_line_feeds(data: bytes) -> bytes:
    return (
        data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\r" in data
        else data
    )


def _non_ascii_lines(data: bytes) -> bytes:
    return b"\n".join(line for line in data.splitlines() if not line.isascii())[: 1 << 15]

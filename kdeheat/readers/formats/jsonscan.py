"""Cutting a JSON document of any size into runs of whole records, without parsing it."""

from __future__ import annotations

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.readers.formats.records import MAX_DEPTH
from kdeheat.readers.formats.text import MAX_RECORD_BYTES
from kdeheat.readers.table import Indices

MAX_FEATURE_BYTES = 2 * MAX_RECORD_BYTES  # a detailed coastline is one feature

# Where GeoJSON, Overpass, AMap, Baidu and other services put their list of records.
_LISTS = b"features|elements|pois|results?|records|data|items|rows"
_SLICE = 1 << 18  # bytes scanned at once, few enough to stay in the cache
_SPACE = b" \t\r\n\x1e"  # RFC 8142 starts each record with RS


class Scanner:
    """Iterates over JSON arrays that together hold the document's records. Then `envelope` is the rest of it.

    The records are those of the list inside the document, or else the top-level values themselves.
    """

    def __init__(self, name: str, chunks: Iterator[bytes]) -> None:
        self.name, self._chunks = name, chunks
        self.envelope: dict[str, Any] = {}

    def __iter__(self) -> Iterator[bytes]:
        data = b""
        while True:
            more = self._more(data)
            data += more
            positions, depths = self._brackets(data)
            start = _list_start(data, positions, depths)
            if start is not None or not more or (depths == 0).any():
                break
        if start is None:
            yield from self._runs(data, in_list=False)
            return
        before, closing = data[:start], _closing(data, positions[positions < start])
        self.envelope = self._object(before + closing)
        after = yield from self._runs(data[start:], in_list=True)
        while more := self._more(after):
            after += more
        self.envelope = self._object(before + after)

    def _runs(self, data: bytes, *, in_list: bool) -> Generator[bytes, None, bytes]:
        """Yield arrays of records, and return the text from the end of their list."""
        first = True
        while True:
            positions, depths = self._brackets(data)
            closed = np.flatnonzero(depths < 0)[:1]
            if len(closed):
                if not in_list:
                    raise self.broken("a bracket closes nothing")
                stops = positions[closed]
            else:
                stops = positions[depths == 0] + 1
            if len(stops):
                if in_list:
                    run = data[: stops[-1]].strip(_SPACE)
                    yield b"[%b]" % (run if first else run.removeprefix(b","))
                else:
                    spans = zip([0, *stops[:-1].tolist()], stops.tolist(), strict=True)
                    yield b"[%b]" % b",".join(data[a:b].lstrip(_SPACE + b",") for a, b in spans)
                data, first = data[stops[-1] :], False
            if len(closed):
                return data
            more = self._more(data)
            if not more:
                if in_list or data.strip(_SPACE + b","):
                    raise InputError(
                        f"{self.name} ends in the middle of its JSON. Download or export it again."
                    )
                return b""
            data += more

    def _more(self, data: bytes) -> bytes:
        """At least as much again as `data`, so that a long record is not scanned many times over."""
        if len(data) > MAX_FEATURE_BYTES:
            raise InputError(
                f"{self.name} has a JSON record over the limit of {MAX_FEATURE_BYTES >> 20} MB. "
                "Simplify its shapes."
            )
        more = bytearray()
        for chunk in self._chunks:
            more += chunk
            if len(more) >= min(len(data), MAX_FEATURE_BYTES + 1 - len(data)):
                break
        return bytes(more)

    def _brackets(self, data: bytes) -> tuple[Indices, Indices]:
        """The position of each bracket outside strings, and the depth after it."""
        if b"\\" in data:
            data = data.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        codes = np.frombuffer(data, np.uint8)
        positions = np.concatenate(
            [start + _signs(codes[start : start + _SLICE]) for start in range(0, len(codes) + 1, _SLICE)]
        )
        quotes = codes[positions] == ord('"')
        positions = positions[~(quotes | np.logical_xor.accumulate(quotes))]
        depths = np.cumsum(np.where(codes[positions] | 0x20 == ord("{"), 1, -1))
        if depths.max(initial=0) > MAX_DEPTH:
            raise InputError(
                f"{self.name} nests JSON deeper than the limit of {MAX_DEPTH} levels. Check the file."
            )
        return positions, depths

    def parse(self, data: bytes, first_record: int | None = None) -> Any:
        try:
            return json.loads(data, strict=False)
        except json.JSONDecodeError as error:
            if error.msg == "Extra data":
                raise self.broken("more follows the end of its collection") from None
            near = " ".join(error.doc[max(0, error.pos - 30) : error.pos + 10].split())
            place = "" if first_record is None else f" at or after feature {first_record}"
            raise self.broken(f"{error.msg.removesuffix(' at')}{place}, near {near!a}") from None
        except ValueError:
            raise self.broken("a number is too long") from None

    def _object(self, data: bytes) -> dict[str, Any]:
        self._brackets(data)
        value = self.parse(data.strip(_SPACE))
        return value if isinstance(value, dict) else {}

    def broken(self, why: str) -> InputError:
        return InputError(f"{self.name} is not valid JSON: {why}. Download or export it again.")


def _signs(codes: NDArray[np.uint8]) -> Indices:
    """Where the brackets and quotes are."""
    folded = codes | 0x20  # [ and ] become { and }
    return np.flatnonzero((folded == ord("{")) | (folded == ord("}")) | (codes == ord('"')))


def _list_start(data: bytes, positions: Indices, depths: Indices) -> int | None:
    """The position just inside the list of records, if the first top-level value is or has one."""
    ends = np.flatnonzero(depths <= 0)
    shallow = np.flatnonzero(depths[: ends[0] if len(ends) else None] <= 3)
    # In GeoJSON, or in one of several records, a list under another name is only an attribute.
    is_one_of_several = len(ends) and len(positions) > ends[0] + 1
    names = b"features" if is_one_of_several or re.search(rb'"type"\s*:\s*"Feature', data) else _LISTS
    for position, depth in zip(positions[shallow].tolist(), depths[shallow].tolist(), strict=True):
        if data[position] != ord("["):
            continue
        named = re.search(rb'"(%b)"\s*:\s*\Z' % names, data[max(0, position - 60) : position])
        holds_objects = re.match(rb"\s*\{", data[position + 1 : position + 200])
        if depth == 1 or (named and (depth == 2 if named[1] == b"features" else holds_objects)):
            return position + 1
    return None


def _closing(data: bytes, positions: Indices) -> bytes:
    """The brackets that would close those still open."""
    still_open = bytearray()
    for position in positions.tolist():
        if data[position] in b"[{":
            still_open.append(data[position] + 2)  # ] and } in ASCII
        else:
            still_open.pop()
    return bytes(still_open[::-1])

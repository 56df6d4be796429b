"""Cutting a JSON document of any size into runs of whole members, without parsing it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kdeheat.errors import InputError
from kdeheat.readers.formats.records import MAX_DEPTH
from kdeheat.readers.formats.text import MAX_RECORD_BYTES
from kdeheat.readers.table import Indices

MAX_FEATURE_BYTES = 2 * MAX_RECORD_BYTES  # a detailed coastline is one feature

Route = tuple[str | None, ...]
"""The keys that lead to a value; None stands for any member. A file is a list of its top-level values."""

# What a script or a web service puts before its data: comments, "var places =" or "callback(".
WRAPPER = re.compile(
    rb"""(?sx) \s*+ (?: (?: //[^\n]*+ | /\*.*?\*/ ) \s*+ )*+
    (?: ```\w*+ | export\ default | (?:(?:export|var|let|const)\ ++)*+ [\w$.]++ \s*+ = | [\w$.&]++ \s*+ \( )?
    (?= \s*+ (?: \{\s*+" | \[\s*+[\[{\]] ) )"""
)

_AFTER_WRAPPER = b";)`"
_SLICE = 1 << 18  # bytes scanned at once, few enough to stay in the cache
_SPACE = b" \t\r\n\x1e"  # RFC 8142 starts each record with RS


@dataclass(frozen=True)
class MemberRun:
    """Consecutive members of the list or object at `route`, as a JSON list or object of their own."""

    route: Route
    data: bytes
    count: int = 0  # of the members that are lists or objects
    opens: bool = False  # the first run of its list or object, which is empty


def runs(name: str, chunks: Iterator[bytes], enter: Callable[[Route, int], bool]) -> Iterator[MemberRun]:
    """The whole document, in order.

    Where a chunk ends inside a member, `enter` is asked with its route and its bytes so far. If it agrees,
    that member comes in runs of its own; if not, it comes whole.
    """
    route: Route = ()
    brackets = [b"[]"]  # of each list or object that has been entered
    data = next(chunks, b"")
    if wrapper := WRAPPER.match(data):
        data = data[wrapper.end() :]
    while True:
        masked = data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data
        positions, depths = _brackets(masked)
        if len(route) + depths.max(initial=0) > MAX_DEPTH:
            raise InputError(
                f"{name} nests JSON deeper than the limit of {MAX_DEPTH} levels. Check the file."
            )
        closing = np.flatnonzero(depths < 0)[:1]
        ends = np.flatnonzero(depths[: closing[0] if len(closing) else None] == 0)
        if len(closing):
            stop = int(positions[closing[0]])
            if not route or data[stop] != brackets[-1][1]:
                raise broken(name, "a bracket closes nothing")
            yield MemberRun(route, _wrapped(data[:stop], brackets.pop()), len(ends))
            data = data[stop + 1 :]
            route = route[:-1]
            continue

        done = int(positions[ends[-1]]) + 1 if len(ends) else 0
        if len(ends):
            members = data[:done] if route else _separated(data, positions[ends] + 1)
            yield MemberRun(route, _wrapped(members, brackets[-1]), len(ends))
        if len(unfinished := positions[positions >= done]):
            start = opening = int(unfinished[0])
            key = None
            if brackets[-1] == b"{}":
                key, start = _key_before(name, data, masked, opening)
            if enter((*route, key), len(data) - opening):
                if scalars := data[done:start].strip(_SPACE + b","):
                    yield MemberRun(route, _wrapped(scalars, brackets[-1]))
                brackets.append(b"[]" if data[opening] == ord("[") else b"{}")
                data = data[opening + 1 :]
                route = (*route, key)
                yield MemberRun(route, brackets[-1], opens=True)
                continue
        data = data[done:]
        if not (more := _more(name, chunks, len(data))):
            if route or data.strip(_SPACE + b"," + _AFTER_WRAPPER):
                raise broken(name, "it ends in the middle")
            return
        data += more


def parse(name: str, data: bytes, first_record: int | None = None) -> list[object] | dict[str, object]:
    try:
        return json.loads(data, strict=False)
    except json.JSONDecodeError as error:
        near = " ".join(error.doc[max(0, error.pos - 30) : error.pos + 10].split())
        place = "" if first_record is None else f" at or after feature {first_record}"
        raise broken(name, f"{error.msg.removesuffix(' at')}{place}, near {near!a}") from None
    except ValueError:
        raise broken(name, "a number is too long") from None


def broken(name: str, why: str) -> InputError:
    return InputError(f"{name} is not valid JSON: {why}. Download or export it again.")


def _wrapped(members: bytes, brackets: bytes) -> bytes:
    return b"%c%b%c" % (brackets[0], members.lstrip(_SPACE).removeprefix(b","), brackets[1])


def _separated(data: bytes, stops: Indices) -> bytes:
    """Top-level values with commas between them."""
    spans = zip([0, *stops[:-1].tolist()], stops.tolist(), strict=True)
    return b",".join(data[a:b].lstrip(_SPACE + b",") for a, b in spans)


def _key_before(name: str, data: bytes, masked: bytes, position: int) -> tuple[str, int]:
    """The key of the value that starts at `position`, and where that key starts."""
    stop = masked.rfind(b'"', 0, position)
    start = masked.rfind(b'"', 0, max(stop, 0))
    if start < 0 or data[stop + 1 : position].strip() != b":":
        raise broken(name, "a member has no name")
    (key,) = parse(name, b"[%b]" % data[start : stop + 1])
    return str(key), start


def _more(name: str, chunks: Iterator[bytes], waiting: int) -> bytes:
    """At least as many bytes again as are `waiting`, so that a long record is not scanned many times over."""
    if waiting > MAX_FEATURE_BYTES:
        raise InputError(
            f"{name} has a JSON record over the limit of {MAX_FEATURE_BYTES >> 20} MB. Simplify its shapes."
        )
    more = bytearray()
    for chunk in chunks:
        more += chunk
        if len(more) >= min(waiting, MAX_FEATURE_BYTES + 1 - waiting):
            break
    return bytes(more)


def _brackets(masked: bytes) -> tuple[Indices, Indices]:
    """The position of each bracket outside strings, and the depth after it. No quote may be escaped."""
    codes = np.frombuffer(masked, np.uint8)
    positions = np.concatenate(
        [start + _signs(codes[start : start + _SLICE]) for start in range(0, len(codes) + 1, _SLICE)]
    )
    quotes = codes[positions] == ord('"')
    positions = positions[~(quotes | np.logical_xor.accumulate(quotes))]
    return positions, np.cumsum(np.where((codes[positions] | 0x20) == ord("{"), 1, -1))


def _signs(codes: NDArray[np.uint8]) -> Indices:
    """Where the brackets and quotes are."""
    folded = codes | 0x20  # [ and ] become { and }
    return np.flatnonzero((folded == ord("{")) | (folded == ord("}")) | (codes == ord('"')))

"""A JSON document in small: all of its structure, but only the first members of what is long."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from kdeheat.readers.formats.json.scan import Route, parse, runs
from kdeheat.readers.formats.text import HEAD_BYTES, Text
from kdeheat.readers.table import Doubts

Container = list[object] | dict[str, object]

_LEAST_MEMBERS = 50  # that are kept of a list or an object, however long they are
_MOST_BYTES = 1 << 25  # beyond this much text, deep levels keep one member each


@dataclass
class Skeleton:
    values: list[object] = field(default_factory=list)  # at the top level
    is_whole: bool = True  # the file was scanned to its end
    dropped: Counter[int] = field(default_factory=Counter)  # members, by the id() of their container

    def size(self, container: Container) -> int:
        """Its number of members in the file."""
        return len(container) + self.dropped[id(container)]


def skeleton(text: Text) -> Skeleton:
    """The scan ends early if the rest of the file can only be more of the same, as in GeoJSON."""
    name = text.file.name
    found = Skeleton()
    # Each container that is open, and the bytes that were kept before it. None for one that is dropped.
    entered: list[tuple[Container | None, int]] = [(found.values, 0)]
    kept = 0
    for run in runs(name, text.chunks(Doubts(), size=HEAD_BYTES), lambda _, size: size > HEAD_BYTES // 2):
        depth = len(run.route) - run.opens  # of the container that gains members
        del entered[depth + 1 :]
        container, before = entered[depth]
        least = _LEAST_MEMBERS if depth < 3 or kept < _MOST_BYTES else 1
        members = None
        if container is None:
            pass
        elif len(container) < least or kept - before < HEAD_BYTES // 2:
            members = parse(name, run.data)
            kept += len(run.data)
            if isinstance(container, list):
                container += [members] if run.opens else members
            elif run.opens:
                container[str(run.route[-1])] = members
            elif isinstance(members, dict):
                container.update(members)
        elif _fills_the_file(run.route[:depth], container):
            found.is_whole = False
            break
        else:
            found.dropped[id(container)] += run.opens or run.count
        if run.opens:
            entered.append((members, kept))
    return found


def _fills_the_file(route: Route, container: Container) -> bool:
    if not isinstance(container, list):
        return False
    is_geojson = isinstance(container[0], dict) and container[0].get("type") == "Feature"
    return len(route) < 2 or (route == (None, "features") and is_geojson)

"""Users' text, made fit for XML and for file names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NAME_BYTES = 60


def printable(text: str) -> str:
    """With a space for each character that XML cannot hold or a font cannot draw."""
    return _UNPRINTABLE.sub(" ", text)


def file_labels(names: Iterable[str]) -> list[str]:
    """For each name, a part of a file name that every system accepts and that no other name has.

    Letters of any script, digits and hyphens stay; a run of anything else becomes "_". With no dot left,
    and the output's own stem in front, no label can make a name that Windows reserves, such as NUL.png.
    """
    labels: list[str] = []
    taken: set[str] = set()
    for name in names:
        base = _plain_label(name)
        label = base
        copies = 1
        while _as_disks_compare(label) in taken:
            copies += 1
            label = f"{base}_{copies}"
        taken.add(_as_disks_compare(label))
        labels.append(label)
    return labels


def density_columns(names: Iterable[str]) -> list[str]:
    """The column for each band of a table or a layer."""
    return [f"density_{label}" for label in file_labels(names)]


def clash_warnings(names: Sequence[str], given: Sequence[str], kind: Literal["column", "file"]) -> list[str]:
    """If `file_labels` could tell some bands apart only by a number. `given` are their columns or files."""
    labels = file_labels(names)
    numbered = {
        _plain_label(name) for name, label in zip(names, labels, strict=True) if label != _plain_label(name)
    }
    clashing = set(map(_as_disks_compare, numbered))
    pairs = [
        f'"{printable(name)}" is {own}'
        for name, own in zip(names, given, strict=True)
        if _as_disks_compare(_plain_label(name)) in clashing
    ]
    if not pairs:
        return []
    return [
        f"The names of some bands clash as {kind} names, so they are numbered: {', '.join(pairs)}. Other "
        f"data may number them otherwise, so take each band's {kind} from the --json summary."
    ]


def _plain_label(name: str) -> str:
    composed = unicodedata.normalize("NFC", name)
    kept = "".join(c if c == "-" or unicodedata.category(c)[0] in "LMN" else " " for c in composed)
    return "_".join(kept.split()).encode()[:_NAME_BYTES].decode(errors="ignore") or "band"


def _as_disks_compare(label: str) -> str:
    return unicodedata.normalize("NFKC", label).upper().casefold()

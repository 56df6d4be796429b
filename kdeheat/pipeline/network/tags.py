"""What the attributes of streets say: their names, and OpenStreetMap's highway, tunnel, bridge and layer."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kdeheat.points import Categories, Integers
from kdeheat.readers.values.cells import as_list, label, labels, plain, take

NOT_STREETS = (
    *("proposed", "planned", "construction"),
    *("abandoned", "razed", "demolished", "dismantled", "removed", "destroyed"),
    *("platform", "no"),
)
"""Values of `highway` for what is not built yet, is gone, or never was a way to anywhere."""

_NAME_COLUMNS = ("name", "streetname", "street", "stname", "strname", "roadname", "fullname", "name1", "ref")
_NO = ("", "no", "n", "false", "f", "0", "none", "nan")
_AT_GROUND_LEVEL = ("building_passage", "covered", "avalanche_protector")
_LAYERS = {str(layer): layer for layer in range(-5, 6)}


def column_named(attributes: pa.Table, key: str) -> str | None:
    """Whatever its letter case, spaces and underscores."""
    names = attributes.column_names
    return next((name for name in names if "".join(filter(str.isalnum, name.lower())) == key), None)


def tag(attributes: pa.Table, key: str, count: int) -> Categories:
    """The value of each of the `count` streets; "" for all, if there is no such column."""
    if (name := column_named(attributes, key)) is None:
        return Categories(np.zeros(count, np.int32), ("",))
    return labels(_cells(attributes, name))


def street_names(attributes: pa.Table, streets: Integers) -> list[str]:
    """Of these streets, each from the likeliest column that has one; "" if none has."""
    distinct, which = np.unique(streets, return_inverse=True)
    names = [""] * len(distinct)
    for column in filter(None, (column_named(attributes, key) for key in _NAME_COLUMNS)):
        cells = as_list(take(_cells(attributes, column), distinct))
        names = [name or label(cell) for name, cell in zip(names, cells, strict=True)]
    return [names[index] for index in which.tolist()]


def tunnels(attributes: pa.Table, count: int) -> NDArray[np.bool_]:
    return _is_set(tag(attributes, "tunnel", count))


def layers(attributes: pa.Table, count: int) -> Integers:
    """Each street's `layer`. Where that is blank or 0, a bridge is on 1 and a tunnel on -1."""
    written = tag(attributes, "layer", count)
    numbers = np.array([_LAYERS.get(name.lstrip("+"), 0) for name in written.names], np.int64)[written.codes]
    implied = _is_set(tag(attributes, "bridge", count)).astype(np.int64) - tunnels(attributes, count)
    return np.where(numbers == 0, implied, numbers)


def _is_set(values: Categories) -> NDArray[np.bool_]:
    return np.array([name.lower() not in (*_NO, *_AT_GROUND_LEVEL) for name in values.names])[values.codes]


def _cells(attributes: pa.Table, name: str) -> pa.Array:
    return plain(attributes.column(attributes.column_names.index(name)))  # by number, since names may repeat

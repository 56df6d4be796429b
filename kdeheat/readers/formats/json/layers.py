"""Choosing among the collections of a JSON document: the largest whose records have coordinates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from kdeheat.errors import InputError, NoRowsError
from kdeheat.readers.columns.choice import has_coordinates
from kdeheat.readers.columns.lookup import has_column
from kdeheat.readers.formats.json.envelope import (
    Completeness,
    Quantization,
    crs_at_end,
    crs_member,
    date_fields,
)
from kdeheat.readers.formats.json.finding import RecordSet, Survey
from kdeheat.readers.formats.json.flatten import Heading, is_geojson, is_osm
from kdeheat.readers.formats.json.skeleton import Skeleton, skeleton
from kdeheat.readers.formats.json.table import Json
from kdeheat.readers.formats.records import GEOMETRY, first_of
from kdeheat.readers.formats.text import HEAD_BYTES, Text
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Doubts, Layers, Table, declared_crs, listed, shown

_MOST_TRIED = 200  # collections


@dataclass(frozen=True)
class _Candidate:
    collection: RecordSet
    table: Json  # with the sample as its head
    is_usable: bool  # it has coordinates, or the one column that is to be read

    @property
    def is_bare(self) -> bool:
        """Its records are positions and nothing else, like the vertices of an outline or a box's corners."""
        return len(self.table.columns) <= 2 and self.table.geometry is None


def json_layers(text: Text, options: ReadOptions, open_overpass: Callable[[Json], Table]) -> Layers:
    """The likeliest collection as the whole file, and each one that could be meant by its name."""
    found = skeleton(text)
    if any(isinstance(value, dict) and value.get("type") == "Topology" for value in found.values):
        raise InputError(f"{text.file.name} is TopoJSON. Convert it to GeoJSON.")
    survey = Survey(found)
    candidates: list[_Candidate] = []
    # The document as one record comes last. It may well have coordinates, such as the centre of a search.
    for collection in sorted(survey.collections, key=lambda each: each.is_document)[:_MOST_TRIED]:
        if not (collection.is_document and any(each.is_usable for each in candidates)):
            candidates.append(_tried(collection, survey.headers, text, options))
    usable = [each for each in candidates if each.is_usable]
    main = [each for each in usable if not _is_minor(each, usable)] or usable
    outermost = [each for each in main if not _lies_in_places(each, main)]
    best = next(iter(outermost or (each for each in candidates if each.table.columns)), None)
    if best is None or (not usable and (_lack(best.collection) or _error(found.values))):
        raise _no_features(text.file.name, found.values)
    others = [each for each in usable if each.collection.name != best.collection.name]
    has_rivals = any(each in main and each.collection.count > 1 for each in others)
    notes, warnings = _account(best, [each.collection for each in others], has_rivals)
    layers: Layers = {"": partial(_opened, best, found, open_overpass, notes, warnings)}
    for each in [best, *others]:
        layers.setdefault(each.collection.name, partial(_opened, each, found, open_overpass, [], []))
    return layers


def _account(best: _Candidate, others: list[RecordSet], has_rivals: bool) -> tuple[list[str], list[str]]:
    """Notes and warnings on what was chosen, and what was not."""
    chosen = best.collection
    file = best.table.name
    role = best.table.options.role
    notes = []
    warnings = []
    if others or chosen.name not in ("top", "features", "elements"):
        notes.append(f'Read the records at "{shown(chosen.name, 200)}" of {file}.')
    if key := _lack(chosen):
        warnings.append(f'{file} has no records in "{shown(key)}", so the file itself was read as one place.')
    if apart := [each.name for each in others if not each.includes(chosen)]:
        remedy = role.offer("; {layer} chooses one")
        if remedy and (whole := next((each for each in others if each.includes(chosen)), None)):
            remedy += f', or all with "{shown(whole.name, 200)}"'
        (warnings if has_rivals else notes).append(
            f"{file} has other records with coordinates, at {listed(apart, 10, 200)}, which were left out"
            f"{remedy}."
        )
    return notes, warnings


def _tried(
    collection: RecordSet, headers: Sequence[list[Heading]], text: Text, options: ReadOptions
) -> _Candidate:
    """Records that are lists take the first header of their width that makes them usable."""
    blank = Json(
        name=text.file.name,
        columns=[],
        head=[],
        file=text.file,
        text=text,
        options=options,
        route=collection.route,
        by_column=collection.by_column,
    )
    sample = collection.sample
    rows = [item for item in sample if isinstance(item, list)]
    width = max(map(len, rows), default=0)
    # The collection's own rows are no header, unless the first is.
    later_rows = {tuple(map(str, row)) for row in rows[1:]}
    fitting = [h for h in headers if len(h) == width and tuple(c.name for c in h) not in later_rows]
    if width and str(options.x).isdecimal():
        fitting = [*fitting[:19], [Heading(f"column {number}") for number in range(1, width + 1)]]
    tables = (replace(blank, header=header) for header in [*fitting[:20], []])
    tried = []
    for table in tables:
        table = table.with_head(table.records(sample))
        # Without names, only a short list can be a position; and within records, those are vertices.
        is_unnamed = len(rows) > len(sample) / 2 and not table.header
        is_doubtful = is_unnamed and len(collection.route) > 2 and (width > 3 or collection.is_nested)
        tried.append(_Candidate(collection, table, not is_doubtful and _is_usable(table, sample, options)))
        if tried[-1].is_usable:
            return tried[-1]
    return tried[0]


def _is_usable(table: Table, sample: list[object], options: ReadOptions) -> bool:
    if any(map(is_osm, sample)):
        return True
    if options.value is not None:
        return has_column(table, options.value)
    return has_coordinates(table, options)


def _is_minor(candidate: _Candidate, usable: Sequence[_Candidate]) -> bool:
    """Is it likelier a part of something, or a mix of several things, than a collection of places?"""
    collection = candidate.collection
    if collection.is_keyed_by_words and (candidate.is_bare or collection.is_nested):
        return True
    has_owner = any(collection.lies_in(other.collection) for other in usable)
    is_unnamed = candidate.table.columns == ["coordinates"]
    return is_unnamed or (has_owner and (candidate.is_bare or collection.by_column))


def _lies_in_places(candidate: _Candidate, main: Sequence[_Candidate]) -> bool:
    """Is it a list inside records that have places of their own, as a visit has its rejected guesses?"""
    return any(candidate.collection.lies_in(each.collection) and each.collection.count > 1 for each in main)


def _lack(collection: RecordSet) -> str | None:
    """If the document itself is the only record: the key of its empty list."""
    first = collection.sample[0]
    if not collection.is_document or not isinstance(first, dict) or is_geojson(first):
        return None
    return next((key for key, value in first.items() if value == []), None)


def _error(values: list[object]) -> object:
    """What a service sent in place of an answer."""
    error = values[0].get("error") if len(values) == 1 and isinstance(values[0], dict) else None
    return error.get("message", error) if isinstance(error, dict) else error


def _no_features(name: str, values: list[object]) -> InputError:
    said = Completeness()
    for value in values:
        said.hear(value if isinstance(value, dict) else {})
    failure = said.failure or _error(values)
    remedy = "Check the query or export that made it."
    if failure:
        return InputError(f'{name} has no features. It says "{shown(failure, 120)}". {remedy}')
    return NoRowsError(f"{name} has no features. {remedy}")


def _opened(
    candidate: _Candidate,
    found: Skeleton,
    open_overpass: Callable[[Json], Table],
    notes: list[str],
    warnings: list[str],
) -> Table:
    collection = candidate.collection
    table = candidate.table
    text = table.text
    options = table.options
    first = collection.sample[0]
    named = [*reversed(collection.holders), first, first.get(GEOMETRY) if isinstance(first, dict) else None]
    crs_name = next(filter(None, map(crs_member, named)), None if found.is_whole else crs_at_end(text))
    holder = collection.holders[-1] if collection.holders else {}
    table = replace(
        table,
        crs=declared_crs(crs_name, table.name, options.crs, options.role),
        crs_name=crs_name,
        quantization=Quantization.of(holder, table.name),
        place_crs=holder.get("coordRefSys"),
        has_tags="overpass" in str(holder.get("generator")).lower(),
        millisecond_columns=date_fields(holder),
        notes=notes + text.notes,
        warnings=warnings,
    )
    if any(map(is_osm, collection.sample)):
        return open_overpass(table)
    items = first_of(table.items(Doubts(), HEAD_BYTES))
    records = table.records(items)
    if not any(records):
        raise _no_features(table.name, found.values)
    features = (item.get("properties") for item in items if isinstance(item, dict))
    properties = frozenset(key for each in features if isinstance(each, dict) for key in (*each, GEOMETRY))
    return replace(table, properties=properties).with_head(records)

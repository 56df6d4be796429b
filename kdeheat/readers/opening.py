"""Opening an input: choosing among its layers, and detecting how to read the one that is chosen."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

from kdeheat.errors import InputError, NoRowsError, UsageError
from kdeheat.points import Report
from kdeheat.readers.columns.coordinates import NoCoordinatesError
from kdeheat.readers.columns.detect import detect
from kdeheat.readers.columns.names import same_name
from kdeheat.readers.inputs import Input
from kdeheat.readers.layers import find_layers
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.table import Layers, Table, listed, shown

_MAIN_LAYERS = ("stops.txt", "occurrence.txt")  # where GTFS and Darwin Core keep their points of interest
_SPARE_LAYERS = ("track_points", "route_points", "tracks", "routes")  # of GPX, if none before will do
_NAME_LENGTH = 120  # of a layer in a message, from where it may be copied

Opened = TypeVar("Opened")


@dataclass(frozen=True)
class LayerChoice:
    """The layers of an input of which one will be read."""

    name: str  # for messages
    path: Path | None
    layers: Layers
    is_match: bool = False  # they are what a pattern matched, and not all that the input has
    notes: tuple[str, ...] = ()


def open_input(
    source: object, options: ReadOptions, *, alone: bool = True, every_column: bool = False
) -> Input:
    """Open a path, "-" or a table in memory, choose its layer and detect its layout."""

    def attempt(table: Table) -> Input:
        table = table.completed(None if every_column else options.named_columns)
        return Input(table, detect(table, options, alone=alone), path, every_column).rehearsed()

    path = path_of(source)
    opened, notes, warnings = open_layer(source, options, attempt, alone=alone)
    opened.layout.notes[:0] = notes
    opened.layout.warnings[:0] = warnings
    return opened


def open_each(
    sources: Sequence[object], options: ReadOptions, open_one: Callable[[object, bool], Opened]
) -> tuple[list[Opened], Report]:
    """What `open_one` makes of each source, or of each layer that a pattern matches.

    `open_one` is also told whether it has the only one. Among several, an empty one is passed over.
    The report has the warnings about those, and the paths of all.
    """
    chosen: list[object] = []
    errors: list[InputError] = []
    for source in sources:
        try:
            chosen += layer_choices(source, options) if isinstance(source, str | os.PathLike) else [source]
        except NoRowsError as error:
            errors.append(error)
    is_only = len(chosen) + len(errors) == 1
    results = []
    for each in chosen:
        try:
            results.append(open_one(each, is_only))
        except NoRowsError as error:
            errors.append(error)
        except NoCoordinatesError as error:
            if not (isinstance(each, LayerChoice) and each.is_match):  # "*" may well match a readme
                raise
            errors.append(error)
    if not results:
        raise _likeliest_cause(errors) or InputError("There is no input.")
    if len(results) > 1 and options.row_weights is not None:
        raise UsageError("An array of weights goes with one layer. Name that, or a column of weights.")
    paths = tuple(filter(None, map(path_of, sources)))
    return results, Report(paths=paths, warnings=tuple(map(str, errors)))


def path_of(source: object) -> Path | None:
    if isinstance(source, LayerChoice):
        return source.path
    return Path(source) if isinstance(source, str | os.PathLike) and os.fspath(source) != "-" else None


def layer_choices(source: object, options: ReadOptions) -> list[LayerChoice]:
    """One for the whole input; or, if `layer` is a pattern, one for each layer or file that it matches."""
    if isinstance(source, LayerChoice):
        return [source]
    if not isinstance(source, str | os.PathLike):
        from kdeheat.readers.formats.frames import open_frame

        return [LayerChoice("the table", None, {"": partial(open_frame, source, options)})]
    name, layers = find_layers(source, options)
    whole = LayerChoice(name, path_of(source), layers)
    # The layers of a KML or JSON file lie within one another, so those formats match patterns themselves.
    if options.layer is None or "" in layers or _named_layer(layers, str(options.layer)):
        return [whole]
    matches = _matches(layers, str(options.layer))
    names = listed(list(matches), 5, _NAME_LENGTH)
    note = f'"{shown(options.layer)}" matches {len(matches):,} in {name}: {names}.'
    return [replace(whole, layers=own, is_match=True, notes=(note,)) for own in matches.values()] or [whole]


def _matches(layers: Layers, pattern: str) -> dict[str, Layers]:
    """By name. The layers of a GPX or KML file in an archive stay together, since they overlap."""

    def fits(name: str) -> bool:
        spellings = (name.casefold(), PurePosixPath(name.casefold()).name)
        return any(fnmatchcase(each, pattern.casefold().replace("\\", "/")) for each in spellings)

    matches: dict[str, Layers] = {}
    for layer, open_table in layers.items():
        member, _, own = layer.rpartition("/")
        is_part = bool(member) and (member in layers or own in ("waypoints", *_SPARE_LAYERS))
        if fits(layer) or ("." in PurePosixPath(member).name and fits(member)):
            matches.setdefault(member if is_part else layer, {})[layer] = open_table
    return matches


def open_layer(
    source: object, options: ReadOptions, attempt: Callable[[Table], Opened], *, alone: bool = True
) -> tuple[Opened, list[str], list[str]]:
    """What `attempt` makes of the chosen layer, or of the one on which it succeeds; notes; and warnings."""
    role = options.role
    choice, *others = layer_choices(source, options)
    if others:
        raise InputError(f"{choice.notes[0]} {role.flag('layer')} takes only one here.")
    name = choice.name
    notes = list(choice.notes)
    warnings = list[str]()
    layers = choice.layers if choice.is_match else _narrowed(choice, options, alone, warnings)

    results: dict[str, tuple[Opened, tuple[str, ...]]] = {}
    errors = []
    for layer, open_table in layers.items():
        if any(_gives_way(layer, other) for other in results):
            continue
        try:
            table = open_table()
            if choice.is_match and table.name == name:
                table = replace(table, name=f"{name}/{layer}")
            if alone and options.delimiter is not None and "delimiter" not in table.uses:
                flag = role.flag("delimiter")
                raise UsageError(f"{flag} is for text tables, which {name} is not. Leave it out.")
            results[layer] = attempt(table), table.uses
        except InputError as error:
            errors.append(error)
    names = listed(list(layers), length=_NAME_LENGTH)
    if not results:
        cause = _likeliest_cause(errors) or InputError(f"{name} holds no table or layer that kdeheat reads.")
        raise type(cause)(f"{cause} Its layers are {names}.") if len(layers) > 1 else cause
    usable = next(([main] for main in _MAIN_LAYERS if main in results), list(results))
    if len(usable) > 1:
        remedy = role.offer("Choose one with {layer}.", "Export the one to use.")
        if not role.prefix:
            remedy = f'Choose one with {role.flag("layer")}, or several with a pattern such as "*".'
        raise InputError(f"{name} has several layers: {listed(usable, length=_NAME_LENGTH)}. {remedy}")
    result, uses = results[usable[0]]
    for option, value in (("encoding", options.encoding), ("delimiter", options.delimiter)):
        if value is not None and option not in uses:
            warnings.append(f"{role.flag(option)} has no effect on {name}, whose format settles that.")
    if len(layers) > 1 and not choice.is_match:
        offer = role.offer("{layer} chooses among", "its layers are")
        notes.append(f'Read layer "{usable[0]}" of {name}; {offer} {names}.')
    return result, notes, warnings


def _narrowed(choice: LayerChoice, options: ReadOptions, alone: bool, warnings: list[str]) -> Layers:
    """The layer that the user named; else the file as a whole, if it can be read so; else all."""
    name = choice.name
    layers = choice.layers
    flag = options.role.flag("layer")
    if options.layer is not None:
        if chosen := _named_layer(layers, str(options.layer)):
            return {chosen: layers[chosen]}
        if alone and list(layers) == [""]:
            raise UsageError(f"{name} has no layers or sheets. Leave {flag} out.")
        if alone or "" not in layers:
            names = listed([layer for layer in layers if layer], length=_NAME_LENGTH)
            raise InputError(f'{name} has no layer "{shown(options.layer)}". Its layers are {names}.')
        warnings.append(f"{flag} has no effect on {name}, which has no such layer or sheet.")
    return {"": layers[""]} if "" in layers else layers


def _likeliest_cause(errors: list[InputError]) -> InputError | None:
    """A layer that is damaged says more than one without places, and that more than an empty one."""
    return min(
        errors, key=lambda e: (isinstance(e, NoRowsError), isinstance(e, NoCoordinatesError)), default=None
    )


def _gives_way(layer: str, usable: str) -> bool:
    """Is `layer` a part of one that is `usable`, or a lesser layer of the same GPX file?"""
    member, _, own = layer.rpartition("/")
    return layer.startswith(f"{usable}/") or (own in _SPARE_LAYERS and usable.rpartition("/")[0] == member)


def _named_layer(layers: Layers, wanted: str) -> str | None:
    """By its name, the last part of its name, or its number."""
    names = [layer for layer in layers if layer]
    if wanted in names:
        return wanted
    spellings = [
        (each, PurePosixPath(each).name, PurePosixPath(each).stem, each.split(".")[-1]) for each in names
    ]
    for spelled in zip(*spellings, strict=True):
        matches = [layer for layer, name in zip(names, spelled, strict=True) if same_name(name, wanted)]
        if len(matches) == 1:
            return matches[0]
    is_number = re.fullmatch(r"[1-9][0-9]{0,8}", wanted) and int(wanted) <= len(names)
    return names[int(wanted) - 1] if is_number else None

"""Keywords that several functions share, defined once and still named in each one's signature.

A group of options is a frozen dataclass, whose `parse` names its keywords and their defaults. A public
function takes the groups as `**keywords`, typed by a TypedDict, and makes each at once with `parsed`.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import ParamSpec, TypeVar

from kdeheat.errors import UsageError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SPLITS = {"by": "categories", "time": "periods"}


class KeywordError(UsageError, TypeError):
    """A keyword that the function does not have. It is a TypeError too, as Python's own would be."""


def spelled_out(
    *groups: Callable[..., object], but: tuple[str, ...] = ()
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Put the keywords of `groups` in a function's signature, and answer any other with a suggestion.

    `but` names ways to split the points that mean nothing to this function.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        own = inspect.signature(function)
        parameters = {name: each for name, each in own.parameters.items() if each.kind != each.VAR_KEYWORD}
        for group in groups:
            parameters |= {name: each for name, each in keywords_of(group).items() if name not in parameters}
        parameters = {name: each for name, each in parameters.items() if name not in but}

        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            for name in but:
                if keywords.get(name) is not None:
                    raise KeywordError(
                        f"{function.__name__}() takes no {name}, since it makes no {_SPLITS[name]}. "
                        "Pick rows with where, and run it for each."
                    )
            check_keywords(f"{function.__name__}()", keywords.keys() - but, parameters)
            return function(*arguments, **keywords)

        checked.__dict__["__signature__"] = own.replace(parameters=list(parameters.values()))
        return checked

    return decorate


def parsed(group: Callable[..., Result], keywords: Mapping[str, object], *arguments: object) -> Result:
    """What `group` makes of `arguments`, and of those of the `keywords` that are its own."""
    return group(*arguments, **{name: keywords[name] for name in keywords_of(group) if name in keywords})


def given(groups: Iterable[Callable[..., object]], keywords: Mapping[str, object]) -> list[str]:
    """Those of the `keywords` that belong to `groups`, and are not at their defaults."""
    own = (each for group in groups for each in keywords_of(group).values() if each.name in keywords)
    return [each.name for each in own if not _is_default(keywords[each.name], each.default)]


def _is_default(value: object, default: object) -> bool:
    return type(value) is type(default) and value == default


def check_keywords(what: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(_OTHER_NAMES.get(name, name), known, 1, 0.7)
            advice = f'Did you mean "{close[0]}"?' if close else f"Its options are {', '.join(known)}."
            raise KeywordError(f'{what} has no option "{name}". {advice}')


# What the command line and other tools call them.
_OTHER_NAMES = {"radius": "bandwidth", "bw": "bandwidth", "crs": "src_crs", "cell_size": "res"}


@functools.cache
def keywords_of(group: Callable[..., object]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(group).parameters
    return {name: each for name, each in parameters.items() if each.kind == each.KEYWORD_ONLY}

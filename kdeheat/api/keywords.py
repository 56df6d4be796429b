"""From declared options to a public function's keywords: their signature, documentation and checks."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from kdeheat.errors import UsageError
from kdeheat.options.bands import BandKeywords
from kdeheat.options.kinds import CHOICE, LENGTH
from kdeheat.options.option import Option, Options, flags_of, is_default, options_in
from kdeheat.options.record import recording
from kdeheat.paths import input_paths

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_NO_BANDS = dict.fromkeys(options_in(BandKeywords), "Pick rows with where, and run it for each.")
_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "1": True}
_SWITCH_WORDS |= {"false": False, "no": False, "off": False, "0": False, "none": False, "": False}
# What the command line and other tools call them.
_OTHER_NAMES = {"radius": "bandwidth", "bw": "bandwidth", "crs": "src_crs", "cell_size": "res"}


class KeywordError(UsageError, TypeError):
    """A keyword that the function does not have. It is a TypeError too, as Python's own would be."""


def takes(options: Options) -> Callable[[Callable[Parameters, Returned]], Callable[Parameters, Returned]]:
    """Name `options` in a function's signature and docstring, and check each call against them.

    The function's `**keywords` then hold every option, with the defaults filled in.
    """

    def decorate(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
        own = inspect.signature(function)
        signature = _signature(own, options)
        defaults: dict[str, Any] = {
            name: option.default for name, option in options.items() if name not in own.parameters
        }

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Returned:
            warnings = _take_out_unused(f"{function.__name__}()", keywords, options)
            check_keywords(f"{function.__name__}()", keywords, signature.parameters)
            for name, value in keywords.items():
                if name in options and _is_switch(options[name], value):
                    keywords[name] = as_switch(name, value)
            by_name = dict(zip(own.parameters, arguments, strict=False)) | keywords
            with recording(options, by_name) if options.command else nullcontext():
                result: Any = function(*arguments, **defaults | keywords)
            if warnings:
                result.warnings.extend(warnings)
            return result

        checked.__dict__["__signature__"] = signature
        checked.__doc__ = _docstring(function.__doc__ or "", signature, options)
        return checked

    return decorate


def parsed(parse: Callable[..., Returned], keywords: Mapping[str, object], *arguments: object) -> Returned:
    """What `parse` makes of `arguments`, and of its own group among all of a function's `keywords`.

    A type checker would refuse the direct call, because of the keywords of the other groups.
    """
    return parse(*arguments, **keywords)


def given(group: type, keywords: Mapping[str, object]) -> list[str]:
    """Those of the `keywords` that belong to `group`, and are not at their defaults."""
    options = options_in(group)
    return [name for name in options if name in keywords and not is_default(keywords[name], options[name])]


def as_switch(name: str, value: object) -> bool:
    """Python would take any text as true, even "no"."""
    word = str(value).strip().lower().removesuffix(".0")
    if word not in _SWITCH_WORDS:
        raise UsageError(f"{name} is True or False, not {value!r}.")
    return _SWITCH_WORDS[word]


def check_keywords(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    known = [name for name in known if name != "self"]
    for name in names:
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(_OTHER_NAMES.get(name, name), known, 1, 0.7)
            advice = f'Did you mean "{close[0]}"?' if close else f"Its options are {', '.join(known)}."
            raise KeywordError(f'{what} has no option "{name}". {advice}')


def check_stdin(**inputs: object) -> None:
    """Refuse two inputs that are both "-". They are named as the message is to call them."""
    piped = [name for name, each in inputs.items() if Path("-") in input_paths(each)]
    if len(piped) > 1:
        raise UsageError(
            f"The {piped[0]} and the {piped[1]} cannot both come from stdin. Give one as a file."
        )


def _is_switch(option: Option, value: object) -> bool:
    """Some, such as png, take a file's name as well."""
    is_path = option.kind.is_file and isinstance(value, str | PathLike | None)
    return isinstance(option.default, bool) and not is_path


def _take_out_unused(what: str, keywords: dict[str, object], options: Options) -> list[str]:
    """Remove the keywords that mean something only to other functions, and return warnings about them."""
    unsupported = {**_NO_BANDS, **options.unsupported} if options.command else {}
    warnings = []
    for name in [name for name in keywords if name not in options]:
        if name in options.ignored or name in unsupported:
            value = keywords.pop(name)
            if value is None or value is False:
                continue
            if name not in options.ignored:
                raise KeywordError(f"{name} is not supported by {what}. {unsupported[name]}")
            warnings.append(f"{name} has no effect on {what}. Leave it out.")
    return warnings


def _signature(own: inspect.Signature, options: Options) -> inspect.Signature:
    parameters = [each for each in own.parameters.values() if each.kind != each.VAR_KEYWORD]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=options[name].default)
        for name in dict.fromkeys([*options.main, *options])
        if name not in own.parameters
    ]
    return own.replace(parameters=parameters)


def _docstring(text: str, signature: inspect.Signature, options: Options) -> str:
    """`text`, with a Parameters section before its first other section."""
    keywords = {flag: name for name, option in options.items() for flag in flags_of(name, option)}
    lines = ["Parameters", "----------"]
    for name, parameter in signature.parameters.items():
        if name in options:
            heading, meaning = _entry(options[name], parameter.default)
            meaning = re.sub(r"--[a-z-]+", lambda flag: f"`{keywords.get(flag[0], flag[0])}`", meaning)
            lines += [f"{name} : {heading}", textwrap.indent(textwrap.fill(meaning, 96), "    ")]
    introduction, *sections = re.split(r"\n\n(?=[A-Z][\w ]+\n-+\n)", inspect.cleandoc(text))
    return "\n\n".join([introduction, "\n".join(lines), *sections])


def _entry(option: Option, default: object) -> tuple[str, str]:
    """A parameter's type with its default, and its meaning."""
    heading = option.python_type or option.kind.python_type
    if option.kind is CHOICE:
        heading = "{" + ", ".join(map(repr, option.choices)) + "}"
    if default is not inspect.Parameter.empty:
        heading += ", optional" if default is None else f", default {default!r}"
    sentences = [option.help, option.python_help]
    if option.kind is LENGTH:
        sentences.append("A bare number is in metres.")
    if option.kind.is_file and option.repeats and not option.is_argument:
        sentences.append("Give several in a list.")
    if option.otherwise:
        sentences.append(f"Default: {option.otherwise}.")
    return heading, " ".join(filter(None, sentences))

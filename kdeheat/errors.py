"""The errors that kdeheat raises. Each message names the cause and the remedy."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType


class KdeheatError(Exception):
    """The root of every error that kdeheat raises on purpose."""


class InputError(KdeheatError):
    """A file or table cannot be read, or its data cannot give a result."""


class NoRowsError(InputError):
    """The input can be read, but none of its rows is left to use."""


class OutputError(KdeheatError):
    """A result cannot be written."""


class UsageError(KdeheatError, ValueError):
    """An option has a bad value, or options contradict each other."""


def not_supported(what: str, way_around: str) -> UsageError:
    """For a mix of options that makes sense, but is not built."""
    return UsageError(f"{what} is not supported. {way_around}")


def one_of(what: str, value: str, choices: Iterable[str]) -> str:
    """`value` in lower case if it is among `choices`; otherwise an error that lists them."""
    choices = list(choices)
    name = str(value).strip().lower()
    if name not in choices:
        raise UsageError(f'Unknown {what} "{value}". Choose from {", ".join(choices)}.')
    return name


def at_most_one(options: dict[str, object]) -> None:
    """Refuse when more than one of these options, keyed by flag, is set."""
    given = [flag for flag, value in options.items() if value is not None and value is not False]
    if len(given) > 1:
        raise UsageError(f"{given[0]} and {given[1]} contradict each other. Give only one.")


def optional(module: str, purpose: str = "This") -> ModuleType:
    """Import a module that kdeheat can do without, or say which package to install for `purpose`."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise KdeheatError(
            f"{purpose} needs {package}, which is not installed: pip install {package}"
        ) from None

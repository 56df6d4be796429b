"""What all commands share: options in sections, examples in the help, and errors without tracebacks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import click

from kdeheat.cli import host
from kdeheat.cli.console import Console
from kdeheat.errors import KdeheatError, UsageError, at_most_one

Function = Callable[..., object]
Decorator = Callable[[Function], Function]

_WARNINGS = "kdeheat.warnings"


class Option(click.Option):
    """An option with a section in the help. Its name is the library's keyword."""

    def __init__(self, *args: Any, section: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


class Command(click.Command):
    """Calls its function with a `console`, and the parameters that the user gave.

    The others are left out, so that the library's defaults are the only ones.
    """

    def __init__(self, *args: Any, most_used: Sequence[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.most_used = most_used

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        params = {param.name: param for param in self.get_params(ctx)}
        first = [record for name in self.most_used if (record := params.pop(name).get_help_record(ctx))]
        sections = {"Most used": first} if first else {}
        for param in params.values():
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(param.section if isinstance(param, Option) else "Run", []).append(record)
        for section, records in sections.items():
            with formatter.section(section):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[_WARNINGS] = [
            f"{max(param.opts, key=len)} is given {count} times, and only the last counts."
            for param, count in Counter(in_order).items()
            if count > 1 and isinstance(param, click.Option) and not (param.multiple or param.is_flag)
        ]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        given = {
            name: value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        }
        assert self.callback is not None
        try:
            console = Console(given.pop("as_json", False), given.pop("quiet", False), ctx.meta[_WARNINGS])
            with console, host.named_staging():
                self.callback(console, **_with_negations(given))
        except KdeheatError as error:
            _fail(str(error), 2 if isinstance(error, UsageError) else 1)
        except KeyboardInterrupt:
            _fail("Interrupted. No output is half-written.", 130)
        except MemoryError:
            _fail("Out of memory. Use fewer points or a coarser grid, or a machine with more memory.", 1)


def _with_negations(given: dict[str, object]) -> dict[str, object]:
    """--png takes a name, so --no-png is an option of its own. To the library they are one keyword."""
    if given.pop("no_png", False):
        at_most_one({"--png": given.get("png"), "--no-png": True})
        given["png"] = False
    return given


def _fail(message: str, status: int) -> None:
    click.echo(f"Error: {message}", err=True)
    raise click.exceptions.Exit(status)


def command(*examples: str, most_used: Sequence[str] = ()) -> Decorator:
    """Make a command whose help begins with the options `most_used`, and ends with these shell examples."""
    epilog = "\b\nExamples:\n" + "\n".join(f"  {line}" for line in examples)
    return click.command(cls=Command, most_used=most_used, epilog=epilog)


def option(section: str, *names: str, **settings: Any) -> Decorator:
    return click.option(*names, cls=Option, section=section, **settings)


def offering(module: str, name: str) -> Callable[..., list[str]]:
    """Shell completion from a list in the library, which is imported only then."""
    return lambda _context, _parameter, typed: [
        choice for choice in getattr(import_module(f"kdeheat.{module}"), name) if choice.startswith(typed)
    ]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply

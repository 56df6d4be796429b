"""From declared options to a command: its flags, its help, and errors without tracebacks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

import click

from kdeheat.cli import host
from kdeheat.cli.console import Console, FailureKind, fail, say
from kdeheat.cli.patterns import FileName, all_matches, only_match
from kdeheat.errors import KdeheatError, NoRowsError, OutputError, UsageError, at_most_one
from kdeheat.options.kinds import EXTENT, INTEGER, LONLAT_EXTENT, NUMBER, SWITCH
from kdeheat.options.option import Option, Options

_WARNINGS = "kdeheat.warnings"
_OFF = "_off"
"""Ends the name of a switch, such as --no-png, that sets its keyword to False."""

_CONSOLE = {
    "as_json": Option("Run", "JSON", SWITCH, "Print the summary as JSON on stdout.", flags=("--json",)),
    "quiet": Option("Run", "Quiet", SWITCH, "Print no summary and no progress.", flags=("--quiet", "-q")),
}
_SETTINGS: dict[object, dict[str, Any]] = {
    SWITCH: {"is_flag": True},
    INTEGER: {"type": int},
    NUMBER: {"type": float},
    EXTENT: {"type": float, "nargs": 4},
    LONLAT_EXTENT: {"type": float, "nargs": 4},
}
_LAST_SECTIONS = ("Colour", "Output", "Maps", "Run")


class Command(click.Command):
    """Calls its function with a `console`, and with the options that the user gave, as keywords."""

    def __init__(self, options: Options, function: Callable[..., None], examples: tuple[str, ...]) -> None:
        self.options = options
        self._flagged: dict[str, Option] = {}
        for keyword, option in options.with_flags():
            is_off = option is options[keyword].off
            self._flagged[keyword + _OFF if is_off else keyword] = option
        self._flagged |= _CONSOLE
        super().__init__(
            options.command,
            callback=function,
            params=[_parameter(name, option) for name, option in self._flagged.items()],
            help=function.__doc__,
            epilog="\b\nExamples:\n" + "\n".join(f"  {line}" for line in examples),
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            param.name: record
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx))
        }
        sections = {"Most used": [records.pop(name) for name in self.options.main]}
        for name, record in records.items():
            section = self._flagged[name].section if name in self._flagged else "Run"
            sections.setdefault(section, []).append(record)
        for section in dict.fromkeys(
            [*(name for name in sections if name not in _LAST_SECTIONS), *_LAST_SECTIONS]
        ):
            if sections.get(section):
                with formatter.section(section):
                    formatter.write_dl(sections[section])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[_WARNINGS] = [
            f"{param.opts[0]} is given {count} times, and only the last counts."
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
        as_json = given.pop("as_json", False)
        try:
            console = Console(as_json, given.pop("quiet", False), ctx.meta[_WARNINGS])
            with console, host.named_staging():
                self.callback(console, **self._as_keywords(given))
        except KdeheatError as error:
            fail(str(error), _kind_of(error), as_json=as_json)
        except MemoryError:
            advice = "Use fewer points or a coarser grid, or a machine with more memory."
            fail(f"Out of memory. {advice}", "input", as_json=as_json)
        except KeyboardInterrupt:
            say("Error: Interrupted. No output is half-written.")
            raise click.exceptions.Exit(130) from None

    def _as_keywords(self, given: dict[str, object]) -> dict[str, object]:
        """To the library, --png FILE and --no-png are one keyword."""
        keywords = {name: value for name, value in given.items() if name in self.options}
        for name in given.keys() - keywords.keys():
            keyword = name.removesuffix(_OFF)
            at_most_one({f"--{keyword}": given.get(keyword), self._flagged[name].flags[0]: True})
            keywords[keyword] = False
        return keywords


def command(options: Options, *examples: str) -> Callable[[Callable[..., None]], Command]:
    """Make a command that takes `options`. Its help is the function's docstring, and these shell examples."""
    return lambda function: Command(options, function, examples)


def _parameter(name: str, option: Option) -> click.Parameter:
    if option.is_argument:
        nargs, callback = (-1, all_matches) if option.repeats else (1, only_match)
        metavar = option.metavar or option.kind.metavar
        return click.Argument([name], True, type=FileName(), nargs=nargs, callback=callback, metavar=metavar)
    settings = _SETTINGS.get(option.kind, {})
    if option.kind.is_file:
        settings = {"type": FileName()}
    elif option.choices:
        settings = {"shell_complete": lambda _context, _parameter, typed: _completions(option, typed)}
    sentences = [option.explanation]
    if option.repeats:
        sentences.append("Repeatable.")
    if option.default_text:
        sentences.append(f"[default: {option.default_text}]")
    return click.Option(
        [*option.flags, name],
        help=" ".join(sentences),
        metavar=option.metavar or option.kind.metavar or None,
        required=option.required,
        multiple=option.repeats,
        **settings,
    )


def _completions(option: Option, typed: str) -> list[str]:
    return [choice for choice in option.choices if choice.startswith(typed)]


def _kind_of(error: KdeheatError) -> FailureKind:
    if isinstance(error, UsageError):
        return "usage"
    if isinstance(error, NoRowsError):
        return "no-rows"
    return "output" if isinstance(error, OutputError) else "input"

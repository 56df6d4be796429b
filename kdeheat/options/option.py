"""The declaration of one option, and of all those of a command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from kdeheat.options.kinds import CHOICE, PYTHON_ONLY, SWITCH, ValueKind


@dataclass(frozen=True)
class Option:
    section: str
    """Its heading in `--help`."""
    label: str
    """A few plain words, for a dialog."""
    kind: ValueKind
    help: str
    _: KW_ONLY
    default: object = None
    """The keyword's. A switch is off unless this is True."""
    otherwise: str = ""
    """Where the default is None, what holds if the option is not given."""
    unit: str = ""
    """Of a bare number."""
    choices: Sequence[str] = ()
    """The names that it takes. For an output, its suffixes, with the one that suits QGIS first."""
    required: bool = False
    """On the command line."""
    repeats: bool = False
    is_argument: bool = False
    """Whether it comes with no flag, as the input does."""
    flags: Sequence[str] = ()
    """If there is more than the keyword with dashes. Messages name the first."""
    off: Option | None = None
    """The switch that sets the keyword to False."""
    reads: str = ""
    """The keyword of the second file that it is about."""
    metavar: str = ""
    python_type: str = ""
    """This and `metavar` replace those of its kind."""
    python_help: str = ""
    """What only the keyword's documentation adds."""

    def __post_init__(self) -> None:
        if self.kind is SWITCH and self.default is None:
            object.__setattr__(self, "default", False)

    @property
    def default_text(self) -> str:
        """For people. Empty if there is nothing to say."""
        if (
            self.otherwise
            or not isinstance(self.default, str | int | float)
            or isinstance(self.default, bool)
        ):
            return self.otherwise
        return f"{self.default}{self.unit}"

    @property
    def explanation(self) -> str:
        """The help, with the choices."""
        return f"{self.help} One of {either(self.choices)}." if self.kind is CHOICE else self.help


class Options(dict[str, Option]):
    """The options of a function, by keyword.

    `keywords` is a group. `others` are the parameters that the function names itself, such as its input, and
    any option of the group that this function declares in its own way. The `main` options lead `--help` and
    the docstring, and all others are under Advanced in the QGIS `dialog`. A keyword that is `ignored` gets a
    warning, and one that is `unsupported` an error with the way around it.
    """

    def __init__(
        self,
        keywords: type | None,
        *,
        command: str = "",
        dialog: str = "",
        main: Sequence[str] = (),
        ignored: Sequence[str] = (),
        unsupported: Mapping[str, str] | None = None,
        **others: Option,
    ) -> None:
        group = options_in(keywords) if keywords else {}
        named = {keyword: option for keyword, option in others.items() if keyword not in group}
        super().__init__(named | group | others)
        self.command = command
        self.dialog = dialog
        self.main = main
        self.ignored = ignored
        self.unsupported = unsupported or {}

    def for_write(self, *keywords: str) -> Options:
        """Those that the result's `write` takes, whose `path` is the command's `out`."""
        options = Options(None, path=self["out"])
        options.update({keyword: self[keyword] for keyword in keywords})
        return options

    def with_flags(self) -> Iterator[tuple[str, Option]]:
        """What the command line takes, with `flags` filled in. A keyword comes again for its `off` switch."""
        for keyword, option in self.items():
            is_on_already = option.kind is SWITCH and option.default
            if option.kind is not PYTHON_ONLY and not is_on_already:
                yield (
                    keyword,
                    option if option.is_argument else replace(option, flags=flags_of(keyword, option)),
                )
            if option.off:
                yield keyword, option.off


def options_in(group: type) -> dict[str, Option]:
    return {keyword: annotation.__metadata__[0] for keyword, annotation in group.__annotations__.items()}


def is_default(value: object, option: Option) -> bool:
    # The types are compared first, since an array cannot say whether it equals anything.
    return type(value) is type(option.default) and value == option.default


def flags_of(keyword: str, option: Option) -> Sequence[str]:
    return option.flags or (f"--{keyword.replace('_', '-')}",)


def either(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last

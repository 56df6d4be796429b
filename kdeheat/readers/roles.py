"""What an input is for. It decides which flags the messages about it name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from string import Formatter
from typing import Any

from kdeheat.options.commands.evaluate import SiteKeywords
from kdeheat.options.commands.network import StreetKeywords
from kdeheat.options.commands.ratio import OverKeywords


@dataclass(frozen=True)
class Role:
    prefix: str = ""
    """Of its own flags: with "at", --x is --at-x and --src-crs is --at-crs."""
    skipped: str = "Skipped"
    """What is done with an unusable row, as the start of a sentence."""
    options: tuple[str, ...] | None = None
    """The reading options that it has flags for; None for all."""

    @classmethod
    def of(cls, prefix: str, group: type, skipped: str = "Skipped") -> Role:
        """That of a second file, whose options are declared in `group`."""
        names = cls(prefix).own(group.__annotations__)
        return cls(prefix, skipped, tuple(name.replace("_", "-") for name in names))

    def own(self, keywords: Mapping[str, object]) -> dict[str, Any]:
        """Those of a function's keywords that are about this input, named as for the points."""
        if not self.prefix:
            return dict(keywords)
        start = f"{self.prefix}_"
        own = {name.removeprefix(start): value for name, value in keywords.items() if name.startswith(start)}
        return {"src_crs" if name == "crs" else name: value for name, value in own.items()}

    def flag(self, name: str) -> str:
        """The flag that sets the reading option `name`, such as "x" or "src-crs", for this input."""
        return f"--{self.prefix}-{name.removeprefix('src-')}" if self.prefix else f"--{name}"

    def has(self, *names: str) -> bool:
        return self.options is None or set(names) <= set(self.options)

    def offer(self, advice: str, otherwise: str = "") -> str:
        """`advice` with a flag for each option in braces, as in "Give {src-crs}."; else `otherwise`.

        A user's text must not be part of `advice`, since it may hold braces.
        """
        names = [name for _, name, _, _ in Formatter().parse(advice) if name]
        return advice.format_map({name: self.flag(name) for name in names}) if self.has(*names) else otherwise


POINTS = Role()
SITES = Role.of("at", SiteKeywords, "Gave a blank to")
OVER = Role.of("over", OverKeywords)
STREETS = Role.of("streets", StreetKeywords)
BOUNDARY = Role("boundary", options=())
OVERLAY = Role("overlay", options=())

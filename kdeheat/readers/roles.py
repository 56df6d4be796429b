"""What an input is for. It decides which flags the messages about it name."""

from __future__ import annotations

from dataclasses import dataclass
from string import Formatter


@dataclass(frozen=True)
class Role:
    prefix: str = ""
    """Of its own flags: with "at", --x is --at-x and --src-crs is --at-crs."""
    skipped: str = "Skipped"
    """What is done with an unusable row, as the start of a sentence."""
    options: tuple[str, ...] | None = None
    """The reading options that it has flags for; None for all."""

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


_PLACES = ("x", "y", "xy", "src-crs", "layer", "encoding")

POINTS = Role()
SITES = Role("at", "Gave a blank to", _PLACES)
OVER = Role("over", options=(*_PLACES, "weight", "no-weight", "delimiter", "where"))
STREETS = Role("streets", options=("layer", "src-crs", "where"))
BOUNDARY = Role("boundary", options=())
OVERLAY = Role("overlay", options=())

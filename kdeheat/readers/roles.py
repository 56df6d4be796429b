"""What an input is for. It decides which flags the messages about it name."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Role:
    prefix: str = ""
    """Of its own flags: with "at", --x is --at-x and --src-crs is --at-crs."""
    skipped: str = "Skipped"
    """What is done with an unusable row, as the start of a sentence."""

    def flag(self, name: str) -> str:
        """The flag that sets the reading option `name`, such as "x" or "src-crs", for this input."""
        return f"--{self.prefix}-{name.removeprefix('src-')}" if self.prefix else f"--{name}"


POINTS = Role()
SITES = Role("at", "Gave a blank to")

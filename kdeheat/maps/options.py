"""The finished maps that the user asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

from kdeheat.errors import UsageError
from kdeheat.maps.figure.fonts import load_matplotlib
from kdeheat.maps.scene import Scene
from kdeheat.writers.atomic import Name, Staging, named


class MapKeywords(TypedDict, total=False):
    figure: Name | None
    title: str | None


@dataclass(frozen=True)
class MapOptions:
    figure: Path | None = None
    title: str | None = None

    @classmethod
    def parse(cls, *, figure: Name | None = None, title: str | None = None) -> MapOptions:
        if figure is None:
            if title is not None:
                raise UsageError("--title is the title of a figure. Add --figure map.png, or leave it out.")
            return cls()
        path = named(figure, "--figure", ".png", ".svg", ".pdf")
        load_matplotlib()
        return cls(path, title)

    @property
    def paths(self) -> list[Path]:
        return [self.figure] if self.figure else []

    @property
    def other_methods(self) -> tuple[str, ...]:
        """The class methods that a reader of these maps may switch to."""
        return ()

    def draw(self, scene: Scene, staging: Staging) -> list[str]:
        """Write the maps, and return warnings."""
        warnings = []
        if self.figure:
            from kdeheat.maps.figure.map import write_figure

            with staging.file(self.figure) as path:
                warnings += write_figure(scene, self.title, path)
        return warnings

    def absolute(self) -> MapOptions:
        """For a process that has another working folder."""
        return replace(self, figure=self.figure.absolute() if self.figure else None)

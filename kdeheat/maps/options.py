"""The finished maps that the user asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from kdeheat.errors import UsageError
from kdeheat.maps.basemap import parse_basemap
from kdeheat.maps.classes import METHODS
from kdeheat.maps.figure.fonts import load_matplotlib
from kdeheat.maps.overlay import overlay_sources, read_overlays
from kdeheat.maps.scene import Scene
from kdeheat.options.maps import MapKeywords
from kdeheat.writers.atomic import Staging, named


@dataclass(frozen=True)
class MapOptions:
    figure: Path | None = None
    html: Path | None = None
    title: str | None = None
    overlays: tuple[object, ...] = ()
    """Each a Path, or shapes in memory."""
    basemap: str | None = None
    """As `parse_basemap` gives it. None leaves each map its own default."""
    animate: Path | None = None

    @classmethod
    def parse(cls, **keywords: Unpack[MapKeywords]) -> MapOptions:
        figure = keywords.get("figure")
        html = keywords.get("html")
        basemap = keywords.get("basemap")
        animate = keywords.get("animate")
        maps = cls(
            figure=None if figure is None else named(figure, "--figure", ".png", ".svg", ".pdf"),
            html=None if html is None else named(html, "--html", ".html", ".htm"),
            title=keywords.get("title"),
            overlays=overlay_sources(keywords.get("overlay")),
            basemap=None if basemap is None else parse_basemap(basemap),
            animate=None if animate is None else named(animate, "--animate", ".gif", ".webp"),
        )
        if not maps.paths:
            if maps.title is not None:
                raise UsageError("--title is the title of a figure. Add --figure map.png, or leave it out.")
            if maps.overlays or maps.basemap:
                flag = "--overlay" if maps.overlays else "--basemap"
                raise UsageError(
                    f"{flag} is drawn on a map. Add --figure map.png or --html map.html, or leave it out."
                )
        if maps.figure or maps.animate:
            load_matplotlib("--figure" if maps.figure else "--animate")
        return maps

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.figure, self.html, self.animate) if path]

    @property
    def inputs(self) -> list[Path]:
        """The files that the maps read, which no output may replace."""
        return [source for source in self.overlays if isinstance(source, Path)]

    @property
    def other_methods(self) -> tuple[str, ...]:
        """The class methods that a reader of these maps may switch to."""
        return METHODS if self.html else ()

    def check_bands(self, has_bands: bool) -> None:
        if self.animate and not has_bands:
            raise UsageError(
                "--animate makes a frame of each band, and there is only one. "
                "Make several with --time and --every, or with --by."
            )

    def draw(self, scene: Scene, staging: Staging) -> list[str]:
        """Write the maps, and return warnings."""
        self.check_bands(bool(scene.surface.band_names))
        warnings: list[str] = []
        if self.overlays:
            overlays, warnings = read_overlays(self.overlays, scene.surface.crs)
            scene = replace(scene, marks=[*overlays, *scene.marks])
        if self.figure:
            from kdeheat.maps.figure.map import write_figure

            with staging.file(self.figure) as path:
                warnings += write_figure(scene, self.title, self.basemap, path)
        if self.html:
            from kdeheat.maps.page.document import write_page

            with staging.file(self.html) as path:
                warnings += write_page(scene, self.title, self.basemap, path)
        if self.animate:
            from kdeheat.maps.figure.film import write_film

            with staging.file(self.animate) as path:
                warnings += write_film(scene, self.title, self.basemap, path)
        return list(dict.fromkeys(warnings))

    def absolute(self) -> MapOptions:
        """For a process that has another working folder."""
        return replace(
            self,
            figure=self.figure.absolute() if self.figure else None,
            html=self.html.absolute() if self.html else None,
            animate=self.animate.absolute() if self.animate else None,
            overlays=tuple(each.absolute() if isinstance(each, Path) else each for each in self.overlays),
        )

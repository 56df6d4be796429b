"""The finished maps that the user asked for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

from kdeheat.errors import UsageError
from kdeheat.maps.basemap import parse_basemap
from kdeheat.maps.classes import METHODS
from kdeheat.maps.figure.fonts import load_matplotlib
from kdeheat.maps.figure.options import FigureOptions, parse_width_inches
from kdeheat.maps.overlay import one_or_more, overlay_sources, read_overlays
from kdeheat.maps.scene import Scene
from kdeheat.options.maps import MapKeywords
from kdeheat.writers.atomic import Staging, named

FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".tif", ".tiff")
PAGE_SUFFIXES = (".html", ".htm")
ANIMATION_SUFFIXES = (".gif", ".webp")

_FOR_ANY_MAP = ("title", "legend_title", "caption", "plain_legend", "overlay", "basemap")
_FOR_FIGURES = ("width", "dpi", "north_arrow", "inset")


@dataclass(frozen=True)
class MapOptions:
    figures: tuple[Path, ...] = ()
    html: Path | None = None
    animate: Path | None = None
    look: FigureOptions = field(default_factory=FigureOptions)
    """The page takes its title and its base map from this too."""
    overlays: tuple[object, ...] = ()
    """Each a Path, or shapes in memory."""
    legend_title: str | None = None
    caption: str | None = None
    plain_legend: bool = False

    @classmethod
    def parse(cls, **keywords: Unpack[MapKeywords]) -> MapOptions:
        figures = one_or_more(keywords.get("figure"))
        html = keywords.get("html")
        animate = keywords.get("animate")
        basemap = keywords.get("basemap")
        width = keywords.get("width")
        maps = cls(
            figures=tuple(named(each, "--figure", *FIGURE_SUFFIXES) for each in figures),
            html=None if html is None else named(html, "--html", *PAGE_SUFFIXES),
            animate=None if animate is None else named(animate, "--animate", *ANIMATION_SUFFIXES),
            look=FigureOptions(
                title=keywords.get("title"),
                basemap=None if basemap is None else parse_basemap(basemap),
                width_inches=None if width is None else parse_width_inches(width),
                dpi=keywords.get("dpi"),
                north_arrow=keywords.get("north_arrow", False),
                inset=keywords.get("inset", False),
            ),
            overlays=overlay_sources(keywords.get("overlay")),
            legend_title=keywords.get("legend_title"),
            caption=keywords.get("caption"),
            plain_legend=keywords.get("plain_legend", False),
        )
        if maps.figures or maps.animate:
            load_matplotlib("--animate" if maps.animate and not maps.figures else "A figure")
            return maps
        given = {**keywords, "overlay": maps.overlays or None}
        unused = _FOR_FIGURES if maps.html else (*_FOR_FIGURES, *_FOR_ANY_MAP)
        for name in unused:
            if given.get(name) is not None and given[name] is not False:
                flag = f"--{name.replace('_', '-')}"
                raise UsageError(f"{flag} is for a figure. Add --figure map.png, or leave it out.")
        return maps

    @property
    def paths(self) -> list[Path]:
        return [path for path in (*self.figures, self.html, self.animate) if path]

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
        scene, warnings = scene.reworded(self.legend_title, self.caption, self.plain_legend)
        if self.overlays:
            overlays, more = read_overlays(self.overlays, scene.surface.crs)
            scene = replace(scene, marks=[*overlays, *scene.marks])
            warnings += more
        for figure in self.figures:
            from kdeheat.maps.figure.map import write_figure

            with staging.file(figure) as path:
                warnings += write_figure(scene, self.look, path)
        if self.html:
            from kdeheat.maps.page.document import write_page

            with staging.file(self.html) as path:
                warnings += write_page(scene, self.look.title, self.look.basemap, path)
        if self.animate:
            from kdeheat.maps.figure.animation import write_animation

            with staging.file(self.animate) as path:
                warnings += write_animation(scene, self.look, path)
        return list(dict.fromkeys(warnings))

    def absolute(self) -> MapOptions:
        """For a process that has another working folder."""
        return replace(
            self,
            figures=tuple(figure.absolute() for figure in self.figures),
            html=self.html.absolute() if self.html else None,
            animate=self.animate.absolute() if self.animate else None,
            overlays=tuple(each.absolute() if isinstance(each, Path) else each for each in self.overlays),
        )

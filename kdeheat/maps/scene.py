"""What a finished map shows. The figure and the web page each draw a Scene."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from kdeheat.analysis.support import enough_support, support_on
from kdeheat.grid import Grid
from kdeheat.maps.legend import Legend, in_unit, plain
from kdeheat.maps.png import Picture
from kdeheat.maps.scale import Scale
from kdeheat.maps.units import Quantity
from kdeheat.points import Floats
from kdeheat.surface import Cells, Surface

if TYPE_CHECKING:
    import shapely

FAINTEST = 0.15
"""The opacity of a place that has a value and next to no points."""


@dataclass(frozen=True, eq=False)
class Marks:
    """Shapes drawn over the surface, in longitude and latitude."""

    kind: Literal["hotspots", "contours", "high", "low", "streets", "zones", "barriers", "overlay", "points"]
    name: str
    """In the legend."""
    geometries: Sequence[shapely.Geometry]
    labels: Sequence[str] = ()
    """If any, one for each shape: a hotspot's rank, or a street's name."""
    values: Floats | None = None
    """Bands x shapes, for shapes that are coloured by the scene's scale."""
    details: Sequence[str] = ()
    """If any, a line about each shape, which a page shows under the pointer."""


@dataclass(frozen=True)
class RankedPlace:
    """An entry in the page's list of the highest places."""

    lon: float
    lat: float
    value: float
    name: str | None = None
    """Such as a street's. None has the page name the nearest town."""


@dataclass(frozen=True)
class Classes:
    """One way to colour the scene."""

    name: str
    """Its --classify method, "breaks" or "default"."""
    scale: Scale
    legend: Legend


@dataclass(frozen=True, eq=False)
class Scene:
    surface: Surface
    """Its grid, unit and band names. Take the cells from `picture`, which does not compute them again."""
    bands: Sequence[int]
    """Those that are shown, from 0."""
    picture: Callable[[int], Picture] | None
    """A band's cells, reduced if there are very many. None if the values lie on the marks alone."""
    classes: Sequence[Classes]
    """First those that the user chose. For a web page, then the others that its reader may switch to."""
    caption: str
    """How the map was made, in a line or two."""
    marks: Sequence[Marks] = ()
    ranking: Sequence[Sequence[RankedPlace]] | None = None
    """For each band shown, its highest places in order. With None, a page finds the peaks of the cells."""

    @property
    def scale(self) -> Scale:
        return self.classes[0].scale

    @property
    def legend(self) -> Legend:
        return self.classes[0].legend

    def reworded(
        self, legend_title: str | None, caption: str | None, is_plain: bool
    ) -> tuple[Scene, list[str]]:
        """With the user's own words, where they are not None; and warnings."""
        unit = None if legend_title is None else Quantity.of(self.surface).titled(legend_title)
        classes = []
        for each in self.classes:
            legend = in_unit(each.legend, each.scale, unit) if unit else each.legend
            classes.append(replace(each, legend=plain(legend) if is_plain else legend))
        warnings = []
        # If both have a factor, the user chose another one on purpose.
        if unit and unit.is_multiple != self.legend.unit.is_multiple:
            warnings.append(
                f"Under --legend-title the numbers are{unit.per}, and not{self.legend.unit.per}. "
                "They are per 1,000 or 100,000 only if the title has that number."
            )
        return replace(self, classes=classes, caption=self.caption if caption is None else caption), warnings


def opacity_on(surface: Surface, band: int, grid: Grid) -> Cells | None:
    """At the cells of a grid in the surface's CRS: FAINTEST to 1, by their support. None if all are 1."""
    if surface.support is None:
        return None
    shares = (support_on(surface, band, grid) / enough_support(surface)).clip(max=1)
    return FAINTEST + (1 - FAINTEST) * shares**2

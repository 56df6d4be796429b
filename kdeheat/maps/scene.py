"""What a finished map shows. The figure and the web page each draw a Scene."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from kdeheat.maps.legend import Legend
from kdeheat.maps.png import Picture
from kdeheat.maps.scale import Scale
from kdeheat.points import Floats
from kdeheat.surface import Surface

if TYPE_CHECKING:
    import shapely


@dataclass(frozen=True, eq=False)
class Marks:
    """Shapes drawn over the surface, in longitude and latitude."""

    kind: Literal["hotspots", "contours", "high", "low", "streets", "overlay", "points"]
    name: str
    """In the legend."""
    geometries: Sequence[shapely.Geometry]
    labels: Sequence[str] = ()
    """If any, one for each shape: a hotspot's rank, or a street's name."""
    values: Floats | None = None
    """Bands x shapes, for shapes that are coloured by the scene's scale."""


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

    @property
    def scale(self) -> Scale:
        return self.classes[0].scale

    @property
    def legend(self) -> Legend:
        return self.classes[0].legend

"""The maps of features, drawn over the band that they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kdeheat.analysis.band import Band
from kdeheat.maps.classes import Colouring, bands_sharing_scale, colouring_of, scale_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, Pictures
from kdeheat.maps.png import Picture, reduced_grid, reduction_for
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Marks, RankedPlace
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging
from kdeheat.writers.storage import placed_strips
from kdeheat.writers.vectors import Properties

_THUMBNAIL_CELLS = 250_000


@dataclass(frozen=True)
class FeatureMaps:
    """The figure and the page."""

    options: MapOptions
    surface: Surface
    band: int
    colouring: Colouring
    marks: Marks
    ranking: Sequence[RankedPlace] | None = None

    def draw(self, staging: Staging) -> list[str]:
        """Returns warnings."""
        if not self.options.paths:
            return []
        surface = self.surface
        files = PictureFiles({}, None, self.options)
        pictures = Pictures(surface, files, colouring_of(surface, self.colouring), [self.band])
        for placed in placed_strips(surface, bands_sharing_scale(surface, self.band), None):
            pictures.add(*placed)
        ranking = None if self.ranking is None else [self.ranking]
        return pictures.draw(staging, surface.strips, [self.marks] if surface.crs else [], ranking)


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """For a notebook. It has a small copy of the band, so that the result needs no raster or file."""

    surface: Surface
    marks: Marks
    scale: Scale | None
    """None to take the surface's own."""

    @classmethod
    def of(cls, band: Band, marks: Marks, scale: Scale | None = None) -> Thumbnail:
        whole = band.surface
        picture = Picture(reduction_for(whole.grid, _THUMBNAIL_CELLS))
        for rows in whole.grid.strips(_THUMBNAIL_CELLS):
            part = slice(rows.start, rows.stop)
            picture.add(np.where(band.is_nodata[part], np.nan, band.values[part]))
        support = whole.support and replace(whole.support, levels=whole.support.levels[[band.index]])
        small = Surface(
            reduced_grid(whole.grid, picture.reduction),
            np.concatenate(picture.strips)[None],
            whole.recipe,
            band_names=() if band.name is None else (band.name,),
            colours=whole.colours,
            own_unit=whole.own_unit,
            support=support,
        )
        return cls(small, marks, scale)

    def html(self, properties: Sequence[Properties], warnings: Sequence[str]) -> str:
        from kdeheat.maps.notebook import marks_html

        scale = self.scale or scale_of(self.surface, 0, Colouring())
        return marks_html(self.surface, scale, self.marks, properties, warnings)

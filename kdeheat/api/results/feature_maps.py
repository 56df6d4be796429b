"""The figure and the page of features, drawn over the band that they came from."""

from __future__ import annotations

from dataclasses import dataclass

from kdeheat.maps.classes import Colouring, bands_sharing_scale, colouring_of
from kdeheat.maps.options import MapOptions
from kdeheat.maps.pictures import PictureFiles, Pictures
from kdeheat.maps.scene import Marks
from kdeheat.surface import Surface
from kdeheat.writers.atomic import Staging
from kdeheat.writers.storage import placed_strips


@dataclass(frozen=True)
class FeatureMaps:
    options: MapOptions
    surface: Surface
    band: int
    colouring: Colouring
    marks: Marks

    def draw(self, staging: Staging) -> list[str]:
        """Returns warnings."""
        if not self.options.paths:
            return []
        surface, files = self.surface, PictureFiles({}, None, self.options)
        pictures = Pictures(surface, files, colouring_of(surface, self.colouring), [self.band])
        for placed in placed_strips(surface, bands_sharing_scale(surface, self.band), None):
            pictures.add(*placed)
        return pictures.draw(staging, surface.strips, [self.marks] if surface.crs else [])

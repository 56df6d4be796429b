"""Polygons with attributes, as a result."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from kdeheat.api.results.base import Result
from kdeheat.api.results.feature_maps import FeatureMaps, Thumbnail
from kdeheat.errors import optional
from kdeheat.maps.style import write_sealed
from kdeheat.maps.units import Quantity
from kdeheat.maps.vector_style import style_beside
from kdeheat.writers.atomic import Staging
from kdeheat.writers.vectors import Layer, Properties, stage_layer

if TYPE_CHECKING:
    import geopandas
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Features(Result):
    """Polygons with attributes, such as the significant areas of a ratio.

    Attributes
    ----------
    properties : list of dict
        For each feature, its attributes. An area is in km².
    polygons : list of shapely.MultiPolygon
        For each feature, its outline.
    crs : str or None
        "EPSG:4326", or None if the raster had no CRS and the polygons are in its own coordinates.
    fields : dict
        Each property's type: int, float or str. A value that is not known is None.
    name : str
        That of the layer in a GeoPackage.
    band : str or None
        The name of the raster's band that they are of.
    unit : str or None
        That of the raster's values.
    warnings : list of str
        What you should know before you use them.
    """

    band: str | None
    unit: str | None
    _layer: Layer
    _style: str
    """For QGIS."""
    _style_paths: list[Path] = field(default_factory=list)
    _quantity: Quantity | None = None
    _thumbnail: Thumbnail | None = None

    @property
    def name(self) -> str:
        return self._layer.name

    @property
    def fields(self) -> dict[str, type]:
        return self._layer.fields

    @property
    def properties(self) -> list[Properties]:
        return self._layer.properties

    @property
    def polygons(self) -> list[shapely.MultiPolygon]:
        return self._layer.polygons

    @property
    def crs(self) -> str | None:
        return self._layer.crs

    def to_pandas(self) -> pandas.DataFrame:
        """The properties, with a row for each feature."""
        frame = optional("pandas").DataFrame(self.properties, columns=list(self.fields))
        return frame.astype({name: kind for name, kind in self.fields.items() if kind is not str})

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The properties and the polygons, with a row for each feature."""
        return optional("geopandas").GeoDataFrame(self.to_pandas(), geometry=self.polygons, crs=self.crs)

    @property
    def _unit_in_words(self) -> str:
        return (self._quantity or Quantity(self.unit)).in_words

    @property
    def _style_written(self) -> str | None:
        return str(self._style_paths[-1]) if self._style_paths else None

    def _stage(
        self, staging: Staging, path: Path | None, maps: FeatureMaps | None, *, qml: bool, overwrite: bool
    ) -> None:
        """The polygons with their style, and the maps."""
        warnings = maps.draw(staging) if maps else []
        if path is not None:
            stage_layer(self._layer, path, staging, self._metadata_for(path))
        if path is not None and qml:
            style, refusals = style_beside(path, self._inputs, overwrite)
            warnings += refusals
            if style:
                with staging.file(style) as staged:
                    write_sealed(self._style, staged)
                self._style_paths.append(style)
        self._warn(warnings)

    def __len__(self) -> int:
        return len(self.polygons)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} features>"

    def _repr_html_(self) -> str:
        from kdeheat.maps.notebook import table_html

        show = self._thumbnail.html if self._thumbnail else table_html
        return show(self.properties, self.warnings)

    @property
    def __geo_interface__(self) -> dict[str, object]:
        features = [
            {"type": "Feature", "properties": properties, "geometry": polygon.__geo_interface__}
            for properties, polygon in zip(self.properties, self.polygons, strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

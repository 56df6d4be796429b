"""What the user asked for, checked before any work."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from kdeheat.errors import UsageError, not_supported, one_of
from kdeheat.estimate.edges import EDGES
from kdeheat.options.barriers import BarrierKeywords
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import Role

if TYPE_CHECKING:
    import pyproj

    from kdeheat.pipeline.barriers.shapes import Barriers

BARRIERS = Role.of("barriers", BarrierKeywords)


@dataclass(frozen=True)
class BarrierInput:
    source: object
    """A path, a GeoDataFrame or shapely geometries."""
    reading: ReadOptions

    @classmethod
    def parse(cls, keywords: Mapping[str, Any]) -> BarrierInput | None:
        """From all the keywords of a function."""
        if keywords.get("barriers") is None:
            for name, value in BARRIERS.own(keywords).items():
                if value is not None and value not in ((), []):
                    flag = BARRIERS.flag(name.replace("_", "-"))
                    raise UsageError(f"{flag} says how to read the barriers. Give --barriers FILE too.")
            return None
        if str(keywords.get("method")).strip().lower() == "geodesic":
            raise not_supported("--barriers with --method geodesic", "Use --method planar.")
        for name in ("lines", "areas"):
            if keywords.get(name):
                raise not_supported(f"--barriers with --{name}", f"Give points on the {name} instead.")
        return cls(keywords["barriers"], ReadOptions.parse(BARRIERS, **keywords))

    @staticmethod
    def edge(asked: str | None) -> str:
        """The correction to use. The others would need each cell's own share of the paths."""
        edge = one_of("--edge", asked or "diggle", EDGES)
        if edge not in ("diggle", "none"):
            raise not_supported(
                f"--edge {edge} with --barriers", "Use diggle, which is the default, or none."
            )
        return edge

    def read(self, default_crs: pyproj.CRS) -> Barriers:
        """They are in `default_crs` if nothing names their CRS and they are not plainly lon/lat."""
        from kdeheat.pipeline.barriers.shapes import Barriers
        from kdeheat.readers.shapes import read_shapes

        return Barriers.of(read_shapes(self.source, self.reading, "any", default_crs))

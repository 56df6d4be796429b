"""The coordinate systems in which some numbers would be near a known place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType

from kdeheat.errors import InputError
from kdeheat.geo.datums import is_modern
from kdeheat.geo.globe import GEOD
from kdeheat.geo.transform import LONLAT, to_lonlat
from kdeheat.points import Floats

_NEAR_KM = (15, 40, 100)  # within each of these, one distance is as good as another
_ALIKE_M = 3
_MARGIN_DEGREES = 0.5  # by which the area of use may miss the place


@dataclass
class SystemFit:
    code: str
    name: str
    distance_km: float  # from the place to the nearest point
    is_exchanged: bool  # x is the northing
    is_old: bool  # its datum is from before satellites
    first: tuple[float, float]  # where it puts the first point, in WGS 84
    alike: list[str] = field(default_factory=list)  # other codes that put it there too

    @property
    def doubt(self) -> tuple[int, bool, bool]:
        """The less, the likelier."""
        return int(np.searchsorted(_NEAR_KM, self.distance_km)), self.is_exchanged, self.is_old


def fitting_systems(x: Floats, y: Floats, lon: float, lat: float) -> list[SystemFit]:
    """Those for the region that put a point within 100 km, the likeliest first. Esri's are a last resort."""
    if not len(x):
        return []
    area = AreaOfInterest(
        lon - _MARGIN_DEGREES, lat - _MARGIN_DEGREES, lon + _MARGIN_DEGREES, lat + _MARGIN_DEGREES
    )
    fits: list[SystemFit] = []
    for authority in ("EPSG", "ESRI"):
        systems = [] if fits else _systems(query_crs_info(authority, PJType.PROJECTED_CRS, area))
        if authority == "EPSG" and np.abs([x, y]).max() <= 180:
            systems = [LONLAT]
        for fit in (fit for crs in systems for fit in _fits(crs, x, y, lon, lat)):
            twins = (each for each in fits if GEOD.inv(*each.first, *fit.first)[2] < _ALIKE_M)
            if twin := next(twins, None):
                twin.alike.append(fit.code)
            else:
                fits.append(fit)
    # Among equals, one that has been registered many times over is in wide use.
    return sorted(fits, key=lambda fit: (fit.doubt, -len(fit.alike)))


def _systems(infos: list[CRSInfo]) -> list[pyproj.CRS]:
    """In the order in which one stands for others that are like it."""
    systems = {int(info.code): pyproj.CRS(f"{info.auth_name}:{info.code}") for info in infos}

    def order(code: int) -> tuple[bool, ...]:
        """The web's Mercator; a country's own grid; the well-known zones of UTM; and the easting first."""
        is_utm = "UTM" in systems[code].name
        return code != 3857, is_utm, is_utm and code < 20_000, systems[code].axis_info[0].direction == "north"

    return [systems[code] for code in sorted(sorted(systems), key=order)]


def _fits(crs: pyproj.CRS, x: Floats, y: Floats, lon: float, lat: float) -> Iterator[SystemFit]:
    """At most one: the axes are exchanged only if that is clearly nearer."""
    fits = []
    for is_exchanged, (east, north) in ((False, (x, y)), (True, (y, x))):
        try:
            # To find a shift of datum is slow, so the projection alone must first come near.
            own = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(east, north)
            has_greenwich_degrees = crs.prime_meridian is not None and crs.prime_meridian.longitude == 0
            if has_greenwich_degrees and not _nearest_km(*own, lon, lat) <= _NEAR_KM[-1]:
                continue
            lons, lats = to_lonlat(east, north, crs)
        except (pyproj.exceptions.ProjError, InputError):
            continue
        if (distance_km := _nearest_km(lons, lats, lon, lat)) <= _NEAR_KM[-1]:
            first = lons[0], lats[0]
            fits.append(SystemFit(crs.srs, crs.name, distance_km, is_exchanged, not is_modern(crs), first))
    yield from sorted(fits, key=lambda fit: fit.doubt)[:1]


def _nearest_km(lons: Floats, lats: Floats, lon: float, lat: float) -> float:
    distances_m = GEOD.inv(lons, lats, np.full(np.shape(lons), lon), np.full(np.shape(lats), lat))[2]
    return float(np.nan_to_num(distances_m, nan=np.inf).min()) / 1000

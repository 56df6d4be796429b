"""What a GeoTIFF carries besides its cells and settings: its support and its barriers. See docs/format.md."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.support import Support, resampled
from kdeheat.surface import Surface

if TYPE_CHECKING:
    import shapely

ATTACHMENTS = "KDEHEAT_ATTACHMENTS"
"""A metadata domain of its own, so that a GIS does not show these long texts among the settings."""

_MOST_BYTES = 256 << 20


def attachment_tags(surface: Surface) -> dict[str, str]:
    """Empty if the surface has nothing to attach."""
    tags = {}
    if surface.support:
        tags["SUPPORT_SHAPE"] = json.dumps(surface.support.levels.shape)
        tags["SUPPORT"] = _packed(surface.support.levels.tobytes())
    if surface.barriers is not None:
        tags["BARRIERS"] = _packed(surface.barriers.wkb)
    return tags and tags | {"BOUNDS": json.dumps(surface.grid.bounds)}


def with_attachments(surface: Surface, tags: Mapping[str, str]) -> Surface:
    """Another program may have cropped or warped the raster, and copied its tags. They are then of no use."""
    if not tags:
        return surface
    grid = surface.grid
    try:
        if not np.allclose(json.loads(tags["BOUNDS"]), grid.bounds, rtol=0, atol=grid.res_x / 2):
            raise ValueError
        support = _support(surface, tags) if "SUPPORT" in tags else None
        barriers = _barriers(tags["BARRIERS"]) if "BARRIERS" in tags else None
    except (KeyError, TypeError, ValueError, zlib.error):
        warning = (
            "The raster was changed after kdeheat wrote it, so where it rests on little data, and any "
            "barriers, are no longer known. Make it again for the extent and the bands that you need."
        )
        return replace(surface, report=surface.report.extended(warnings=[warning]))
    return replace(surface, support=support, barriers=barriers)


def _support(surface: Surface, tags: Mapping[str, str]) -> Support:
    _, height, width = json.loads(tags["SUPPORT_SHAPE"])
    levels = np.frombuffer(_unpacked(tags["SUPPORT"]), np.uint8).reshape(surface.band_count, height, width)
    if not levels.size:
        raise ValueError
    return Support(resampled(surface.grid, width, height), levels)


def _barriers(text: str) -> shapely.Geometry:
    import shapely

    if (barriers := shapely.from_wkb(_unpacked(text), on_invalid="ignore")) is None:
        raise ValueError
    return barriers


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)

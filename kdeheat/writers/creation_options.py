"""Trying the user's creation options on a small raster, before any real work depends on them.

GDAL only warns of an option that it does not know, and some that it knows lose values or tags. A trial finds
all of these for whichever GDAL is installed, where a list would go out of date.
"""

from __future__ import annotations

import logging
import logging.handlers
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyproj
import rasterio

from kdeheat.errors import OutputError, UsageError
from kdeheat.grid import Grid
from kdeheat.statistics import Statistics
from kdeheat.surface import Surface
from kdeheat.writers.geotiff import GeoTiff
from kdeheat.writers.storage import Storage

_SIDE = 32


def check_creation_options(storage: Storage) -> None:
    if storage.cog and (storage.co.get("OVERVIEWS") == "NONE" or storage.co.get("OVERVIEW_COUNT") == "0"):
        raise UsageError("--cog writes overviews, and --co turns them off. Give only one.")
    if problem := _problem(storage):
        given = " ".join(f"--co {name}={value}" for name, value in storage.co.items())
        whose = "With --cog, the options are those of GDAL's COG" if storage.cog else "See GDAL's GTiff"
        raise UsageError(f"{given}: {problem}. {whose} driver.")


def _problem(storage: Storage) -> str | None:
    # Every digit in use, at every magnitude, so that any rounding shows.
    cells = np.geomspace(1e-30, 1e30, _SIDE**2).reshape(1, _SIDE, _SIDE).astype(storage.dtype)
    surface = Surface(Grid(500_000, 100_000, 10, 10, _SIDE, _SIDE, pyproj.CRS("EPSG:32631")), cells)
    statistics = Statistics()
    statistics.add(cells[0])
    logger = logging.getLogger("rasterio")
    log = logging.handlers.BufferingHandler(1000)
    log.setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory(prefix="kdeheat-") as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "trial.tif")
        logger.addHandler(log)
        try:
            with GeoTiff(path, surface, storage, {"TRIAL": "yes"}, threads=1) as tiff:
                tiff.write(0, 0, cells[0])
                tiff.finish([statistics])
            if log.buffer:  # GDAL's own words follow the name of its error and of the file
                return log.buffer[0].getMessage().split(" in ", 1)[-1].split(".tif: ")[-1].rstrip(".")
            with rasterio.open(path) as trial:
                if trial.transform != surface.transform or not trial.crs or "TRIAL" not in trial.tags():
                    return "that would lose or change the raster's place, CRS or tags"
                if not np.array_equal(trial.read(), cells):
                    return "that would change the values, so choose a lossless setting"
        except OSError as error:
            if error.errno:  # the disk's fault, not GDAL's answer
                raise OutputError(f"Cannot write in {folder}: {error.strerror}. Free some space.") from error
            return str(error)
        finally:
            logger.removeHandler(log)
        if len(list(path.parent.iterdir())) > 1:
            return "that would write a side file, and the GeoTIFF needs none"
    return None

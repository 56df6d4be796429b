from dataclasses import replace

import numpy as np
import pytest
import shapely

from kdeheat.grid import Grid
from kdeheat.support import Support, resampled
from kdeheat.surface import Surface
from kdeheat.writers.attachments import attachment_tags, with_attachments

GRID = Grid(1000.0, 5000.0, 10.0, 10.0, 30, 20, None)
BARE = Surface(GRID, np.zeros((2, 20, 30)), band_names=("a", "b"))
SUPPORT = Support.of(resampled(GRID, 3, 2), np.arange(12.0).reshape(2, 2, 3))
WALL = shapely.LineString([(1000, 4900), (1200.5, 4950)])
TAGS = attachment_tags(replace(BARE, support=SUPPORT, barriers=WALL))


def test_support_and_barriers_come_back():
    read = with_attachments(BARE, TAGS)
    assert (read.support.grid, read.barriers, read.warnings) == (SUPPORT.grid, WALL, [])
    assert np.array_equal(read.support.levels, SUPPORT.levels)


def test_a_plain_raster_has_none():
    assert attachment_tags(BARE) == {}
    assert with_attachments(BARE, {}) is BARE


@pytest.mark.parametrize(
    ("surface", "tags"),
    [
        (replace(BARE, grid=GRID.rows(range(5, 20))), TAGS),
        (replace(BARE, band_names=("a",)), TAGS),
        (BARE, TAGS | {"SUPPORT": "damaged"}),
        (BARE, TAGS | {"BARRIERS": TAGS["SUPPORT"]}),
    ],
)
def test_they_are_not_believed_of_a_raster_that_was_changed(surface, tags):
    read = with_attachments(surface, tags)
    assert read.support is read.barriers is None
    assert "changed after kdeheat wrote it" in read.warnings[0]

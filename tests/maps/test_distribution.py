"""Volume and natural classes, against plain sums and a search of every way to cut."""

import tracemalloc
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from kdeheat import UsageError, render
from kdeheat.maps.legend import legend_of
from tests.surfaces import hills, in_strips, raster_of, scale_of, write_raster


def test_volume_classes_hold_equal_shares_by_true_cell_area():
    values = hills(160, 80) * np.random.default_rng(0).uniform(0.9, 1.1, (160, 80))  # with no ties
    raster = raster_of(values, crs="EPSG:4326", corner=(0, 85), res=(0.5, 0.5), method="geodesic")
    areas = np.cos(np.radians(raster.grid.centres()[1]))[:, None] * (values > 0)
    scale = scale_of(raster, classify="volume")
    classes = scale.classes(values)
    weights = [(values * areas)[classes == i].sum() / (values * areas).sum() for i in (1, 2, 3, 4)]
    assert weights == pytest.approx([0.25] * 4, abs=0.002)  # the ellipsoid is not quite this sphere
    assert [share.weight for share in scale.shares] == pytest.approx([0.25] * 4, abs=0.002)
    top = areas[classes == 4].sum() / areas.sum()
    meaning = legend_of(scale, raster).entries[-1].meaning
    assert meaning == f"the top 25% of the density, on {top:.0%} of the coloured area"


@pytest.mark.parametrize("method", ["volume", "natural"])
@pytest.mark.parametrize("values", [hills() ** 6, hills() + 1e7 + np.arange(80), hills() * 1e-200])
def test_limits_do_not_depend_on_the_strips(method, values):
    whole = scale_of(raster_of(values), classify=method)
    assert len(whole.breaks) == 3
    assert scale_of(in_strips(raster_of(values), 7), classify=method).breaks == whole.breaks


@pytest.mark.parametrize("seed", range(12))
def test_natural_classes_have_the_least_variance_of_all(seed):
    random = np.random.default_rng(seed)
    values = random.lognormal(0, 1, 16).round(1) + 0.05 - seed % 3
    count = 2 + seed % 4

    def variance(breaks):
        classes = np.digitize(values, breaks)
        return sum(values[classes == i].var() * (classes == i).sum() for i in set(classes))

    scale = scale_of(raster_of([[*values, 0, 0, np.nan]]), classify="natural", palette=f"heat:{count}")
    assert variance(scale.breaks) == pytest.approx(
        min(map(variance, combinations(np.unique(values), count - 1)))
    )


@pytest.mark.parametrize("method", ["volume", "natural"])
@pytest.mark.parametrize(("values", "breaks"), [([0, 0], ()), ([0, 3, 3], ()), ([0, 1, 1, 9], (9,))])
def test_few_values_make_few_classes(method, values, breaks):
    assert scale_of(raster_of([values]), classify=method).breaks == breaks


def test_a_heap_in_one_cell_of_many_is_counted_in_bounded_memory():
    strip = hills(256, 4096) + 1
    heap = strip.copy()
    heap[5, 5] = 10 * strip.sum()
    raster = raster_of(strip)
    tall = replace(
        raster, grid=replace(raster.grid, height=2560), source=lambda _: iter([strip] * 9 + [heap])
    )
    tracemalloc.start()
    try:
        scale = scale_of(tall, classify="volume")
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
    assert scale.shares[-1].weight == pytest.approx(0.5, abs=0.01)
    assert legend_of(scale, tall).entries[-1].meaning.endswith("on under 0.01% of the coloured area")


def test_values_below_zero_have_no_volume():
    with pytest.raises(UsageError, match="Try natural"):
        scale_of(raster_of(hills() - 5), classify="volume")


def test_a_map_that_is_mostly_one_class_gets_a_note(tmp_path):
    assert "--classify volume" in write_raster(raster_of(hills() ** 3), tmp_path / "d.tif").notes[0]
    assert not render(tmp_path / "d.tif", tmp_path / "m.png", classify="log").summary()["notes"]
    assert not write_raster(raster_of(hills() ** 0.3), tmp_path / "d.tif").notes


@pytest.mark.parametrize("seed", range(8))
def test_rounded_limits_are_short_and_their_shares_true_and_near_even(seed):
    values = np.random.default_rng(seed).lognormal(4 * seed - 14, 0.1 + seed / 5, (150, 150))
    scale = scale_of(raster_of(values), classify="rounded", palette="heat:5")
    assert [float(f"{limit:.2g}") for limit in scale.breaks] == list(scale.breaks)
    held = np.bincount(np.digitize(values, scale.breaks).ravel(), values.ravel()) / values.sum()
    assert [share.weight for share in scale.shares] == pytest.approx(held, abs=0.002)
    assert held == pytest.approx([0.2] * 5, abs=0.085)


@pytest.mark.parametrize("height", [1000, 1234.5])
def test_round_limits_do_not_cut_through_a_plateau(height):
    is_flat = hills() > 30
    values = np.where(is_flat, height + np.random.default_rng(0).normal(0, 0.05, is_flat.shape), 30 * hills())
    classes = scale_of(raster_of(values), classify="rounded", palette="heat:5").classes(values)
    assert set(classes[is_flat]) == {classes.max()}
    assert classes.max() > 1

import numpy as np
import pytest
import shapely

import kdeheat
from kdeheat.pipeline import load, smoothing, store, strips
from tests.plain import EAST, NORTH, centres, error, local_points, plain_sum, town

CELL = {"bandwidth": 400, "res": 25}


@pytest.mark.parametrize(
    ("area_unit", "km2"),
    [(None, 1), ("m2", 1e-6), ("ha", 0.01), ("mi2", 2.589988110336), ("acre", 0.0040468564224)],
)
def test_density_and_probability_are_per_area_unit(area_unit, km2):
    points = town()
    density, probability = (
        kdeheat.density(points, values=values, area_unit=area_unit, **CELL)
        for values in ("density", "probability")
    )
    expected = km2 * plain_sum(*centres(density), points.x, points.y, points.weights, 400)
    assert error(density.values, expected) < 1e-9
    assert error(probability.values, expected / points.weights.sum()) < 1e-9


def test_counts_add_up_to_the_weight():
    raster = kdeheat.density(town(), values="count", **CELL)
    assert raster.values.sum() == pytest.approx(town().weights.sum(), rel=1e-5)
    assert raster.unit == "weight per cell"


def test_relative_runs_from_the_lowest_cell_to_the_highest():
    area = {"bounds": (EAST - 200, NORTH - 200, EAST + 300, NORTH + 300), **CELL}
    plain = kdeheat.density(town(), **area).values
    assert plain.min() > 0
    relative = kdeheat.density(town(), values="relative", **area).values
    np.testing.assert_allclose(relative, (plain - plain.min()) / np.ptp(plain), atol=1e-12)


def test_a_weight_of_three_is_three_copies():
    points = town()
    copies = kdeheat.Points(
        *(np.repeat(a, points.weights.astype(int)) for a in (points.x, points.y)), crs=points.crs
    )
    assert error(kdeheat.density(points, res=25).values, kdeheat.density(copies, res=25).values) < 1e-9


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"values": "probability"},
        {"adaptive": True},
        {"values": "relative", "bounds": (EAST - 200, NORTH - 200, EAST + 300, NORTH + 300)},
    ],
)
def test_the_bands_of_categories_add_up_to_the_whole(options):
    labels = np.resize(np.array(["10", "b", None, "9", "(none)"], object), 300)
    bands = kdeheat.density(town(categories=labels), res=25, **options)
    assert bands.band_names == ("9", "10", "(none)", "b", "((none))")
    assert error(bands.values.sum(axis=0), kdeheat.density(town(), res=25, **options).values) < 1e-9


def test_a_band_holds_its_own_points():
    points = town(categories=np.arange(300) % 2)
    raster = kdeheat.density(points, **CELL)
    odd = plain_sum(*centres(raster), points.x[1::2], points.y[1::2], points.weights[1::2], 400)
    assert error(raster.values[1], odd) < 1e-9


def test_too_many_categories_are_refused():
    with pytest.raises(kdeheat.UsageError, match="--where"):
        kdeheat.density(town(categories=np.arange(300) % 51))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "gaussian", "values": "relative"},
        {"adaptive": True},
        {"dst_crs": 4326, "values": "count"},
        {"dst_crs": 3035, "method": "geodesic"},
        {"boundary": shapely.Point(EAST, NORTH).buffer(1500), "edge": "linear"},
        {"boundary": shapely.Point(EAST, NORTH).buffer(1500), "edge": "diggle"},
    ],
)
def test_spilled_points_and_many_strips_give_the_same_raster(monkeypatch, options):
    points = town(2000, categories=np.arange(2000) % 2)
    whole = kdeheat.density(points, size=120, **options)
    monkeypatch.setattr(store, "MEMORY_BYTES", 10_000)
    monkeypatch.setattr(load, "_BATCH_POINTS", 301)
    monkeypatch.setattr(strips, "STRIP_CELLS", 4000)
    pieces = kdeheat.density(points, size=120, **options)
    assert pieces.recipe.bandwidth_m == pytest.approx(whole.recipe.bandwidth_m, rel=1e-11)
    np.testing.assert_allclose(pieces.values, whole.values, atol=1e-9 * np.nanmax(whole.values))


def test_threads_change_no_bit_of_a_large_job():
    points = town(300_000)
    one, three = (kdeheat.density(points, size=300, threads=threads).values for threads in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("options", [{"adaptive": True}, {"bandwidth": "cv"}])
def test_what_needs_all_the_points_refuses_too_many(monkeypatch, options):
    monkeypatch.setattr(smoothing, "WHOLE_POINTS", 100)
    with pytest.raises(kdeheat.InputError, match="at most 100"):
        kdeheat.density(town(), **options)


def test_progress_is_told_of_each_stage():
    told = []
    kdeheat.density(town(), size=50, progress=lambda stage, done: told.append((stage, done)))
    assert [stage for stage, done in told if done == 1] == ["Reading", "Projecting", "Bandwidth", "Computing"]


@pytest.mark.parametrize(("weights", "told"), [([0, 0], "Every weight is 0"), ([1e308, 1e308], "Rescale")])
def test_unusable_weights_are_refused(weights, told):
    with pytest.raises(kdeheat.InputError, match=told), np.errstate(over="ignore"):
        kdeheat.density(local_points([0, 1], [0, 1], weights))

"""kdeheat map and heatmap: the choices, and that the cells are still those of the plain sum."""

import math
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from PIL import Image

import kdeheat
from kdeheat.pipeline.framing import sample
from tests.maps.figure.drawing import texts_in
from tests.plain import EAST, NORTH, UTM, centres, error, local_points, lonlat, plain_sum, town


def with_strays():
    """The town in lon/lat, with a point that UTM cannot show, one far off, and one just beyond its edge."""
    points = town()
    lon, lat = lonlat(np.append(points.x, EAST + 6000), np.append(points.y, NORTH), UTM)
    return kdeheat.Points([*lon, 105, -74], [*lat, 0, 40], [*points.weights, 1, 2, 3])


def test_strays_stretch_neither_the_frame_nor_the_crs_nor_the_bandwidth():
    alone, strayed = (kdeheat.heatmap(points, size=20).summary() for points in (town(), with_strays()))
    assert (strayed["crs"], strayed["method"], strayed["bandwidth_m"]) == (
        UTM,
        "planar",
        alone["bandwidth_m"],
    )
    assert strayed["bounds"] == pytest.approx(alone["bounds"], abs=250)
    assert (alone["outside_frame"], strayed["points"]) == (0, 303)
    assert strayed["outside_frame"] == pytest.approx(6 / (town().weights.sum() + 6))
    scott = [kdeheat.heatmap(each, bandwidth="scott", size=20).recipe for each in (town(), with_strays())]
    assert (scott[1].bandwidth_rule, scott[1].bandwidth_m) == ("scott", pytest.approx(scott[0].bandwidth_m))


def test_points_outside_the_frame_still_count_in_the_cells_that_they_reach():
    box = EAST, NORTH, EAST + 1200, NORTH + 1000
    raster = kdeheat.heatmap(with_strays(), bounds=box, dst_crs=UTM, res=50)
    points = town()
    expected = plain_sum(*centres(raster), points.x, points.y, points.weights, raster.recipe.bandwidth_m)
    assert (raster.bounds, error(raster.values, expected) < 1e-6) == (box, True)
    inside = points.weights[shapely.contains_xy(shapely.box(*box), points.x, points.y)].sum()
    assert raster.recipe.outside_frame == pytest.approx(1 - inside / (points.weights.sum() + 6))


def test_the_bandwidth_is_esris_with_the_effective_count_whatever_the_weights_add_up_to():
    rng = np.random.default_rng(1)
    (x, y), weights = rng.uniform(0, 5000, (2, 401)), rng.integers(1, 9, 401)
    distances = np.hypot(x - np.average(x, weights=weights), y - np.average(y, weights=weights))
    standard = math.sqrt(np.average(distances**2, weights=weights))
    spread = min(standard, np.median(np.repeat(distances, weights)) / math.sqrt(math.log(2)))
    expected = float(f"{0.9 * spread * (weights.sum() ** 2 / (weights @ weights)) ** -0.2:.2g}")

    def chosen(scale, **options):
        return kdeheat.heatmap(local_points(x, y, scale * weights), size=8, **options).recipe.bandwidth_m

    assert (chosen(1), chosen(1e6), chosen(1, bandwidth="0.5x")) == (expected, expected, expected / 2)
    assert chosen(1, kernel="gaussian") == pytest.approx(expected / math.sqrt(8), rel=0.04)


@pytest.mark.parametrize(
    ("x", "y", "most"),
    [
        pytest.param([0, 1000], [0, 0], 1 / 8, id="two points"),
        pytest.param(np.linspace(0, 9000, 500), np.zeros(500), 1 / 8, id="a strip"),
        pytest.param(
            np.r_[0:900:9, 90_000:90_900:9], np.tile([0, 400, 800, 200], 50), 1 / 30, id="two towns"
        ),
    ],
)
def test_awkward_shapes_get_a_frame_with_room_and_neither_specks_nor_a_blob(x, y, most):
    raster = kdeheat.heatmap(local_points(x, y), dry_run=True)
    west, south, east, north = raster.bounds
    assert 1 / 40 <= raster.recipe.bandwidth_m / (east - west) <= most
    assert (north - south) / (east - west) > 0.39
    assert raster.recipe.outside_frame == 0


def test_a_sample_by_weight_gives_the_same_choices_as_all_the_points(monkeypatch):
    points = town(4000)
    x, y = np.append(points.x, [EAST + 9000, EAST + 80_000]), np.append(points.y, [NORTH, NORTH])
    heavy = kdeheat.Points(x, y, np.append(points.weights, [3000, 1]), UTM)
    whole = kdeheat.heatmap(heavy, dry_run=True)
    monkeypatch.setattr(sample, "SAMPLED", 1000)
    sampled = kdeheat.heatmap(heavy, dry_run=True)
    assert sampled.recipe.bandwidth_m == pytest.approx(whole.recipe.bandwidth_m, rel=0.15)
    assert sampled.bounds[2] == pytest.approx(whole.bounds[2], abs=300)
    assert sampled.bounds[2] > EAST + 9000
    assert 1 / heavy.weights.sum() <= sampled.recipe.outside_frame + 1e-12 < 0.01


def test_a_boundary_is_the_frame_unless_it_is_far_larger_than_the_data():
    def width(reach):
        area = geopandas.GeoSeries([shapely.Point(EAST + 700, NORTH + 700).buffer(reach)], crs=UTM)
        west, _, east, _ = kdeheat.heatmap(town(), boundary=area, dry_run=True).bounds
        return east - west

    assert (width(3000) == pytest.approx(6000, rel=0.03), width(50_000) < 6000) == (True, True)


def test_polygons_are_shown_whole_and_keep_their_counts():
    squares = [shapely.box(EAST + x, NORTH, EAST + x + 1000, NORTH + 3000) for x in (0, 1000, 2000)]
    areas = geopandas.GeoDataFrame({"people": [10, 50, 30]}, geometry=squares, crs=UTM)
    raster = kdeheat.heatmap(areas, areas=True, weight="people", values="count", size=60)
    assert (raster.values.sum(), raster.recipe.outside_frame) == (pytest.approx(90, rel=2e-3), 0)


def test_each_output_is_written_by_its_ending_and_the_command_repeats_the_map_even_as_grid(run, shops):
    names = ["m.svg", "m.png", "m.html", "m.tif"]
    summary = run("map", *shops, "--size", 40, *(f"--out={name}" for name in names), "--json").json
    assert set(summary["outputs"]) == {*names, "m.qml"}
    with Image.open("m.png") as figure:
        assert figure.width > 1000
    assert sum(" to " in text for text in texts_in("m.svg")) == 5
    command = summary["command"]
    assert {"--bounds", "--dst-crs", "--bandwidth", "rounded", "heat:5"} <= set(command)
    run("grid", *(word for word in command[1:] if word not in ("--out", *names)), "--out", "g.tif")
    assert np.array_equal(kdeheat.read_raster("g.tif").values, kdeheat.read_raster("m.tif").values)


def test_a_figure_alone_leaves_no_other_file_and_says_what_it_leaves_out(run):
    points = with_strays()
    np.savetxt("p.csv", np.transpose([points.x, points.y]), delimiter=",", header="lon,lat", comments="")
    (warning,) = run("map", "p.csv", "--size", 40, "--out", "m.svg", "--json").json["warnings"]
    assert ("far from the rest" in warning, "--drop-strays" in warning) == (True, False)
    assert {path.name for path in Path().iterdir()} == {"p.csv", "m.svg"}
    assert "outside the frame" in " ".join(texts_in("m.svg"))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, {"classify": "rounded", "palette": "heat:5"}),
        ({"palette": "blues"}, {"classify": "rounded", "palette": "blues:5"}),
        ({"palette": "white,red", "classify": "log"}, {"classify": "log", "palette": "white,red"}),
        ({"breaks": [1, 2]}, {"breaks": (1, 2), "palette": "heat"}),
        ({"max": 9}, {"max": 9, "palette": "heat:5"}),
    ],
)
def test_a_colour_option_overrules_only_its_own_choice(options, kept):
    assert kdeheat.heatmap(town(), size=8, **options).colouring.given() == kept


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to write"),
        (["-o", "m.jpg"], ".png, .pdf"),
        (["-o", "a.tif", "-o", "b.tif"], "same GeoTIFF"),
        (["-o", "m.png", "--cog"], "for a GeoTIFF"),
        (["-o", "m.tif", "--width", "85mm"], "for a figure"),
    ],
)
def test_bad_outputs_are_refused_before_the_work(run, arguments, message):
    assert message in run("map", "none.csv", *arguments, status=2).stderr


def test_points_at_one_place_need_a_bandwidth():
    heap = local_points([5, 5], [7, 7])
    with pytest.raises(kdeheat.InputError, match="one place"):
        kdeheat.heatmap(heap)
    assert kdeheat.heatmap(heap, bandwidth=100, values="count", size=50).values.sum() == pytest.approx(
        2, rel=1e-3
    )


def test_of_very_many_categories_the_largest_are_drawn(run, samples):
    summary = run("map", samples / "pois.csv", "--by", "category", "-o", "m.png", "--dry-run", "--json").json
    assert [band["name"] for band in summary["bands"]][::8] == ["restaurant", "(other)"]
    assert "--top 8" in " ".join(summary["command"])


def test_a_map_of_no_rows_has_nothing_outside_its_frame(samples):
    extent = {"bbox": (24.9, 60.1, 25.0, 60.2), "bandwidth": 500, "size": 10}
    raster = kdeheat.heatmap(samples / "pois.csv", where="category=none", allow_empty=True, **extent)
    assert raster.summary()["outside_frame"] == 0

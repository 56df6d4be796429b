import numpy as np
import pytest
import rasterio

from tests.surfaces import contents, hills, painted, pixels_in, raster_of


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--dtype", "float64"],
        ["--cog"],
        ["--classify", "quantile"],
        ["--palette", "magma", "--max", "2000"],
    ],
)
def test_with_no_options_it_gives_the_pixels_that_grid_did(run, samples, options):
    run("grid", samples / "pois.csv", "--out", "d.tif", "--size", 200, *options)
    run("render", "d.tif", "--out", "again.png")
    assert np.array_equal(pixels_in("again.png"), pixels_in("d.png"))
    assert len(np.unique(pixels_in("d.png").reshape(-1, 4), axis=0)) == 5


def test_any_colour_option_starts_afresh_and_the_raster_is_untouched(run, tmp_path):
    raster_of(hills()).write("d.tif", palette="magma", max=1000)
    before = contents(tmp_path)
    result = run("render", "d.tif", "--out", "map.png", "--breaks", "10,50,200", "--json")
    assert np.array_equal(pixels_in("map.png"), painted(hills(), [10, 50, 200]))
    assert result.json["classes"][1] == {
        "from": 10,
        "to": 50,
        "color": "#30e3ca",
        "label": "10 to 50",
    }
    assert (result.json["outputs"], result.json["unit"]) == (["map.png"], "points per km²")
    assert contents(tmp_path).items() > before.items()


def test_it_can_restyle_the_raster_for_qgis(run, tmp_path):
    raster_of(hills()).write("d.tif")
    result = run("render", "d.tif", "--qml", "d.qml", "--palette", "red,blue", "--max", 100)
    assert 'color="#0000ff"' in (tmp_path / "d.qml").read_text("utf-8")
    assert "#ff0000  0 to 50\n" in result.stderr
    assert "reach 300 per km²" in result.stderr
    assert result.stdout == ""


def test_a_band_is_chosen_by_name_or_number_and_keeps_the_shared_scale(run):
    raster_of([hills() / 2, hills()], names=["cafe", "pub"]).write("d.tif")
    for band in ("cafe", 1):
        run("render", "d.tif", "--band", band, "--out", "one.png")
        assert np.array_equal(pixels_in("one.png"), pixels_in("d_cafe.png"))
    assert run("render", "d.tif", "-o", "all.png", "--json").json["outputs"] == [
        "all_cafe.png",
        "all_pub.png",
    ]
    assert "cafe, pub" in run("render", "d.tif", "--band", "bar", "--out", "one.png", status=1).stderr


def test_the_bands_of_another_tools_raster_are_coloured_each_on_its_own(run):
    profile = {
        "width": 80,
        "height": 60,
        "count": 2,
        "dtype": "int16",
        "transform": rasterio.Affine.scale(2, -2),
    }
    with rasterio.open("other.tif", "w", **profile) as dataset:
        dataset.write(np.array([hills(), hills() * 50]).astype("int16"))
    assert "--band" in run("render", "other.tif", "--out", "map.png", status=2).stderr
    run("render", "other.tif", "--band", 1, "--out", "map.png", "--figure", "figure.png")
    assert np.array_equal(pixels_in("map.png"), painted(hills().astype("int16"), [120, 210, 270]))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["d.tif"], 2, "nothing to write"),
        (["d.tif", "--out", "map.pdf"], 2, "use --figure"),
        (["d.tif", "--out", "d.png", "--no-clobber"], 1, "exists"),
        (["d.png", "--out", "d.png", "--band", "1"], 2, "is an input"),
        (["d.qml", "--out", "map.png"], 1, "not a raster"),
    ],
)
def test_mistakes_get_a_short_message_and_change_nothing(run, tmp_path, arguments, status, message):
    raster_of(hills()).write("d.tif")
    before = contents(tmp_path)
    assert message in run("render", *arguments, status=status).stderr
    assert contents(tmp_path) == before

import numpy as np
import pytest
from pyproj import CRS

import kdeheat
from kdeheat.geo import datums
from kdeheat.geo.datums import ballpark_warnings
from kdeheat.geo.transform import transform

WGS84 = CRS(4326)
TWD67_SHIFTED = "+proj=tmerc +lon_0=121 +k=0.9999 +x_0=250000 +ellps=aust_SA +towgs84=-752,-358,-179"


def ballpark_warning(source, target, lon, lat):
    return "".join(ballpark_warnings(*transform(lon, lat, WGS84, source), source, target)) or None


@pytest.mark.parametrize(
    ("crs", "other", "lon", "lat"),
    [(3828, 4326, 121.5, 25), (3828, 32651, 121.5, 25), (4610, 4326, 116, 40), (4267, 32633, 15, 50)],
)
def test_a_missing_shift_is_told_in_both_directions(crs, other, lon, lat):
    for source, target in ((crs, other), (other, crs)):
        warning = ballpark_warning(CRS(source), CRS(target), [lon], [lat])
        assert "no datum shift" in warning
        assert "+towgs84" in warning


@pytest.mark.parametrize(
    ("crs", "lon", "lat"), [(27700, -1, 52), (4267, -100, 40), (5513, 15, 50), (TWD67_SHIFTED, 121.5, 25)]
)
def test_a_known_shift_is_no_cause_for_alarm(crs, lon, lat):
    assert ballpark_warning(CRS(crs), WGS84, [lon], [lat]) is None


def test_a_direct_conversion_between_two_maps_counts_as_a_shift():
    assert ballpark_warning(CRS(3828), CRS(3826), [121.5], [25]) is None


def test_one_place_beyond_the_area_of_a_shift_is_found():
    lon, lat = np.full(500, -1.0), np.full(500, 52.0)
    lon[7], lat[7] = 20, 40
    assert "some of the data" in ballpark_warning(CRS(27700), WGS84, lon, lat)


@pytest.mark.parametrize(
    ("source", "target"),
    [(3828, 3821), *((crs, 4326) for crs in (32633, 3857, 3035, 4269, 4283, 4490, 6668, "ESRI:53009"))],
)
def test_equal_and_modern_datums_need_no_conversion_to_tell(monkeypatch, source, target):
    monkeypatch.delattr(datums, "transform")
    assert ballpark_warning(CRS(source), CRS(target), [121.5], [25]) is None


def test_every_result_that_rests_on_a_guessed_shift_says_so_once(tmp_path):
    old = kdeheat.Points([306_137, 306_238], [2_769_858, 2_769_958], crs=3828)
    gps = kdeheat.Points(*transform(old.x, old.y, old.crs, WGS84))
    options = {"bandwidth": 200}
    kdeheat.density(old, res=20, out=tmp_path / "old.tif", **options)
    results = [
        kdeheat.density(old, res=20, **options),
        kdeheat.density(old, res=20, dst_crs=32651, **options),
        kdeheat.density(gps, res=20, dst_crs=3828, **options),
        kdeheat.evaluate(gps, old, **options),
        kdeheat.evaluate(old, gps, **options),
        kdeheat.hotspots(tmp_path / "old.tif"),
        kdeheat.contours(kdeheat.density(old, res=20, **options)),
    ]
    assert [sum("no datum shift" in each for each in result.warnings) for result in results] == [1] * 7
    assert kdeheat.density(gps, res=20, **options).warnings == []


def test_so_does_a_second_file_on_another_datum(tmp_path):
    for name, crs, place in [("gps", 4326, "121.5 25"), ("old", 3828, "306137 2769858")]:
        (tmp_path / f"{name}.csv").write_text(f"geometry\nSRID={crs};POINT({place})\n")
    points = kdeheat.read_points([tmp_path / "gps.csv", tmp_path / "old.csv"])
    assert ["no datum shift" in warning for warning in points.report.warnings] == [True]

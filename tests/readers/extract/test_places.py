"""Failed geocodes, scaled degrees, SRIDs and the size of shapes."""

import numpy as np
import pyproj
import pytest
import shapely

from kdeheat import InputError, UsageError

LEEDS = "".join(f"{430_000 + 70 * i},{433_000 + 50 * (i % 5)}\n" for i in range(10))


@pytest.mark.parametrize("zeros", [1, 10, 5000])
@pytest.mark.parametrize("zero", ["0,0", "0.0,-7.081154551613622e-10"])
@pytest.mark.usefixtures("small_parts")
def test_origin_far_from_the_rest_is_a_failed_geocode(zeros, zero, read):
    points = read("x,y\n" + f"{zero}\n" * zeros + LEEDS, src_crs=27700)
    assert (len(points), points.report.skipped) == (10, {"coordinates 0,0": zeros})


def test_origin_in_the_next_town_is_a_failed_geocode(read):
    rows = "".join(f"{-8000 + 90 * i},{-35_000 + 70 * i}\n" for i in range(20))
    assert read(f"x,y\n0,0\n{rows}", src_crs=6677).report.skipped == {"coordinates 0,0": 1}


@pytest.mark.usefixtures("small_parts")
def test_origin_of_a_local_grid_is_a_place(read):
    rows = "".join(f"{10 * i},{10 * j}\n" for i in range(60) for j in range(60))
    assert len(read(f"x,y\n{rows}", src_crs=3857)) == 3600


@pytest.mark.parametrize(
    ("content", "scale"),
    [
        ("latitudeE7,longitudeE7\n501234567,-101234560\n", None),
        ("lat_e6,lng_e6\n50123456.7,-10123456\n", None),
        ("latitudeE7,longitudeE7\n50.1234567,-10.123456\n", None),
        ("lat,lon\n5012345.67,-1012345.6\n", 1e-5),
        ("wkt\nPOINT(-101234560 501234567)\n", 1e-7),
        ("lat,lon\n180444444.12,-36444441.6\n", 1 / 3_600_000),
    ],
)
def test_scaled_degrees(content, scale, read):
    points = read(content, xy_scale=scale)
    assert (points.x[0], points.y[0]) == pytest.approx((-10.123456, 50.1234567), abs=1e-9)


@pytest.mark.parametrize("scale", [0, -1, float("nan"), "1e-7"])
def test_scale_is_a_positive_number(scale, read):
    with pytest.raises(UsageError, match="--xy-scale"):
        read("lon,lat\n1,2\n", xy_scale=scale)


@pytest.mark.parametrize("content", [f"x,y\n{LEEDS}", f"geom\n{shapely.Point(430_000, 433_000).wkb_hex}\n"])
def test_values_that_are_not_degrees_are_shown_and_no_crs_is_guessed(content, read):
    with pytest.raises(InputError, match=r"430000, 433000.*--src-crs.*--xy-scale") as error:
        read(content)
    assert "EPSG:" not in str(error.value)


@pytest.mark.parametrize("first", [4326, 3857])
@pytest.mark.parametrize("spelling", ["text", "little-endian", "big-endian"])
@pytest.mark.usefixtures("small_parts")
def test_each_row_has_its_own_srid(first, spelling, read):
    def cell(code):
        point = shapely.Point(pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(12, 50))
        if spelling == "text":
            return f"SRID={code};{point.wkt}\n"
        order = int(spelling == "little-endian")
        return shapely.to_wkb(shapely.set_srid(point, code), True, byte_order=order, include_srid=True) + "\n"

    points = read(
        "id,geom\n" + f"1,{cell(first)}" * 1000 + "".join(f"1,{cell(c)}" for c in (32633, 4326, 3035))
    )
    np.testing.assert_allclose(np.column_stack([points.x, points.y]), [[12, 50]] * 1003, atol=1e-7)
    assert "different SRIDs" in points.report.notes[-1]


def test_unknown_srid_is_skipped(read):
    points = read("id,geom\n1,SRID=4326;POINT(12 50)\n2,SRID=987654;POINT(12 50)\n")
    assert points.report.skipped == {"unknown SRID": 1}


@pytest.mark.parametrize(
    ("shapes", "crs", "size_m", "are_lines"),
    [
        ([f"LINESTRING(10 50, 10 {50 + d})" for d in (0.01, 0.02, 0.09)], None, 2224, True),
        (["LINESTRING(10 60, 10.02 60)"], None, 1112, True),
        ([shapely.box(5e5, 5e6, 500_300, 5_000_400).wkt], 32632, 500, False),
        ([shapely.box(1e6, 2e5, 1_000_300, 200_400).wkt], 2263, 152.4, False),
    ],
)
def test_report_gives_the_median_size_of_shapes(shapes, crs, size_m, are_lines, read):
    rows = [*shapes, shapely.from_wkt(shapes[0]).centroid.wkt]
    report = read("id;wkt\n" + "".join(f"1;{row}\n" for row in rows), src_crs=crs).report
    assert (report.shapes, report.shapes_are_lines) == (len(shapes), are_lines)
    assert report.shape_size_m == pytest.approx(size_m, rel=0.005)

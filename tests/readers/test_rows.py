"""What becomes of each row, and what is said about it."""

import numpy as np
import pytest

from kdeheat import InputError, read_points
from kdeheat.readers.api import read_column, read_rows


def table(x, y):
    return "lon,lat\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True))


def test_skipped_rows_are_counted_by_reason(data):
    path = data / "inputs" / "gaps.csv"
    assert read_points(path).report.skipped == {
        "no coordinates": 3,
        "coordinates 0,0": 1,
        "coordinates out of range": 1,
        "no weight": 1,
    }
    with pytest.raises(InputError, match=r"--strict.*lines 42, 44, 47"):
        read_points(path, strict=True)


def test_infinity_and_nan_are_not_values(read):
    points = read("lon,lat,weight\n1,2,0\ninf,2,1\n1,NaN,1\n1,2,-inf\n1,2,nan\n1e308,1e308,1\n1,2,1")
    assert points.weights.tolist() == [0, 1]
    assert sum(points.report.skipped.values()) == 5


def test_origin_is_a_place_in_a_projected_crs(read):
    assert len(read("x,y\n0,0\n500,500", src_crs=3857)) == 2


def test_longitudes_to_360(read):
    assert read(table([359.5, 0.5, 180, 361], [1, 1, 1, 1])).x.tolist() == [-0.5, 0.5, 180]


def test_a_few_impossible_rows_do_not_swap_a_file(read):
    points = read(table([13.5] * 40, [134.5] * 3 + [52.5] * 37))
    assert set(points.x) == {13.5}
    assert points.report.skipped == {"coordinates out of range": 3}


@pytest.mark.parametrize(
    "lon", [np.linspace(-179, 179, 3000), np.linspace(-70, -92, 3000), np.linspace(60, 140, 3000)]
)
@pytest.mark.usefixtures("small_parts")
def test_swap_is_found_wherever_its_proof_lies(lon, read):
    points = read(table(np.full(3000, 40.5), lon))
    np.testing.assert_array_equal(points.x, lon)
    assert "Swapped" in points.report.warnings[0]
    assert points.report.coordinate_columns == ("lat", "lon")


@pytest.mark.parametrize("centre", [13, 180])
@pytest.mark.usefixtures("small_parts")
def test_stray_point_is_kept_and_named(centre, read):
    x, y = np.random.default_rng(0).normal([centre, 52], 0.05, (3000, 2)).T
    x = (x + 180) % 360 - 180
    assert read(table(x, y)).report.warnings == ()
    x[2500] = 100
    points = read(table(x, y))
    assert len(points) == 3000
    assert "line 2502" in points.report.warnings[0]
    assert "--bbox" in points.report.warnings[0]


SHOPS = "lon,lat,kind,year,r\n1,1,cafe,2020,50\n2,1, bar ,2020.0,60\n,,pub,2021,\n4,1,,2021,0\n"


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("kind=bar", [2]),
        (["kind=bar", "KIND=cafe"], [1, 2]),
        (["kind=bar", "year=2020"], [2]),
        ({"year": 2020}, [1, 2]),
        ({"kind": ["cafe", None]}, [1, 4]),
        ("lon=4", [4]),
    ],
)
def test_where_filters_before_rows_are_judged(where, kept, read):
    assert read(SHOPS, where=where, strict=True).x.tolist() == kept


def test_where_that_matches_nothing_shows_the_values(read):
    with pytest.raises(InputError, match="cafe, bar, pub"):
        read(SHOPS, where="kind=Cafe")


def test_categories_and_bandwidths(read):
    assert read(SHOPS, by="kind").categories.names == ("cafe", "bar", "")
    assert read(SHOPS, bandwidth_field="r", where="year=2020").bandwidths_m.tolist() == [50, 60]
    with pytest.raises(InputError, match="no usable bandwidth on line 5"):
        read(SHOPS, bandwidth_field="r")


def test_rows_keep_every_cell_as_it_was(write):
    rows = read_rows(write("id;lon;lat;id\n007;1,50;2;x\n;;;\nNA;;;y\n\n009;3;4\n"))
    assert [column.to_pylist() for column in rows.table.columns] == [
        ["007", "NA", "009"],
        ["1,50", "", "3"],
        ["2", "", "4"],
        ["x", "y", ""],
    ]
    assert (rows.index.tolist(), rows.points.x.tolist(), rows.decimal) == ([0, 2], [1.5, 3], ",")
    assert len(read_rows(write("id,lon,lat\n1,,")).points) == 0


@pytest.mark.parametrize(
    "content",
    [
        "price\n1.5\n\n1200\n",
        "price\n1,5\n1200\n",
        'price\n1.5\n"1,200.00"\n',
        "Prices\nname;price\na;1,5\nb;\nc;1.200\n",
        "name,price\na,$1.50\nb,ask\nc,1200\n",
    ],
)
def test_column_needs_no_coordinates(content, write):
    assert read_column(write(content), "price").values.tolist() == [1.5, 1200]


def test_column_with_weights_rows_and_errors(write):
    path = write("name,v,weight\na,1,2\nb,,1\nc,3,4\n")
    column = read_column(path, 2, keep_rows=True)
    assert (column.name, column.weights.tolist(), column.index.tolist()) == ("v", [2, 4], [0, 2])
    assert column.table["name"].to_pylist() == ["a", "b", "c"]
    assert read_column(path, "weight").weights.tolist() == [1, 1, 1]
    assert read_column(write("1.5\n2.5\n", "bare.txt"), 1).values.tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match="not numeric"):
        read_column(path, "name")

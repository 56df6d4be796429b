"""What becomes of each row, and what is said about it."""

import numpy as np
import pytest

from kdeheat import InputError, read_points
from kdeheat.readers.rows import read_column, read_rows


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


@pytest.mark.parametrize("every", [50, 20, 6])
@pytest.mark.usefixtures("small_parts")
def test_many_strays_are_counted(every, read):
    x, y = np.random.default_rng(0).normal([-87.6, 41.8], 0.05, (3000, 2)).T
    x[3::every] *= -1
    (warning,) = read(table(x, y)).report.warnings
    assert warning.startswith(f"{3000 // every} points of")
    assert f"lines 5, {5 + every}, {5 + 2 * every}," in warning


def test_more_strays_than_are_kept_track_of(read):
    x, y = np.random.default_rng(0).normal([13, 52], 0.05, (3000, 2)).T
    x[-400:] += 50
    assert read(table(x, y)).report.warnings[0].startswith("At least 100 points")


def test_suburbs_and_a_second_city_are_not_strays(read):
    random = np.random.default_rng(0)
    x, y = random.laplace([13, 52], 0.05, (3000, 2)).T
    assert read(table(x, y)).report.warnings == ()
    assert read(table(x + 9 * (random.random(3000) < 0.4), y)).report.warnings == ()


@pytest.mark.parametrize(
    "content",
    ["lon,lat,weight\n1,2,175\n1,2,2,366\n", "lon,lat,weight,note\n1,2,175,a, b\n1,2,2,366,c\n1,2,,\n"],
)
def test_weight_cut_by_a_bare_comma_is_not_used(content, read):
    points = read(content)
    assert (points.weights.tolist(), points.report.skipped["too many cells"]) == ([175], 1)


def test_thousands_among_whole_numbers_follow_the_spreadsheet(read):
    points = read("lat;lon;weight\n" + "52.4938;13.4066;999\n" * 400 + "52.4938;13.4066;1.000\n")
    assert points.weights[-1] == 1000
    assert 'Read "1.000"' in points.report.warnings[0]
    assert read("lat;lon;weight\n52.49;13.40;2\n52.49;13.40;2.5\n52.49;13.40;2.125").weights[-1] == 2.125


def test_fractions_that_look_like_thousands_get_a_warning(read):
    rows = "".join(f"13.4066\t52.4938\t{weight}\n" for weight in ("175", "2.366", "2.559", "3.776"))
    assert '"2.366"' in read(f"lon\tlat\tweight\n{rows}").report.warnings[0]
    assert read(f"lon\tlat\tweight\n{rows}13.4\t52.5\t0.5\n").report.warnings == ()


def test_percentages_are_shares(read):
    assert read("lon;lat;weight\n1;2;25%\n1;2;12,5 %").weights.tolist() == [0.25, 0.125]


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


def test_where_names_an_alternative_that_no_row_has(read):
    assert read(SHOPS, where=["kind=cafe", "kind=Bar"]).report.warnings == (
        "No row has kind=Bar. Check that --where.",
    )


def test_categories_and_bandwidths(read):
    assert read(SHOPS, by="kind").categories.names == ("cafe", "bar", "")
    assert read(SHOPS, bandwidth_field="r", where="year=2020").bandwidths_m.tolist() == [50, 60]
    with pytest.raises(InputError, match="no usable bandwidth on line 5"):
        read(SHOPS, bandwidth_field="r")


def test_rows_keep_every_cell_as_it_was(write):
    rows = read_rows(write("id;lon;lat;id\n007;1,50;2;x\n;;;\nNA;;;y\n\n009;3;4\n"))
    assert [column.to_pylist() for column in rows.table.columns] == [
        ["007", "", "NA", "009"],
        ["1,50", "", "", "3"],
        ["2", "", "", "4"],
        ["x", "", "y", ""],
    ]
    assert (rows.index.tolist(), rows.points.x.tolist(), rows.decimal) == ([0, 3], [1.5, 3], ",")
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

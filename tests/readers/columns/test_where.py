"""Comparisons of text, numbers and dates in --where."""

import operator
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from kdeheat import InputError, UsageError, read_points

SIGNS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


@pytest.fixture
def kept(read):
    """The positions of the cells that are kept."""

    def positions(cells, where, **keywords):
        content = "lon;lat;v\n" + "".join(f"{i};50;{cell}\n" for i, cell in enumerate(cells))
        return read(content, where=where, **keywords).x.astype(int).tolist()

    return positions


@pytest.mark.parametrize("sign", SIGNS)
def test_numbers_are_compared_as_numbers(sign, kept):
    values = [-3, 9, 10, 10.5, 100]
    expected = [i for i, value in enumerate(values) if getattr(operator, SIGNS[sign])(value, 10)]
    assert kept(values, f"v{sign}10") == expected
    assert kept([str(value).replace(".", ",") for value in values], f"v {sign} 10") == expected


@pytest.mark.parametrize("sign", SIGNS)
@pytest.mark.parametrize(
    "codes", ["%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M", "unix", None]
)
def test_a_date_means_the_whole_day(sign, codes):
    times = pd.date_range("2021-08-01", "2021-08-15", freq="4h").as_unit("s")
    cells = times.astype("int64") if codes == "unix" else times.strftime(codes) if codes else times
    frame = pd.DataFrame({"lon": np.arange(len(times)), "lat": 50, "date": cells})
    expected = getattr(operator, SIGNS[sign])(times.normalize(), datetime(2021, 8, 8))
    assert read_points(frame, where=f"date{sign}2021-08-08").x.tolist() == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    ("where", "positions"),
    [
        ("v=2021", [0, 1, 2]),
        ("v=2021-08", [1, 2]),
        ("v=14.08.2021", [1]),
        ("v=20210814", [1]),
        ("v=14-Aug-21", [1]),
        ("v=2021年8月14日", [1]),
        ("v>=12:00", [0, 2]),
        (["v>2021-07", "v<2022"], [1, 2]),
        (["v=2021-07", "v=2022"], [0, 3]),
    ],
)
def test_periods_ranges_and_spellings(where, positions, kept):
    cells = ["2021-07-31 23:59", "2021-08-14 09:00", "2021-08-31 12:00", "2022-01-01 00:00", ""]
    assert kept(cells, where) == positions


def test_which_number_is_the_day_is_never_guessed(kept):
    with pytest.raises(InputError, match="Write the year first"):
        kept(["2021-08-09", "2021-09-08"], "v=08/09/2021")
    with pytest.raises(InputError, match="--time-format"):
        kept(["08/09/2021", "09/08/2021"], "v=2021-08-09")
    assert kept(["08/09/2021", "09/08/2021"], "v=2021-08-09", time_format="%d/%m/%Y") == [1]
    assert kept(["08/09/2021", "09/08/2021"], "v=08/09/2021") == [0]


@pytest.mark.usefixtures("small_parts")
def test_the_order_is_that_of_the_whole_column(read):
    content = "lon,lat,d\n1,1,04/03/2023\n" + "2,1,03/04/2023\n" * 3000 + "3,1,04/13/2023\n"
    assert read(content, where="d>=2023-04").x.tolist() == [1, 3]


def test_text_can_differ_but_has_no_order(kept):
    assert kept(["a", "b", "", "c"], ["v!=a", "v!=c"]) == [1, 2]
    assert kept(["a", ""], "v!=") == [0]
    assert kept(["<5", ">5"], "v=<5") == [0]
    with pytest.raises(UsageError, match="compares numbers and dates"):
        kept(["a", "b"], "v>a")


def test_a_cell_that_cannot_be_compared_is_named(read):
    content = "lon,lat,v\n1,1,2023-03-14\n2,1,ask\n3,1,2023-03-15\n4,1,\n"
    (warning,) = read(content, where="v>2023-03-14").report.warnings
    assert 'line 3: "ask"' in warning
    points = read(content, where="v!=2023-03-14")
    assert (points.x.tolist(), points.report.warnings) == ([2, 3, 4], ())


def test_a_sign_in_a_column_name_is_no_comparison(read):
    content = "lon,lat,age>65\n1,1,yes\n2,1,no\n"
    assert read(content, where="age>65=yes").x.tolist() == [1]
    assert read(content, where="age>65!=yes").x.tolist() == [2]


def test_the_command_compares_dates_in_a_given_format(run, write):
    path = write("lon,lat,d\n10,50,01/02/2023\n10.01,50,02/01/2023\n10,50.01,03/02/2023\n")
    flags = ["--where", "d>=2023-02", "--time-format", "%d/%m/%Y"]
    assert run("grid", path, *flags, "--out", "a.tif", "--json").json["points"] == 2


@pytest.mark.parametrize(
    ("where", "positions"),
    [("v>=2021", [1, 2]), ("v=2021", [1]), ("v<=2021", [0, 1]), ("v<202104", [0, 1]), ("v>20210314", [2])],
)
def test_a_year_beside_packed_dates_is_a_year(where, positions, kept):
    assert kept([20201231, 20210314, 20220101], where) == positions


@pytest.mark.parametrize("cells", [(1577836800000, 1640995200000), (43831.5, 44562.25)])
def test_a_year_beside_numbers_that_could_be_dates_is_pointed_out(cells, read):
    content = f"lon,lat,v\n1,1,{cells[0]}\n2,1,{cells[1]}\n"
    points = read(content, where="v>=2021")
    (warning,) = points.warnings
    assert len(points) == 2
    assert '"v>=2021-01-01"' in warning
    assert read(content, where="v>=2021-01-01").x.tolist() == [2]


@pytest.mark.parametrize("cells", [(150, 2500, 45000), (1990, 2021, 3000), (250000, 310000, 2021)])
def test_other_numbers_stay_numbers(cells, read):
    points = read("lon,lat,v\n" + "".join(f"1,1,{cell}\n" for cell in cells), where="v>=2021")
    assert (len(points), points.warnings) == (sum(cell >= 2021 for cell in cells), [])


@pytest.mark.parametrize(
    ("where", "positions"),
    [("v=2021-Q1", [1, 2, 3]), ("v>2021-Q1", [4]), ("v=2020-W53", [0, 1]), ("v<=2021-W01", [0, 1, 2])],
)
def test_the_names_of_bands_choose_their_periods(where, positions, kept):
    assert kept(["2020-12-28", "2021-01-03", "2021-01-10", "2021-03-31", "2021-04-01"], where) == positions


def test_hours_can_pass_midnight(kept, read):
    cells = [f"2021-08-14 {clock}" for clock in ("21:59", "22:00", "00:00", "03:59", "04:00", "12:00")]
    assert kept([*cells, ""], ["v>=22:00", "v<04:00"]) == [1, 2, 3]
    assert kept(cells, ["v>=04:00", "v<22:00"]) == [0, 4, 5]
    content = "lon,lat,hour,price\n1,1,21,21\n2,1,22,22\n3,1,3,3\n4,1,4,4\n"
    assert read(content, where=["hour>=22", "hour<4"]).x.tolist() == [2, 3]
    with pytest.raises(InputError, match="No row"):
        read(content, where=["price>=22", "price<4"])


@pytest.mark.parametrize(
    ("where", "positions"),
    [
        (""" "v" = 'cafe' """, [0]),
        ("v = 'cafe'", [0]),
        (""""v"='Bob''s bar'""", [1]),
        ("v=Bob's bar", [1]),
        (""""v" = 'a AND b' """, [2]),
        ('"v" = a AND b', [2]),
        (""""v" <> 'cafe' and "lon" < 2""", [1]),
        (""""v" IN ('cafe', 'a AND b')""", [0, 2]),
        (""""v" = 'cafe' OR "v" IS NULL""", [0, 3]),
        (""""v" NOT IN ('cafe') AND "v" IS NOT NULL""", [1, 2, 4]),
        ("v='quoted'", [4]),
    ],
)
def test_the_expressions_of_qgis_are_conditions(where, positions, kept):
    assert kept(["cafe", "Bob's bar", "a AND b", "", "'quoted'"], where) == positions


@pytest.mark.parametrize("where", [""""v" LIKE 'c%'""", """"v" = 'a' OR "lon" > 1""", """("v" = 'a')"""])
def test_other_expressions_are_refused(where, kept):
    with pytest.raises(UsageError, match="not supported"):
        kept(["a", "cafe"], where)


def test_a_tag_matches_each_of_its_values(write, read):
    nodes = "".join(
        f'<node id="{x}" lon="{x}" lat="1"><tag k="amenity" v="{value}"/></node>'
        for x, value in enumerate(["cafe;bar", "bar; cafe", "bar"], 1)
    )
    path = write(f'<osm version="0.6">{nodes}</osm>', "a.osm")
    assert read_points(path, where="amenity=cafe").x.tolist() == [1, 2]
    assert read_points(path, where="amenity!=cafe").x.tolist() == [3]
    assert read("lon,lat,v\n1,1,cafe;bar\n2,1,cafe\n", where="v=cafe").x.tolist() == [2]


@pytest.mark.parametrize("where", [""""v" = 'a' AND "v" = 'b'""", """"v" IN ('a', 'b') and "v" = 'b'"""])
def test_two_values_joined_by_and_are_not_taken_as_alternatives(where, kept):
    with pytest.raises(UsageError, match="use OR or IN"):
        kept(["a", "b"], where)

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

import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kdeheat import UsageError
from kdeheat.geo.units import parse_length_m
from kdeheat.readers.values.cells import FEW, numbers
from kdeheat.readers.values.numbers import BAD, parse_angle, parse_number, parse_pair


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1 234,5": 1234.5,
        "1\u202f234": 1234,
        "1’234.5": 1234.5,
        "1.234.567": 1234567,
        "12,34,567": 1234567,
        "0,125": 0.125,
        "1234,567": 1234.567,
        "−3,5": -3.5,
        "(5)": -5,
        "$1,200.50": 1200.5,
        "3,5 €": 3.5,
        "1,2E+03": 1200,
        "1,2,3": BAD,
        "1.23,456": BAD,
        "1_000": BAD,
        "12 kg": BAD,
        "inf": BAD,
        "1e999": BAD,
        "01.02.2024": BAD,
    }.items(),
)
@pytest.mark.parametrize("decimal", ".,")
def test_number_that_speaks_for_itself(text, value, decimal):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize(
    ("content", "weights", "warns"),
    [
        ('lon,lat,weight\n13.41,52.5,"1,234"\n', [1234], True),
        ("lon,lat,weight\n13.41,52.5,1.234\n", [1.234], False),
        ("lon;lat;weight\n13,41;52,5;1.234\n", [1234], True),
        ("lon;lat;weight\n13,41;52,5;1,234\n", [1.234], False),
        ("lon\tlat\tweight\n13,412\t52,512\t1,234\n", [1.234], False),
        ("lon;lat;weight\n13.41;52.5;1,234\n13.41;52.5;0,5\n", [1.234, 0.5], False),
    ],
)
def test_mark_before_three_digits_follows_the_rest_of_the_file(content, weights, warns, read):
    points = read(content)
    assert points.weights.tolist() == weights
    assert points.x[0] < 14
    assert bool(points.report.warnings) == warns


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "34°30'36\"N": 34.51,
        "34° 30′ 36″ S": -34.51,
        "W 34º30’36,0”": -34.51,
        "-34 30 36": -34.51,
        "-0°30'": -0.5,
        "34:30:36": 34.51,
        "34-30-36N": 34.51,
        "34d30m36s": 34.51,
        "34d30m36sS": -34.51,
        "34°30'36S": -34.51,
        "34°30.6'": 34.51,
        "34.51°": 34.51,
        "34.51 w": -34.51,
        "北纬34度30分36秒": 34.51,
        "34°30'36\" ю. ш.": -34.51,
        "34,510": 34.51,
        "34°75'": BAD,
        "34.5°30'": BAD,
        "-34.5N": BAD,
        "N34S": BAD,
        "34.723.513": BAD,
    }.items(),
)
def test_angle(text, value):
    assert parse_angle(text)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["1.5,2.5", "(1.5, 2.5)", "[1.5,2.5]", "1.5 2.5", "1,5; 2,5", "1,5, 2,5", "1,5 2,5", "1.5,2.5,80"]
)
def test_pair(text):
    assert parse_pair(text) == (1.5, 2.5, False)


@pytest.mark.parametrize("text", ["2°30'N 1°30'W", "N 2.5 W 1.5", "1.5W, 2.5N", "2° 30′ 0″ N, 1° 30′ 0″ W"])
def test_letters_settle_the_order_of_a_pair(text):
    assert parse_pair(text) == (-1.5, 2.5, True)


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"), st.data())
def test_degrees_minutes_seconds_in_any_notation(degrees, minutes, centiseconds, side, data):
    form = data.draw(st.sampled_from(["{}°{}'{}\"{}", "{} {} {} {}", "{3}{0}:{1}:{2}", "{}° {}′ {}″ {}"]))
    expected = (degrees + minutes / 60 + centiseconds / 360_000) * (1 if side == "E" else -1)
    assert parse_angle(form.format(degrees, minutes, centiseconds / 100, side)) == (
        pytest.approx(expected),
        side,
    )


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_in_any_locale(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, ".") == parse_number(text, ",") == cents / 100


NOISE = st.text("0123456789.,-+eE °'\"NSWdms()[];٣²", max_size=14) | st.text(max_size=8)


@given(st.lists(NOISE, min_size=1, max_size=20), st.sampled_from(".,"), st.booleans())
def test_long_columns_are_read_like_single_cells(cells, decimal, degrees):
    expected = [parse_angle(cell)[0] if degrees else parse_number(cell, decimal) for cell in cells]
    found, _ = numbers(pa.array(cells + ["1"] * FEW), decimal, degrees=degrees)
    np.testing.assert_array_equal(found[: len(cells)], expected)


@given(NOISE)
def test_pair_is_both_numbers_or_neither(text):
    first, second, _ = parse_pair(text)
    assert math.isfinite(first) == math.isfinite(second)


@given(st.text("0123456789.,-+e kmiftnad", max_size=10) | st.text(max_size=8) | st.floats())
def test_length_is_positive_and_finite_or_refused(value):
    try:
        assert 0 < parse_length_m(value, "--res") < math.inf
    except UsageError as error:
        assert "--res" in str(error)  # noqa: PT017

"""Weights as an array or a Series."""

import numpy as np
import pandas as pd
import pytest

from kdeheat import InputError, UsageError, read_points

FRAME = pd.DataFrame({"lon": [10.1, 10.2, None, 10.4], "lat": 50.5, "kind": [*"abab"]}, index=[7, 5, 3, 1])


def test_an_array_follows_the_rows_that_are_kept():
    assert read_points(FRAME, weight=np.array([1, 2, 3, 4])).weights.tolist() == [1, 2, 4]
    assert read_points(FRAME, weight=[1, 2, 3, 4], where="kind=b").weights.tolist() == [2, 4]


def test_a_series_is_matched_by_its_index():
    points = read_points(FRAME, weight=pd.Series([1, 3, 5, 7], index=[1, 3, 5, 7], name="visits"))
    assert (points.weights.tolist(), points.report.weight_column) == ([7, 5, 1], "visits")
    with pytest.raises(UsageError, match="index of weight"):
        read_points(FRAME, weight=pd.Series([1, 2, 3, 4]))


def test_an_array_follows_a_file_across_parts_and_blank_lines(read, small_parts):
    rows = "".join(f"{10 + i / 1e4:.4f},50.5\n" + "\n" * (i % 700 == 0) for i in range(5000))
    points = read("lon,lat\n" + rows, weight=np.arange(5000))
    assert np.allclose(points.x, 10 + points.weights / 1e4, rtol=0, atol=1e-9)
    assert len(points) == 5000


def test_masked_weights_are_blanks():
    points = read_points(FRAME, weight=np.ma.array([1, 2, 3, 4], mask=[1, 0, 0, 0]))
    assert (points.weights.tolist(), points.report.skipped["no weight"]) == ([2, 4], 1)


@pytest.mark.parametrize(
    ("weight", "error", "message"),
    [
        ([1, 2], UsageError, "2 values, but the table has 4 rows"),
        ([*"abcd"], UsageError, "one number for each row"),
        ([1, -2, 3, 4], InputError, "negative weight on row 2: -2"),
    ],
)
def test_bad_weights_are_refused(weight, error, message):
    with pytest.raises(error, match=message):
        read_points(FRAME, weight=weight)

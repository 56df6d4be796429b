import json
import pickle
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from kdeheat import InputError, KdeheatError, Points, read_points


@pytest.fixture
def points():
    times = [datetime(2023, 3, 14, 21, 5, tzinfo=UTC), datetime(2023, 3, 15)]
    return Points([10, 11], [50, 51], [1, 2.5], categories=["cafe", None], values=[-3, 4], times=times)


def test_points_pickle_and_sum_themselves_up(points):
    copy = pickle.loads(pickle.dumps(points))
    summary = json.loads(json.dumps(copy.summary()))
    assert repr(copy) == "<Points: 2 in WGS 84>"
    assert (summary["total_weight"], summary["bounds"], copy.warnings) == (3.5, [10, 50, 11, 51], [])


def test_a_table_has_the_columns_that_the_points_have(points):
    table = points.to_pandas()
    assert list(table) == ["x", "y", "weight", "category", "value", "time"]
    assert table.iloc[0].tolist() == [10, 50, 1, "cafe", -3, pd.Timestamp("2023-03-14 21:05")]
    assert table.category.isna().tolist() == [False, True]
    assert list(Points([1], [2]).to_pandas()) == ["x", "y", "weight"]
    table.loc[0, "x"] = 0
    assert points.x[0] == 10


def test_a_geodataframe_reads_back_as_the_same_points():
    points = Points([385_000, 386_000], [6_672_000, 6_673_000], [1, 2], "EPSG:3067")
    again = read_points(points.to_geopandas())
    assert again.crs == points.crs
    assert again.to_pandas().equals(points.to_pandas())


def test_a_missing_package_is_named(points, monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(KdeheatError, match="pip install geopandas"):
        points.to_geopandas()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"values": [1, np.nan]}, r"values\[1\] is not a finite"),
        ({"times": ["2023", "2024"]}, "must hold datetime64"),
        ({"times": [datetime(2023, 1, 1), None]}, r"times\[1\] is not a time"),
    ],
)
def test_gaps_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        Points([1, 2], [3, 4], **keywords)

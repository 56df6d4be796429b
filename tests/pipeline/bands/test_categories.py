import numpy as np
import pandas as pd
import pytest

from kdeheat import UsageError, density
from tests.plain import centres, error, plain_sum, town


def test_top_keeps_the_heaviest_categories_and_pools_the_rest():
    labels = np.array(["(other)"] * 30 + ["b"] * 60 + [""] * 110 + [f"c{i}" for i in range(100)])
    points = town(categories=labels)
    raster = density(points, top=2, bandwidth=500, size=30)
    assert raster.band_names == ("b", "(other)", "((other))")
    rest = points.weights * (np.arange(300) >= 90)
    assert error(raster.values[2], plain_sum(*centres(raster), points.x, points.y, rest, 500)) < 1e-9


def test_too_many_categories_are_refused_with_the_remedy(run, samples):
    command = ["grid", samples / "pois.csv", "--by", "category", "--size", 50, "--out", "d.tif"]
    assert "151 categories" in (message := run(*command, status=2).stderr)
    assert "--top" in message
    largest = pd.read_csv(samples / "pois.csv").category.value_counts().index[:3]
    assert [band["name"] for band in run(*command, "--top", 3, "--json").json["bands"]] == [
        *largest,
        "(other)",
    ]


def test_top_pools_nothing_if_there_is_no_rest():
    assert density(town(4, categories=list("abab")), top=5, size=20).band_count == 2


@pytest.mark.parametrize(("top", "words"), [(0, "from 1 to 50"), (2, "with --by")])
def test_top_needs_categories_and_a_count(top, words):
    with pytest.raises(UsageError, match=words):
        density(town(), top=top)

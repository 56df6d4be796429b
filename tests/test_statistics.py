import numpy as np
import pytest

from kdeheat import statistics
from kdeheat.statistics import Sample, Statistics


def gathered(kind, values, rows):
    found = kind()
    for top in range(0, len(values), rows):
        found.add(values[top : top + rows])
    return found


@pytest.mark.parametrize(("offset", "factor"), [(0, 1), (1e9, 1), (0, 1e200), (0, 1e-200), (-5, 1)])
def test_statistics_match_numpy_whatever_the_magnitude(offset, factor):
    plain = np.random.default_rng(0).random((400, 500)) + offset
    plain[:150] = plain[::7, ::3] = np.nan
    found = gathered(Statistics, plain * factor, 170)
    assert (found.min, found.max) == (np.nanmin(plain) * factor, np.nanmax(plain) * factor)
    assert (found.count, found.peak_cell) == (np.isfinite(plain).sum(), np.nanargmax(plain))
    assert found.mean / factor == pytest.approx(np.nanmean(plain), rel=1e-12)
    assert found.sd / factor == pytest.approx(np.nanstd(plain), rel=1e-8)


def test_a_sample_does_not_depend_on_the_strips(monkeypatch):
    monkeypatch.setattr(statistics, "SAMPLE_CELLS", 100)
    values = np.random.default_rng(0).integers(0, 50, (40, 17)).astype(float)
    for rows in (1, 7, 40):
        assert np.array_equal(gathered(Sample, values, rows).cells, values[values > 0][::8])

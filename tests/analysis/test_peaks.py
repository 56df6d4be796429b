import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from kdeheat.analysis import peaks as module
from kdeheat.analysis.peaks import find_peaks

AROUND = np.ones((3, 3))


def flooded_prominence(values, cell, wraps):
    """Lower the water until the peak's island takes in higher ground."""
    height = values.flat[cell]
    row, column = divmod(cell, values.shape[1])
    if wraps:
        values, column = np.tile(values, 9), column + 4 * values.shape[1]
    for level in np.unique(values[(values > 0) & (values <= height)])[::-1]:
        islands, _ = ndimage.label(values >= level, AROUND)
        if values[islands == islands[row, column]].max() > height:
            return height - level
    return height


@pytest.mark.parametrize("seed", range(5))
def test_prominence_along_a_curve_is_scipys(seed):
    y = np.pad(np.random.default_rng(seed).random(300), 1)
    expected, found = signal.find_peaks(y, prominence=0.3 * y.max())
    peaks = find_peaks(y[None], 0.3)
    order = np.argsort(peaks.cells)
    assert peaks.cells[order].tolist() == expected.tolist()
    np.testing.assert_allclose(peaks.prominences[order], found["prominences"])


@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_prominence_on_a_map_is_that_of_a_flood(seed, wraps):
    values = np.random.default_rng(seed).random((12, 15)) - 0.35
    values[4, 3:9] = np.nan
    peaks = find_peaks(values, 0, wraps=wraps)
    land = np.nan_to_num(values)
    highest_around = ndimage.maximum_filter(land, 3, mode=["constant", "wrap" if wraps else "constant"])
    assert sorted(peaks.cells) == np.flatnonzero((land == highest_around) & (land > 0)).tolist()
    np.testing.assert_allclose(peaks.prominences, [flooded_prominence(land, c, wraps) for c in peaks.cells])
    assert np.array_equal(peaks.basins > 0, land > 0)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.2, 0.5]))
def test_each_basin_is_one_piece_topped_by_its_peak(seed, prominence):
    values = np.random.default_rng(seed).integers(0, 7, (9, 11)).astype(float)  # full of plateaus
    peaks = find_peaks(values, prominence)
    assert np.all(np.diff(peaks.heights) <= 0)
    for rank, cell in enumerate(peaks.cells, 1):
        basin = peaks.basins == rank
        assert basin.flat[cell]
        assert values[basin].max() == values.flat[cell]
        assert ndimage.label(basin, AROUND)[1] == 1


def test_basins_meet_in_the_valley():
    y, x = np.mgrid[:60, :100]
    values = np.exp(-((x - 30) ** 2 + (y - 30) ** 2) / 300) + 0.6 * np.exp(
        -((x - 70) ** 2 + (y - 30) ** 2) / 300
    )
    valley = 30 + values[30, 30:70].argmin()
    basins = find_peaks(values, 0.05).basins
    assert (basins[25:36, : valley - 1] == 1).all()
    assert (basins[25:36, valley + 2 :] == 2).all()


def test_a_lesser_peak_joins_its_neighbour_not_the_highest():
    peaks = find_peaks(np.array([[10, 1, 6, 3, 3.2, 1, 0, 0.3]]), 0.05)
    assert peaks.basins.tolist() == [[1, 1, 2, 2, 2, 2, 0, 0]]
    assert peaks.prominences.tolist() == [10, 5]


def test_a_plateau_is_one_peak_at_its_middle_and_a_flat_valley_is_shared():
    peaks = find_peaks(np.array([[5.0, 5, 5, 1, 1, 1, 1, 1, 1, 4]]), 0.05)
    assert peaks.cells.tolist() == [1, 9]
    assert peaks.basins.tolist() == [[1] * 6 + [2] * 4]


def test_a_plateau_across_the_seam_has_its_middle_there():
    assert find_peaks(np.array([[2.0, 2, 0, 0, 0, 0, 0, 0, 2]]), 0.05, wraps=True).cells.tolist() == [0]


def test_an_empty_surface_has_no_peaks():
    peaks = find_peaks(np.zeros((3, 3)), 0.05)
    assert len(peaks.cells) == 0
    assert not peaks.basins.any()


def test_compiled_loops_agree_with_plain_ones(monkeypatch):
    values = np.random.default_rng(0).integers(0, 9, (50, 60)).astype(np.float32)
    plain = find_peaks(values, 0.2, wraps=True)
    monkeypatch.setattr(module, "_COMPILE_FROM_CELLS", 0)
    monkeypatch.setattr(module, "_PASSES_PER_SUMMIT", 0)  # so that the list of passes has to grow
    compiled = find_peaks(values, 0.2, wraps=True)
    for name, array in vars(plain).items():
        assert np.array_equal(array, getattr(compiled, name))

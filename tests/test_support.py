import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from kdeheat.grid import Grid
from kdeheat.support import Support, support_grid

GRID = Grid(1000.0, 5000.0, 10.0, 10.0, 300, 200, None)


def hill(x, y):
    return 40 * np.exp(-((x - 2200) ** 2 + (y - 3900) ** 2) / (2 * 300**2))


def test_a_coarse_sample_gives_a_gaussian_back_in_every_cell():
    coarse = support_grid(GRID, sd=300)
    assert coarse.bounds == pytest.approx(GRID.bounds)
    assert coarse.cells < GRID.cells / 50
    support = Support.of(coarse, hill(*np.meshgrid(*coarse.centres()))[None])
    # Rounding is up to 4.4%. Straight lines a third of an sd long add (r² - 2) / 72 at r sd from the top.
    cells, exact = support.on(0, GRID), hill(*np.meshgrid(*GRID.centres()))
    assert cells[5:-5, 5:-5] == pytest.approx(exact[5:-5, 5:-5], rel=0.15, abs=0.1)
    # Beyond the outermost samples a line strays three times as far as between two.
    assert cells == pytest.approx(exact, rel=0.15, abs=0.3)
    linear = RegularGridInterpolator(
        coarse.centres(), support.on(0, coarse).T, bounds_error=False, fill_value=None
    )
    assert linear(tuple(np.meshgrid(*GRID.centres()))).clip(0) == pytest.approx(cells)
    assert support.on(0, GRID.rows(range(70, 133))) == pytest.approx(cells[70:133])
    assert support.most == pytest.approx(40, rel=0.06)
    assert support.on(0, Grid(2199.5, 3900.5, 1, 1, 1, 1, None)).item() == pytest.approx(40, rel=0.06)


def test_counts_are_kept_to_five_percent_and_nothing_stays_nothing():
    counts = np.array([[[np.nan, -1e-12, 0, 0.05, 1, 7, 1e6]]])
    grid = Grid(0.0, 1.0, 1.0, 1.0, 7, 1, None)
    assert Support.of(grid, counts).on(0, grid)[0] == pytest.approx([0, 0, 0, 0.05, 1, 7, 1e6], rel=0.05)


def test_the_sample_is_never_finer_than_the_raster_nor_large():
    assert support_grid(GRID, sd=1) == GRID
    assert 12 * support_grid(Grid(0.0, 0.0, 1.0, 1.0, 20_000, 20_000, None), sd=1, bands=12).cells < 2.1e6

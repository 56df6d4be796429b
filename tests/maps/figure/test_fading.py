"""Where a ratio or a mean rests on few points, every picture of it is faint."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from kdeheat import render
from kdeheat.support import Support
from kdeheat.surface import Contrast
from tests.maps.figure.drawing import WHITE, Drawn, scene_of, texts_in
from tests.surfaces import TEAL, raster_of


@pytest.fixture
def mean():
    """The same everywhere. Its western half rests on 100 points, and its eastern half on next to none."""
    raster = raster_of(np.full((6, 8), 35.0), values="mean", contrast=Contrast(20, "price", min_points=5))
    points = np.where(np.arange(8) < 4, 100, 0.1) * np.ones((1, 6, 1))
    return replace(raster, support=Support.of(raster.grid, points))


def test_a_figure_fades_only_the_thin_part_and_says_so(mean, tmp_path):
    drawn = Drawn(scene_of(mean))
    assert tuple(drawn.around(385_015, 6_672_970)[0]) == TEAL[3]
    faint = drawn.around(385_065, 6_672_970)[0]
    assert 0.1 < np.mean((WHITE - faint) / np.subtract(WHITE, TEAL[3])) < 0.25
    render(mean, figure=tmp_path / "f.svg")
    assert "few points nearby" in " ".join(texts_in(tmp_path / "f.svg"))


def test_plot_fades_it_too(mean):
    axes = mean.plot(Figure().subplots())
    opacity = axes.images[0].get_array()[..., 3]
    assert (opacity[:, :3].min(), opacity[:, 5:].max() < 64) == (255, True)
    assert "few points nearby" in axes.get_legend().get_texts()[-1].get_text()

"""Drawing beside the caller's own use of matplotlib."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from kdeheat import render
from tests.surfaces import hills, raster_of


@pytest.mark.parametrize(
    ("layout", "size"), [(None, (6.4, 4.8)), (None, (4, 3)), ("constrained", (6.4, 4.8))]
)
@pytest.mark.parametrize("shape", [(60, 80), (90, 30)])
def test_plot_keeps_its_legend_on_the_figure_and_its_ticks_apart(layout, size, shape):
    figure = Figure(size, layout=layout)
    raster = raster_of(hills(*shape), crs=3857, corner=(-13_620_000, 6_050_000))
    axes = raster.plot(figure.subplots(), classify="volume")
    FigureCanvasAgg(figure).draw()
    assert axes.get_window_extent().x1 <= axes.get_legend().get_window_extent().x0
    assert axes.get_legend().get_window_extent().x1 <= figure.bbox.x1
    west, east = axes.get_xlim()
    shown = [label for label in axes.get_xticklabels() if west <= label.get_position()[0] <= east]
    assert shown
    assert all(a.get_window_extent().x1 < b.get_window_extent().x0 for a, b in pairwise(shown))


def test_figures_drawn_by_several_threads_are_alike_and_leave_the_settings_alone(tmp_path):
    paths = [tmp_path / f"{number}.svg" for number in range(3)]
    with matplotlib.rc_context({"font.size": 31, "svg.fonttype": "path"}):
        before = dict.copy(matplotlib.rcParams)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda path: render(raster_of(hills()), figure=path), paths))
        assert dict.copy(matplotlib.rcParams) == before
    assert len({path.read_bytes() for path in paths}) == 1

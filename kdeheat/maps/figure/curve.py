"""A figure of one attribute: its histogram, its density curve and the cuts between its clusters."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from kdeheat.analysis.clusters import Cluster
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.steps import Samples
from kdeheat.geo.units import counted, format_number
from kdeheat.maps.figure import fonts
from kdeheat.maps.figure.layout import MARGIN, NARROW
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.figure.text import TextStyle, write
from kdeheat.points import Floats, Report
from kdeheat.writers.text import printable

_BARS = "#bfe9e4"
_LINE = "#0b6e72"
_CUTS = "#c4281c"
_MOST_NUMBERED = 15
_USUAL_WIDTH = 6.6
_LEGEND_COLUMN = 1.6


class CurveFacts(NamedTuple):
    """What the figure says about its curve."""

    column: str
    values: int
    report: Report
    bandwidth_rule: str
    clusters: list[Cluster]
    y_label: str | None
    caption: str | None
    """The user's own words for these two, if any."""
    has_legend: bool


def draw_curve(
    curve: Curve, traced: Samples, facts: CurveFacts, look: FigureOptions, path: Path
) -> list[str]:
    """Write the figure. Returns warnings."""
    view = _view(curve, traced)
    caption = _caption(curve, facts, view) if facts.caption is None else facts.caption
    y_label = "Probability density" if facts.y_label is None else facts.y_label
    width = (look.width_inches or _USUAL_WIDTH) - 2 * MARGIN
    is_narrow = width < NARROW

    with fonts.drawing([facts.column, y_label, caption, look.title or ""]) as warnings:
        # As for a map, the figure is one inch square, so that positions are in inches.
        figure = Figure((1, 1), dpi=200)
        FigureCanvasAgg(figure)
        height = min(0.6 * width, max(2.9, 0.4 * width))
        axes = figure.add_axes((0, 0, width, height), xlim=view)
        size = 7.5 if is_narrow else 9
        axes.set_xlabel(printable(facts.column), size=size)
        axes.set_ylabel(printable(y_label), size=size)
        axes.tick_params(labelsize=size)
        _draw_density(axes, curve, traced, facts.clusters, view)
        _fit_across(axes, width)
        top = height + 0.05
        if facts.has_legend:
            legend = figure.legend(
                loc="lower left",
                bbox_to_anchor=(0, top),
                ncols=min(3, int(width / _LEGEND_COLUMN)),
                fontsize=size,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
            )
            top = legend.get_window_extent().y1 / figure.dpi
        if look.title:
            style = TextStyle(10 if is_narrow else 13, weight="bold")
            write(figure, (0, top + 0.1), look.title, width, style, upward=True)
        if caption:
            bottom = figure.get_tightbbox().y0 - 0.1
            write(figure, (0, bottom), caption, width, TextStyle(size - 1, fonts.MUTED, lines=40))
        drawn = figure.get_tightbbox()
        crop = Bbox.from_extents(0, drawn.y0, width, drawn.y1).padded(MARGIN if look.width_inches else 0.15)
        fonts.save(figure, path, look.figure_dpi, crop)
    return warnings


def _draw_density(
    axes: Axes, curve: Curve, traced: Samples, clusters: list[Cluster], view: tuple[float, float]
) -> None:
    edges = np.unique(_bin_edges(curve.values, view).clip(curve.low, curve.high))
    shares, _ = np.histogram(curve.values, edges, weights=curve.shares)
    widths = np.diff(edges)
    axes.bar(
        edges[:-1], shares / widths, widths, align="edge", fc=_BARS, ec="white", lw=0.3, label="Histogram"
    )
    axes.plot(*traced, color=_LINE, linewidth=1.6, label="Kernel density")
    if cuts := [cluster["from"] for cluster in clusters[1:]]:
        full_height = axes.get_xaxis_transform()
        axes.vlines(cuts, 0, 1, _CUTS, "dashed", label="Cut between clusters", lw=1, transform=full_height)
    numbered = clusters if 1 < len(clusters) <= _MOST_NUMBERED else []
    for cluster in numbered:
        peak = cluster["peak"], cluster["peak_density"]
        axes.annotate(
            str(cluster["cluster"]), peak, (0, 4), textcoords="offset points", ha="center", weight="bold"
        )
    axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:.12g}" if view[1] < 1e4 else f"{value:,.12g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)


def _fit_across(axes: Axes, width: float) -> None:
    """Narrow the axes until they and their labels lie from 0 to `width` inches, with the labels apart."""
    dpi = axes.figure.dpi
    widest = max(label.get_window_extent().width for label in axes.get_xticklabels()) / dpi
    beside = axes.yaxis.get_tightbbox()
    assert beside is not None
    left = -beside.x0 / dpi
    across = width - left - widest / 2
    axes.xaxis.set_major_locator(
        MaxNLocator(int(np.clip(across / (widest + 0.15), 1, 9)), steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
    )
    axes.set_position((left, 0, across, axes.get_position().height))


def _view(curve: Curve, traced: Samples) -> tuple[float, float]:
    """The range to show. A long thin tail is left off, or it would squeeze the rest against the axis."""
    x, y = traced
    inner = curve.values[np.searchsorted(np.cumsum(curve.shares), [0.01, 0.99])]
    room = inner[1] - inner[0] + curve.reach
    y = np.where((x >= inner[0] - room) & (x <= inner[1] + room), y, 0)
    seen = np.flatnonzero(y >= y.max() / 500)
    low, high = x[max(seen[0] - 1, 0)], x[min(seen[-1] + 1, len(x) - 1)]
    # What is only a little further out is shown: the last values, and a bound.
    slack = (high - low) / 3
    below = [end for end in (curve.values[0] - curve.sd, curve.low) if end >= max(low - slack, curve.low)]
    above = [end for end in (curve.values[-1] + curve.sd, curve.high) if end <= min(high + slack, curve.high)]
    return float(min([low, *below])), float(max([high, *above]))


def _bin_edges(values: Floats, view: tuple[float, float]) -> Floats:
    """Equal bins. For values in steps, such as ratings, each holds a whole number of steps."""
    shown = values[np.searchsorted(values, view[0]) : np.searchsorted(values, view[1], "right")]
    bins = int(np.clip(4 * len(shown) ** (1 / 3), 10, 120))
    gaps = np.diff(shown)
    gaps = gaps[gaps > 0]
    step = gaps.min() if len(gaps) else math.inf
    width = (view[1] - view[0]) / bins
    if not width / 10 < step < math.inf or not np.allclose(gaps / step, np.round(gaps / step), atol=1e-3):
        return np.linspace(*view, bins + 1)
    width = step * max(1, round(width / step))
    return np.arange(shown[0] - step / 2, shown[-1] + width, width)


def _caption(curve: Curve, facts: CurveFacts, view: tuple[float, float]) -> str:
    report = facts.report
    where = f", from the rows where {report.where}" if report.where else ""
    weights = f", weighted by {report.weight_column}" if report.weight_column else ""
    skipped = sum(report.skipped.values())
    rule = "" if facts.bandwidth_rule == "given" else f" ({facts.bandwidth_rule})"
    hidden = np.count_nonzero((curve.values < view[0]) | (curve.values > view[1]))
    sentences = [
        f"{facts.values:,} values{where}{weights}.",
        f"{counted(skipped, 'row was', 'rows were')} skipped." if skipped else "",
        f"{curve.kernel.name.capitalize()} kernel, bandwidth {format_number(curve.bandwidth)}{rule}.",
        f"Edge correction: {curve.edge}." if curve.edge else "",
        f"Beyond the range shown: {hidden:,}." if hidden else "",
    ]
    return " ".join(filter(None, sentences))

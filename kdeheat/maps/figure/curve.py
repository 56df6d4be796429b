"""A figure of one attribute: its histogram, its density curve and the cuts between its clusters."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdeheat.analysis.clusters import Cluster
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.steps import Samples
from kdeheat.geo.units import format_number
from kdeheat.maps.figure import fonts
from kdeheat.points import Floats
from kdeheat.writers.text import printable

_BARS, _LINE, _CUTS, _MUTED = "#bfe9e4", "#0b6e72", "#c4281c", "#555555"
_MOST_NUMBERED = 15


class CurveFacts(NamedTuple):
    """What the figure says about its curve."""

    column: str
    values: int
    weight_column: str | None
    bandwidth_rule: str
    clusters: list[Cluster]


def draw_curve(curve: Curve, traced: Samples, facts: CurveFacts, title: str | None, path: Path) -> list[str]:
    """Write the figure. Returns warnings."""
    view = _view(curve, traced)
    edges = np.unique(_bin_edges(curve.values, view).clip(curve.low, curve.high))
    shares, _ = np.histogram(curve.values, edges, weights=curve.shares)
    clusters = facts.clusters
    name, caption = printable(facts.column), printable(_caption(curve, facts, view))
    heading = "\n".join(textwrap.fill(printable(line), 60) for line in (title or "").splitlines())

    with fonts.drawing([name, caption, heading]) as warnings:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure((7.2, 3.8))
        FigureCanvasAgg(figure)
        axes = figure.add_subplot(xlim=view, xlabel=name, ylabel="Probability density")
        axes.bar(
            edges[:-1],
            shares / np.diff(edges),
            np.diff(edges),
            align="edge",
            fc=_BARS,
            ec="white",
            lw=0.3,
            label="Histogram",
        )
        axes.plot(*traced, color=_LINE, linewidth=1.6, label="Kernel density")
        if cuts := [cluster["from"] for cluster in clusters[1:]]:
            full_height = axes.get_xaxis_transform()
            axes.vlines(
                cuts, 0, 1, _CUTS, "dashed", label="Cut between clusters", lw=1, transform=full_height
            )
        for cluster in clusters if 1 < len(clusters) <= _MOST_NUMBERED else ():
            peak = cluster["peak"], cluster["peak_density"]
            axes.annotate(
                str(cluster["cluster"]), peak, (0, 4), textcoords="offset points", ha="center", weight="bold"
            )
        axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
        axes.xaxis.set_major_formatter(
            lambda value, _: f"{value:.12g}" if view[1] < 1e4 else f"{value:,.12g}"
        )
        axes.yaxis.set_major_formatter("{x:g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderpad=0)
        axes.set_title(heading, loc="left", size=13, weight="bold", pad=26)
        axes.text(
            0, -0.19, textwrap.fill(caption, 105), transform=axes.transAxes, va="top", size=8, color=_MUTED
        )
        fonts.save(figure, path, 200, figure.get_tightbbox().padded(0.15))
    return warnings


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
    weights = f", weighted by {facts.weight_column}" if facts.weight_column else ""
    rule = "" if facts.bandwidth_rule == "given" else f" ({facts.bandwidth_rule})"
    hidden = np.count_nonzero((curve.values < view[0]) | (curve.values > view[1]))
    sentences = [
        f"{facts.values:,} values{weights}.",
        f"{curve.kernel.name.capitalize()} kernel, bandwidth {format_number(curve.bandwidth)}{rule}.",
        f"Edge correction: {curve.edge}." if curve.edge else "",
        f"Beyond the range shown: {hidden:,}." if hidden else "",
    ]
    return " ".join(filter(None, sentences))

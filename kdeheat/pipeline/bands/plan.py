"""The one place where --by, --top, --every and --time-bandwidth become bands."""

from __future__ import annotations

from dataclasses import replace

from kdeheat.errors import UsageError, not_supported
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.periods import TimeKernel
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.categories import category_bands
from kdeheat.pipeline.bands.periods import period_bands, smoothed_bands
from kdeheat.pipeline.bands.settings import BOTH_KINDS, Banding
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.model import Model


def plan_bands(dataset: Dataset, banding: Banding, kernel: Kernel) -> Bands:
    """Smoothing over time uses the one-dimensional form of `kernel`."""
    has_categories = bool(dataset.totals.names)
    if banding.top is not None and not has_categories:
        raise UsageError("--top keeps the largest categories. Name their column with --by.")
    if banding.period is None:
        return category_bands(dataset, banding.top) if has_categories else Bands(dataset)
    if has_categories:
        raise not_supported(*BOTH_KINDS)
    if banding.time_bandwidth_ms is None:
        return period_bands(dataset, banding.period)
    return smoothed_bands(dataset, banding.period, TimeKernel(kernel, banding.time_bandwidth_ms))


def with_bands(model: Model, banding: Banding) -> tuple[Model, Bands]:
    """`plan_bands` for a model. The bands go with the model that is returned, and not the one given."""
    bands = plan_bands(model.dataset, banding, model.estimator.kernel)
    return replace(model, dataset=bands.dataset, recipe=bands.described(model.recipe)), bands

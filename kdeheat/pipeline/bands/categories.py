"""A band for each category."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.pipeline.bands.bands import Bands
from kdeheat.pipeline.bands.settings import MAX_CATEGORIES
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.strips import Selection

NO_CATEGORY = "(none)"
POOLED = "(other)"


def category_bands(dataset: Dataset, top: int | None) -> Bands:
    """A band for each category; or for the `top` heaviest, from the first down, and one for all the rest."""
    weights = dataset.totals.names
    ordered = sorted(weights, key=_natural)
    if top is None and len(ordered) > MAX_CATEGORIES:
        raise UsageError(
            f"--by finds {len(ordered):,} categories, and there can be no more than {MAX_CATEGORIES}. "
            "Add --top 8 to keep the largest and pool the rest, or pick some with --where COL=VALUE."
        )
    if top is not None:
        # Rows with no category are not the largest one.
        ordered = sorted(ordered, key=lambda name: (not name, -weights[name]))[:top]

    counts = dataset.totals.weightless_categories.copy()
    for in_batch in dataset.countable.map(Batch.category_counts):
        counts.update(in_batch)
    names = [name or _unused(NO_CATEGORY, weights) for name in ordered]
    selections: list[Selection] = [partial(_only, name) for name in ordered]
    points = [counts[name] for name in ordered]
    if len(ordered) < len(weights):
        names.append(_unused(POOLED, weights))
        selections.append(partial(_all_except, tuple(ordered)))
        points.append(counts.total() - sum(points))
    by = dataset.report.category_column or "category"
    return Bands(dataset, tuple(selections), tuple(names), tuple(points), by)


def _unused(name: str, taken: Mapping[str, float]) -> str:
    return _unused(f"({name})", taken) if name in taken else name


def _only(name: str, batch: Batch) -> Batch:
    return batch[np.flatnonzero(batch.is_in(name))]


def _all_except(names: tuple[str, ...], batch: Batch) -> Batch:
    return batch[np.flatnonzero(~batch.is_in(*names))]


def _natural(name: str) -> tuple[int, float, str, str]:
    """Numbers in order of size, then text, then no category."""
    try:
        return 0, np.nan_to_num(float(name)), "", name
    except ValueError:
        return 1 if name else 2, 0.0, name.casefold(), name

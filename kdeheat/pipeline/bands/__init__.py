"""Sharing the points out between bands: one for each category, or one for each period of time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.pipeline.strips import Selection

MAX_CATEGORIES = 50
NO_CATEGORY = "(none)"
POOLED = "(other)"


@dataclass(frozen=True)
class BandRule:
    name: str
    select: Selection


def check_top(top: int | None) -> None:
    if top is not None and not (isinstance(top, int | np.integer) and 1 <= top <= MAX_CATEGORIES):
        raise UsageError(f"--top must be a whole number from 1 to {MAX_CATEGORIES}, not {top}.")


def category_bands(weights: Mapping[str, float], top: int | None = None) -> list[BandRule]:
    """A band for each category; or for the `top` heaviest, from the first down, and one for all the rest."""
    ordered = sorted(weights, key=_natural)
    if top is None and len(ordered) > MAX_CATEGORIES:
        raise UsageError(
            f"--by finds {len(ordered):,} categories, and there can be no more than {MAX_CATEGORIES}. "
            "Add --top 8 to keep the largest and pool the rest, or pick some with --where COL=VALUE."
        )
    if top is not None:
        if not ordered:
            raise UsageError("--top keeps the largest categories. Name their column with --by.")
        # Rows with no category are not the largest one.
        ordered = sorted(ordered, key=lambda name: (not name, -weights[name]))[:top]
    blank = _unused(NO_CATEGORY, weights)
    bands = [BandRule(name or blank, partial(Batch.category, name=name)) for name in ordered]
    if len(ordered) < len(weights):
        bands.append(BandRule(_unused(POOLED, weights), partial(_all_but, tuple(ordered))))
    return bands


def _unused(name: str, taken: Mapping[str, float]) -> str:
    return _unused(f"({name})", taken) if name in taken else name


def _all_but(names: tuple[str, ...], batch: Batch) -> Batch:
    assert batch.codes is not None
    return batch[~np.isin(batch.codes, [batch.names.index(name) for name in names if name in batch.names])]


def _natural(name: str) -> tuple[int, float, str, str]:
    """Numbers in order of size, then text, then no category."""
    try:
        return 0, np.nan_to_num(float(name)), "", name
    except ValueError:
        return 1 if name else 2, 0.0, name.casefold(), name

"""How points are shared out between the bands of a raster."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from kdeheat.estimate.batch import Batch
from kdeheat.pipeline.strips import Selection

NO_CATEGORY = "(none)"


@dataclass(frozen=True)
class BandRule:
    name: str
    select: Selection


def category_bands(categories: Collection[str]) -> list[BandRule]:
    blank = NO_CATEGORY
    while blank in categories:
        blank = f"({blank})"
    ordered = sorted(categories, key=_natural)
    return [BandRule(name or blank, partial(Batch.category, name=name)) for name in ordered]


def _natural(name: str) -> tuple[int, float, str, str]:
    """Numbers in order of size, then text, then no category."""
    try:
        return 0, np.nan_to_num(float(name)), "", name
    except ValueError:
        return 1 if name else 2, 0.0, name.casefold(), name

"""The direct sum in NumPy. A small job is done before compiled code could be made ready."""

import numpy as np

from kdeheat.estimate.bumps import Bumps
from kdeheat.estimate.kernels import Kernel
from kdeheat.points import Floats

_BUDGET_CELLS = 200e6
_CALL_COST_CELLS = 8000
_WINDOW_CELLS = 40_000  # as many as stay in the processor's cache


def is_small(points: int, cells_each: float) -> bool:
    return points * (cells_each + _CALL_COST_CELLS) < _BUDGET_CELLS


def direct_sum(out: Floats, bumps: Bumps, kernel: Kernel) -> None:
    """Add each bump to the square of cells around it: n r² work."""
    height, width = out.shape
    bumps = bumps[np.argsort(bumps.rows, kind="stable")]
    columns, rows = np.arange(width, dtype=np.float64), np.arange(height, dtype=np.float64)
    fields = (bumps.columns, bumps.rows, bumps.heights, bumps.bandwidths)
    for column, row, peak, bandwidth in zip(*(field.tolist() for field in fields), strict=True):
        across = _within(column, kernel.reach * bandwidth, width)
        down = _within(row, kernel.reach * bandwidth / bumps.aspect, height)
        if not (peak and across and down):
            continue
        x2 = ((columns[across.start : across.stop] - column) / bandwidth) ** 2
        step = _WINDOW_CELLS // len(across) + 1
        for top in down[::step]:
            part = slice(top, min(top + step, down.stop))
            y2 = ((rows[part] - row) * (bumps.aspect / bandwidth)) ** 2
            values = kernel(y2[:, None] + x2)
            values *= peak
            out[part, across.start : across.stop] += values


def _within(centre: float, radius: float, count: int) -> range:
    return range(int(max(centre - radius + 1, 0)), int(min(centre + radius + 1, count)))

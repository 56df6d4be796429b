"""The direct sum in NumPy. A small job is done before compiled code could be made ready."""

import numpy as np

from kdeheat.estimate.kernels import RIM, Kernel
from kdeheat.estimate.sums.placed import PlacedKernels
from kdeheat.points import Floats

_WINDOW_CELLS = 64_000  # as many as stay in the processor's cache


def direct_sum(out: Floats, placed: PlacedKernels, kernel: Kernel) -> None:
    """Add each kernel to the square of cells around it: n r² work."""
    height, width = out.shape
    placed = placed[np.argsort(placed.rows, kind="stable")]
    columns, rows = np.arange(width, dtype=np.float64), np.arange(height, dtype=np.float64)
    fields = (placed.columns, placed.rows, placed.heights, placed.bandwidths)
    room, zeros = np.zeros((2, _WINDOW_CELLS + width))
    with np.errstate():
        np.setbufsize(64)  # or NumPy copies each window through a buffer, at three times the cost
        for column, row, peak, bandwidth in zip(*(field.tolist() for field in fields), strict=True):
            across = _within(column, kernel.reach * bandwidth, width)
            down = _within(row, kernel.reach * bandwidth / placed.aspect, height)
            if not (peak and across and down):
                continue
            x2 = ((columns[across.start : across.stop] - column) / bandwidth) ** 2
            step = _WINDOW_CELLS // len(across) + 1
            for top in down[::step]:
                part = slice(top, min(top + step, down.stop))
                y2 = ((rows[part, None] - row) * (placed.aspect / bandwidth)) ** 2
                out[part, across.start : across.stop] += _window(kernel, peak, x2, y2, room, zeros)


def _window(kernel: Kernel, peak: float, x2: Floats, y2: Floats, room: Floats, zeros: Floats) -> Floats:
    """peak * kernel(x2 + y2), for a power of 1 - u² in as few passes as can be."""
    if kernel.form <= 0:
        return peak * kernel(x2 + y2)
    root = peak ** (1 / kernel.form)
    t = np.subtract(root * (RIM - y2), root * x2, out=room[: y2.size * x2.size].reshape(y2.size, -1))
    np.maximum(t, zeros[: t.size].reshape(t.shape), out=t)  # quicker than with a plain 0
    if kernel.form == 3:
        t *= t * t
    return np.square(t, out=t) if kernel.form == 2 else t


def _within(centre: float, radius: float, count: int) -> range:
    return range(int(max(centre - radius + 1, 0)), int(min(centre + radius + 1, count)))

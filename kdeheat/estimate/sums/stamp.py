"""Adding each kernel cell by cell, compiled: n r² work, for any kernel. It wins where r is a few cells."""

import numpy as np

from kdeheat.estimate.kernels import RIM, Kernel, shape
from kdeheat.estimate.sums.placed import PlacedKernels, binned
from kdeheat.machine.lanes import WIDTH, add_to, counting_from, if_less, square_root
from kdeheat.machine.native import native
from kdeheat.machine.threads import in_threads, slices
from kdeheat.points import Floats

_BAND_ROWS = 32


def stamp(out: Floats, placed: PlacedKernels, kernel: Kernel, threads: int | None) -> None:
    """Add each kernel to `out`."""
    height, width = out.shape
    bins = binned(placed, height, 0.0, float(width), 1, threads)
    reach_rows = kernel.reach * float(placed.bandwidths.max()) / placed.aspect

    def add_band(rows: slice) -> None:
        (reaching,) = bins.reaching(rows, reach_rows)
        if parts := [bins.records[first:end] for first, end in reaching if first < end]:
            padded = np.zeros((rows.stop - rows.start, width + WIDTH))
            for records in parts:
                _stamp_band(padded, rows.start, records, kernel.form, kernel.reach, placed.aspect)
            out[rows] += padded[:, :width]

    in_threads(add_band, slices(height, _BAND_ROWS), threads)


@native
def _stamp_band(padded: Floats, top: int, records: Floats, form: int, reach: float, aspect: float) -> None:
    height, stride = padded.shape
    rim = reach * reach * RIM
    for i in range(len(records)):
        column, row = records[i, 0], records[i, 1] - top
        peak = records[i, 2]
        bandwidth = records[i, 3]
        radius = reach * bandwidth
        scale = 1.0 / (bandwidth * bandwidth)
        first, end = max(row - radius / aspect + 1.0, 0.0), min(row + radius / aspect + 1.0, height)
        for k in range(int(first), int(end)):
            dy2 = ((k - row) * aspect) ** 2
            half = square_root(max(radius * radius - dy2, 0.0))
            west, east = max(column - half + 1.0, 0.0), min(column + half + 1.0, stride - WIDTH)
            dx = counting_from(float(int(west))) - column
            for cell in range(int(west), int(east), WIDTH):
                u2 = (dx * dx + dy2) * scale
                add_to(padded, k * stride + cell, if_less(u2, rim, peak * shape(form, u2), 0.0))
                dx += float(WIDTH)

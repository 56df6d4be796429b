"""The default bandwidth along streets."""

from __future__ import annotations

import math

from kdeheat.estimate.bandwidth.spread import Spread, Total
from kdeheat.estimate.kernels import QUARTIC, Kernel

LEAST_RADIUS_M = 30.0
MOST_RADIUS_M = 500.0
LEAST_PIECES = 3


def default_bandwidth_m(total: Total, weight: float, kernel: Kernel, piece_m: float) -> float:
    """From sums over the batches of points that are near a street, whose weights add up to `weight`.

    The quartic's radius is that of the arcgis rule, but with n = (sum w)² / sum w² points, so that the unit
    of the weights does not matter. It is kept between 30 m and 500 m, beyond which neighbouring streets are
    no longer told apart, and to three pieces or more, which their middles can still show. Another kernel gets
    the same standard deviation along the street.
    """
    spread = Spread(total, weight, geodesic=False)
    radius_m = spread.arcgis_sd() / QUARTIC.sd_2d * math.pow(weight / spread.effective_points, 0.2)
    radius_m = max(min(radius_m, MOST_RADIUS_M), LEAST_RADIUS_M, LEAST_PIECES * piece_m)
    return radius_m * QUARTIC.sd_1d / kernel.sd_1d

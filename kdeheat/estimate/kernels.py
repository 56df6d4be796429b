"""The kernels, each defined once: its shape, and the constants that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import one_of
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import Real
from kdeheat.points import Floats

TRIANGULAR = -1
GAUSSIAN = -2

GAUSSIAN_REACH = 6.0
"""In standard deviations. The kernel there is 1.5e-8 of its height."""

RIM = 1 - 1e-12
"""A kernel ends at this share of its squared reach, so that rounding cannot let in a place on the rim."""


@inlined
def shape(form: int, u2: Real) -> Real:
    """A kernel of height 1 at u² = (distance / bandwidth)², within its reach.

    `form` is the power p of (1 - u²)^p, TRIANGULAR or GAUSSIAN. NumPy runs this on arrays, and numba
    compiles the same lines into the loops.
    """
    t = 1.0 - u2
    if form == 2:
        return t * t
    if form == 1:
        return t
    if form == 3:
        return t * t * t
    if form == 0:
        return u2 * 0.0 + 1.0
    if form == TRIANGULAR:
        return 1.0 - np.sqrt(u2)
    return np.exp(-0.5 * u2)


@inlined
def tails(form: int, u2: Real) -> tuple[Real, Real]:
    """T = the integral of shape(v) v dv from u outwards, and the same integral of T. Within the reach."""
    if form == GAUSSIAN:
        return shape(form, u2), shape(form, u2)
    if form == TRIANGULAR:
        u = np.sqrt(u2)
        return 1 / 6 - u2 * (0.5 - u * (1 / 3)), 1 / 40 - u2 * (1 / 12 - u2 * (1 / 8 - u * (1 / 15)))
    height = shape(form if form <= 3 else form // 2, u2)
    if form > 3:  # the square of a quartic or a triweight
        height = height * height
    first = height * (1.0 - u2) * (0.5 / (form + 1))
    return first, first * (1.0 - u2) * (0.5 / (form + 2))


@dataclass(frozen=True)
class Kernel:
    """With bandwidth h: shape / (volume h²) in two dimensions, and shape / (area h) in one."""

    name: str
    form: int
    volume: float
    area: float
    sd_2d: float
    """Standard deviation along one axis, in bandwidths."""
    sd_1d: float
    reach: float = 1.0
    """In bandwidths. The kernel is 0 from here on."""
    is_cut: bool = True
    """If not, a Gaussian's sum is right only to 1e-7 of its height, even beyond the reach: it is quicker."""

    @property
    def is_polynomial(self) -> bool:
        return self.form >= 0

    def __call__(self, u2: Floats) -> Floats:
        """The shape at u² = (distance / bandwidth)², and 0 beyond the reach."""
        return np.where(u2 < self.reach**2 * RIM, shape(self.form, u2), 0.0)


QUARTIC = Kernel("quartic", 2, math.pi / 3, 16 / 15, 8**-0.5, 7**-0.5)

KERNELS = {
    kernel.name: kernel
    for kernel in (
        QUARTIC,
        Kernel("epanechnikov", 1, math.pi / 2, 4 / 3, 6**-0.5, 5**-0.5),
        Kernel("triweight", 3, math.pi / 4, 32 / 35, 10**-0.5, 1 / 3),
        Kernel("uniform", 0, math.pi, 2.0, 0.5, 3**-0.5),
        Kernel("triangular", TRIANGULAR, math.pi / 3, 1.0, 0.15**0.5, 6**-0.5),
        Kernel("gaussian", GAUSSIAN, 2 * math.pi, math.sqrt(2 * math.pi), 1.0, 1.0, GAUSSIAN_REACH),
    )
} | {"biweight": QUARTIC}


def kernel_named(name: str) -> Kernel:
    return KERNELS[one_of("kernel", name, KERNELS)]

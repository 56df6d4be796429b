"""Eight float64 numbers that the processor handles as one.

The hot loops are too short for the compiler to vectorise, so they say it themselves. Arithmetic, `np.sqrt`
and `np.exp` work on lanes, and a plain number stands for eight copies. The NumPy bodies here define each
operation; lowering.py gives the instructions. Indices count through a whole array, and are not checked.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kdeheat.machine.inlining import inlined

WIDTH = 8
AHEAD = 16
"""How many items ahead to `prefetch`, which is about as long as memory takes to answer."""

Lanes = NDArray[np.float64]
Real = TypeVar("Real", float, Lanes)
"""For a formula that serves one number, eight lanes or a whole array."""
Index = int | NDArray[np.intp]
"""Outside compiled code it may be an array whose last axis is 1 long, for many sets of lanes at once."""


def lanes(values: tuple[float, ...]) -> Lanes:
    return np.array(values, np.float64)


def load(array: NDArray[np.float64], index: Index) -> Lanes:
    return array.reshape(-1)[index + np.arange(WIDTH)]


def store(array: NDArray[np.float64 | np.int32], index: Index, values: Lanes) -> None:
    """Into an array of whole numbers, the fractions are dropped."""
    array.reshape(-1)[index + np.arange(WIDTH)] = values


def prefetch(array: NDArray[np.float64], index: int) -> None:
    """Start to bring an item into the processor's cache. It changes nothing, and any index will do."""


def if_less(a: Lanes | float, b: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(a < b, then, otherwise)


def any_less(values: Lanes, limit: float) -> bool:
    return bool((values < limit).any())


def lane(values: Lanes, index: int) -> float:
    return float(values[index])


def square_root(value: float) -> float:
    """Of one number. `np.sqrt` may call the C library, and a loop that does is compiled anew in each run."""
    return float(np.sqrt(value))


@inlined
def same(value: float) -> Lanes:
    return lanes((value, value, value, value, value, value, value, value))


@inlined
def counting_from(first: float) -> Lanes:
    return lanes((0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0)) + first


@inlined
def least(a: Lanes, b: Lanes | float) -> Lanes:
    """The smaller of each pair; `b` where `a` is NaN."""
    return if_less(a, b, a, b)


@inlined
def most(a: Lanes, b: Lanes | float) -> Lanes:
    """The larger of each pair; `b` where `a` is NaN."""
    return if_less(b, a, a, b)


@inlined
def unseen_zero(positive: float) -> float:
    """A 0 that the compiler cannot see. Against a plain 0, it spends two instructions on `most`."""
    return 0.0 * positive


@inlined
def add_to(array: NDArray[np.float64], index: Index, values: Lanes) -> None:
    store(array, index, load(array, index) + values)


@inlined
def angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2, to 1e-9: the half-angle formula twice, then the series."""
    ax, ay = most(x, 0.0 - x), most(y, 0.0 - y)
    big = most(most(ax, ay), 1e-100)
    small = least(ax, ay)
    big = big + np.sqrt(big * big + small * small)
    t = small / (big + np.sqrt(big * big + small * small))
    t2 = t * t
    turn = 4.0 * t * (1.0 - t2 * (1 / 3 - t2 * (1 / 5 - t2 * (1 / 7 - t2 * (1 / 9 - t2 * (1 / 11))))))
    # That is for the first eighth of the circle. The others are its mirror images.
    turn = if_less(ax, ay, np.pi / 2 - turn, turn)
    turn = if_less(x, 0.0, np.pi - turn, turn)
    return if_less(y, 0.0, 0.0 - turn, turn)

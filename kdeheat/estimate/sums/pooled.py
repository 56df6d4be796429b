"""Many quartic kernels that each cover a whole patch of places, summed as one polynomial.

With a place (x, y, z) taken from the middle of the patch, v = (1, x, y, z, x² + y² + z²), a kernel there is
h (a · v)² for some a. So any number of them add up to Σ M[i, j] v[i] v[j], with M = Σ h a aᵀ. That costs 15
products a kernel, whatever the number of places. Each row of `products` holds eight parts of one entry of M.
"""

from kdeheat.estimate.targets import PATCH
from kdeheat.estimate.tree import Cuboid
from kdeheat.machine.inlining import inlined
from kdeheat.machine.lanes import WIDTH, Lanes, add_to, lane, load, most, same, store
from kdeheat.points import Floats

PRODUCTS = 25
"""Rows, of which those with j < i stay 0."""


@inlined
def pool(
    products: Floats, box: Cuboid, point: tuple[Lanes, Lanes, Lanes], heights: Lanes, scale: Lanes
) -> None:
    """Add eight kernels. `scale` is 1 / bandwidth²."""
    x, y, z = _from_middle(box, point[0], point[1], point[2])
    twice = scale + scale
    a = (1.0 - (x * x + y * y + z * z) * scale, x * twice, y * twice, z * twice, 0.0 - scale)
    for i in range(5):
        scaled = heights * a[i]
        for j in range(i, 5):
            add_to(products, (5 * i + j) * WIDTH, scaled * a[j])


@inlined
def add_pooled(products: Floats, box: Cuboid, patch: Floats) -> None:
    """Add their sum to the patch's fourth row, and clear `products`."""
    for row in range(PRODUCTS):
        parts = load(products, row * WIDTH)
        total = 0.0
        for k in range(WIDTH):
            total += lane(parts, k)
        is_diagonal = row % 6 == 0
        store(products, row * WIDTH, same(total if is_diagonal else 2 * total))  # M is symmetric
    for k in range(0, PATCH, WIDTH):
        x, y, z = _from_middle(box, load(patch, k), load(patch, PATCH + k), load(patch, 2 * PATCH + k))
        v = (same(1.0), x, y, z, x * x + y * y + z * z)
        sums = same(0.0)
        for i in range(5):
            for j in range(i, 5):
                sums += load(products, (5 * i + j) * WIDTH) * v[i] * v[j]
        add_to(patch, 3 * PATCH + k, most(sums, 0.0))
    for row in range(PRODUCTS):
        store(products, row * WIDTH, same(0.0))


@inlined
def _from_middle(box: Cuboid, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return x - (box[0] + box[3]) / 2, y - (box[1] + box[4]) / 2, z - (box[2] + box[5]) / 2

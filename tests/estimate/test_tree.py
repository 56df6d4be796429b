import numpy as np

from kdeheat.estimate.tree import neighbourly_order


def test_on_a_plane_each_place_in_the_order_is_next_to_the_one_before():
    x, y = np.random.default_rng(0).permutation(np.indices((256, 256), float).reshape(2, -1), axis=1)
    order = neighbourly_order([x, y])
    assert sorted(order) == list(range(256 * 256))
    assert (np.abs(np.diff(x[order])) + np.abs(np.diff(y[order])) == 1).all()

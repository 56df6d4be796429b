import numpy as np
import pytest

from kdeheat import Points, density, evaluate
from tests.plain import local_points, town


def warnings_of(points, **keywords):
    return " ".join(density(points, dry_run=True, **keywords).warnings)


@pytest.mark.parametrize(("count", "share", "towns"), [(20, 0.5, 2), (5000, 0.3, 2), (600, 0.5, 4)])
def test_a_rule_that_measures_the_gap_between_towns_is_pointed_out(count, share, towns):
    random = np.random.default_rng(0)
    corners = np.array([np.arange(count) < share * count, np.arange(count) % 2 * (towns == 4)])
    points = local_points(*(80_000 * corners + random.normal(0, 700, (2, count))))
    assert f"{towns} groups far apart" in warnings_of(points)
    assert "groups" not in warnings_of(points, bandwidth="15km")


@pytest.mark.parametrize("seed", range(20))
def test_ordinary_scatters_get_no_advice(seed):
    random = np.random.default_rng(seed)
    assert not warnings_of(local_points(*random.uniform(0, 5000, (2, 5 + seed * 5))))
    assert not warnings_of(town(30 + 20 * seed, seed))


def test_a_bandwidth_in_degrees_is_pointed_out():
    assert "--bandwidth 220m" in evaluate(town(), at=town(3), bandwidth=0.002).warnings[0]
    assert "looks like degrees" in warnings_of(town(bandwidths_m=np.full(300, 0.01)))
    assert "looks like degrees" in warnings_of(Points([0, 10, 20], [40, 50, 45]), bandwidth=2)
    assert "degrees" not in warnings_of(town(), bandwidth=2)


def test_a_bandwidth_far_wider_than_the_data_is_pointed_out():
    points = local_points([0, 600, 300], [0, 800, 100])
    assert "50 km, is 50 times the width of the data (1 km)" in warnings_of(points, bandwidth="50km")
    assert not warnings_of(points, bandwidth="5km")
    assert not warnings_of(local_points([0], [0]), bandwidth="50km")

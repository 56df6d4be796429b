import numpy as np
import pytest

import kdeheat
from tests.cli.conftest import at_town
from tests.plain import town


def test_bandwidth_lists_what_grid_would_choose_with_its_held_out_likelihood(run, shops):
    rules = run("bandwidth", *shops, "--kernel", "triweight", "--json").json["rules"]
    assert [rule["rule"] for rule in rules] == ["arcgis", "scott", "silverman", "cv", "cv-likelihood"]
    points = town()
    weights = points.weights
    distances = np.hypot(points.x - np.median(points.x), points.y - np.median(points.y))
    uniform = 1e6 / (3 * np.quantile(distances, 0.9)) ** 2
    for rule in rules:
        chosen = kdeheat.density(
            points, bandwidth=rule["rule"], kernel="triweight", size=8
        ).recipe.bandwidth_m
        assert rule["bandwidth_m"] == pytest.approx(chosen)
        others = at_town(points.x, points.y, rule["sd_m"], "gaussian") - weights * 1e6 / (
            2 * np.pi * rule["sd_m"] ** 2
        )
        held_out = np.average(
            np.log(0.99 * others / (weights.sum() - weights) + 0.01 * uniform), weights=weights
        )
        assert rule["log_likelihood"] == pytest.approx(held_out, abs=2e-3)
    assert max(rules, key=lambda rule: rule["log_likelihood"])["rule"] == "cv-likelihood"
    assert run("bandwidth", *shops).stdout.splitlines()[0].split() == [
        "rule",
        "bandwidth",
        "sd",
        "log-likelihood",
    ]

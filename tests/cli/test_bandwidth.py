import re

import numpy as np
import pytest
from PIL import Image

import kdeheat
from kdeheat.api.bandwidth_figure import _volume_below
from kdeheat.geo.units import format_length
from tests.cli.conftest import at_town
from tests.maps.figure.drawing import texts_in
from tests.plain import local_points, town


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


def test_the_figure_has_a_panel_for_each_bandwidth_under_the_name_that_gives_it(run, shops):
    assert run("bandwidth", *shops, "--figure", "b.svg", "--json").json["outputs"] == ["b.svg"]
    panels = [
        found.groups() for text in texts_in("b.svg") if (found := re.fullmatch(r"(.+ k?m) \((.+)\)", text))
    ]
    assert len(panels) == 6
    assert {"arcgis", "scott", "cv", "cv-likelihood"} < {name for _, name in panels}
    for length, name in panels:
        assert length == format_length(
            kdeheat.density(town(), bandwidth=name, dry_run=True).recipe.bandwidth_m
        )


def test_a_panels_top_class_holds_a_fifth_of_its_density():
    cells = np.array([[0, 1, 2, np.nan], [3, 4, 10, 0]])
    assert np.array_equal(_volume_below(cells), [[0, 5, 15, np.nan], [30, 50, 100, 0]], equal_nan=True)


def test_a_multiple_is_of_each_commands_own_default(run, shops):
    for command, rule in ((["grid"], "arcgis"), (["ratio", "--cases", "weight>3"], "oversmooth")):
        arguments = *command, *shops, "-o", "d.tif", "--dry-run", "--json"
        usual, half = run(*arguments).json, run(*arguments, "--bandwidth", "0.5x").json
        assert (half["bandwidth_m"], half["bandwidth_rule"]) == (usual["bandwidth_m"] / 2, f"0.5x {rule}")
    assert "multiple from" in run("grid", *shops, "-o", "d.tif", "--bandwidth", "0x", status=2).stderr


@pytest.mark.parametrize(("bandwidth", "is_remarked"), [("50km", True), ("5km", False)])
def test_a_bandwidth_far_wider_than_the_data_gets_a_remark(bandwidth, is_remarked):
    warnings = kdeheat.density(local_points([0, 600], [0, 800]), bandwidth=bandwidth, size=8).warnings
    assert any("50 times the width of the data (1 km)" in warning for warning in warnings) == is_remarked
    assert bool(warnings) == is_remarked


def test_the_figure_shows_all_the_points_whatever_their_categories(tmp_path):
    points = town()
    kinds = np.where(points.x > np.median(points.x), "east", "west")
    for name, categories in (("all.png", None), ("kinds.png", kinds)):
        given = kdeheat.Points(points.x, points.y, points.weights, points.crs, categories=categories)
        kdeheat.bandwidths(given, figure=tmp_path / name, dpi=50, basemap="none")
    whole, summed = (np.asarray(Image.open(tmp_path / name), int) for name in ("all.png", "kinds.png"))
    assert np.abs(whole - summed).mean() < 0.05

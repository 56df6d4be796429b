from itertools import combinations

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from scipy.stats import norm

import kdeheat
from tests.plain import EAST, NORTH, SD, SHAPES, UTM, centres, local_points, lonlat, plain_sum, town


def scattered(count, seed, weights=None):
    return local_points(*np.random.default_rng(seed).uniform(0, 2000, (2, count)), weights)


def with_cluster(seed):
    rng = np.random.default_rng(seed)
    return local_points(*np.hstack([rng.uniform(0, 2000, (2, 100)), rng.normal(600, 120, (2, 40))]))


def even_census():
    return kdeheat.Raster.from_array(
        np.full((8, 8), 500), kdeheat.Grid(EAST, NORTH + 2000, 250, 250, 8, 8, pyproj.CRS(UTM))
    )


@pytest.mark.parametrize(
    ("kernel", "edge"), [*((kernel, "renormalize") for kernel in SHAPES), ("quartic", "diggle")]
)
def test_the_asymptotic_variance_is_that_of_the_formula_at_a_boundary(kernel, edge):
    cases, controls = scattered(150, 1, np.arange(150) % 3 + 1), scattered(300, 2)
    box, h = (
        geopandas.GeoSeries([shapely.box(EAST, NORTH, EAST + 2000, NORTH + 2000)], crs=UTM),
        250 / SD[kernel],
    )
    options = {"boundary": box, "edge": edge, "kernel": kernel, "bandwidth": h, "res": 10}
    raster = kdeheat.ratio(cases, over=controls, test="asymptotic", **options)
    sizes = [each.weights.sum() ** 2 / (each.weights**2).sum() for each in (cases, controls)]
    pooled = sum(
        kdeheat.density(each, values="probability", **options).values * n
        for each, n in zip((cases, controls), sizes, strict=True)
    )
    pooled /= pooled.sum() * 100
    x, y = centres(raster)
    for cell in ((0, 0), (15, 100), (100, 100), (190, 170)):
        shape = SHAPES[kernel](np.hypot(x - x[cell], y - y[cell]) / h) / h**2
        roughness = (shape**2).sum() * 100 / (shape.sum() * 100) ** 2
        sd = np.sqrt((1 / sizes[0] + 1 / sizes[1]) * roughness / pooled[cell])
        assert raster.values[cell] / norm.isf(raster.p_values.values[cell]) == pytest.approx(sd, rel=3e-3)


def test_the_asymptotic_outlines_are_the_cells_beyond_alpha():
    raster = kdeheat.ratio(with_cluster(0), over=scattered(400, 1), test="asymptotic", alpha=0.1, size=80)
    places, p = lonlat(*centres(raster), UTM), raster.p_values.values
    areas = raster.significant.to_geopandas().dissolve("kind").geometry
    np.testing.assert_array_equal(shapely.contains_xy(areas["high"], *places), p < 0.05)
    np.testing.assert_array_equal(shapely.contains_xy(areas["low"], *places), p > 0.95)


def test_against_a_census_only_the_cases_vary():
    raster = kdeheat.ratio(with_cluster(0), over=even_census(), test="asymptotic", bandwidth=150, size=51)
    middle = tuple(side // 2 for side in raster.values.shape)
    sd = np.sqrt(1 / 140 / (4 * np.pi * 150**2) * 2000**2)
    assert raster.p_values.values[middle] == pytest.approx(norm.sf(raster.values[middle] / sd), rel=1e-3)


@pytest.mark.parametrize(
    ("count", "kernel", "weighted"), [(3, "uniform", False), (5, "gaussian", True), (2, "quartic", True)]
)
def test_each_cells_p_comes_near_that_of_every_possible_relabelling(count, kernel, weighted):
    points = scattered(8, 3, np.arange(8) % 3 + 1 if weighted else None)
    cases, controls = (points.part(run) for run in (slice(count), slice(count, None)))
    h = 500 / SD[kernel]
    options = {"kernel": kernel, "bandwidth": h, "min_points": 2, "size": 16, "permutations": 1999}
    raster = kdeheat.ratio(cases, over=controls, test="permutation", values="share", **options)
    each = np.array(
        [
            plain_sum(*centres(raster), [x], [y], w, h, kernel)
            for x, y, w in zip(points.x, points.y, points.weights, strict=True)
        ]
    )
    tested = np.isfinite(raster.values)

    def share(chosen):
        is_case = np.isin(range(8), chosen)
        f, g = (
            each[side][:, tested].sum(axis=0) / points.weights[side].sum() for side in (is_case, ~is_case)
        )
        return f / (f + g)

    exact = np.mean(
        [share(chosen) >= share(range(count)) - 1e-9 for chosen in combinations(range(8), count)], axis=0
    )
    np.testing.assert_array_equal(np.isfinite(raster.p_values.values), tested)
    np.testing.assert_allclose(raster.p_values.values[tested], exact, atol=0.04)


@pytest.mark.parametrize(("count", "weights"), [(2, [1] * 9), (7, [1] * 9), (4, [9, 1, 1, 1, 1, 1, 1, 9, 1])])
def test_the_global_p_is_that_of_the_most_extreme_cell_on_either_side_of_every_relabelling(count, weights):
    points = scattered(9, 5, weights)
    cases, controls = (points.part(run) for run in (slice(count), slice(count, None)))
    options = {"bandwidth": 500, "min_points": 2, "size": 16, "permutations": 999}
    raster = kdeheat.ratio(cases, over=controls, test="permutation", **options)
    x, y = (axis[np.isfinite(raster.values)] for axis in centres(raster))
    w = points.weights
    each = np.array([plain_sum(x, y, [points.x[i]], [points.y[i]], w[i], 500, "gaussian") for i in range(9)])
    evening_out = np.sqrt(each.sum(axis=0) / (w @ each))

    def most_extreme(chosen):
        is_case = np.isin(range(9), chosen)
        first = np.sqrt(each[is_case].sum(axis=0) * w[~is_case].sum())
        second = np.sqrt(each[~is_case].sum(axis=0) * w[is_case].sum())
        return np.abs((first - second) * evening_out).max()

    extremes = np.array([most_extreme(chosen) for chosen in combinations(range(9), count)])
    assert raster.contrast.p_global == pytest.approx(np.mean(extremes >= extremes[0]), abs=0.04)


def test_an_edge_correction_changes_neither_the_relabellings_nor_the_asymptotic_variance():
    def tested(test, edge):
        box = geopandas.GeoSeries([shapely.box(EAST, NORTH, EAST + 2000, NORTH + 2000)], crs=UTM)
        options = {"boundary": box, "edge": edge, "bandwidth": 300, "size": 12, "test": test}
        return kdeheat.ratio(scattered(60, 1), over=scattered(200, 2), **options)

    diggle, none = (tested("permutation", edge).p_values.values for edge in ("diggle", "none"))
    np.testing.assert_allclose(diggle, none, atol=0.006)
    corrected, plain = (tested("asymptotic", edge) for edge in ("renormalize", "none"))
    sds = [each.values / norm.isf(each.p_values.values) for each in (corrected, plain)]
    np.testing.assert_allclose(*sds, rtol=0.02)


def test_cases_are_drawn_from_the_whole_census_though_the_map_shows_a_corner():
    options = {"over": even_census(), "test": "permutation", "permutations": 99, "bandwidth": 60, "res": 100}
    whole, corner = (
        kdeheat.ratio(scattered(600, 1), bounds=(EAST, NORTH, EAST + side, NORTH + side), **options)
        for side in (2000, 300)
    )
    np.testing.assert_allclose(corner.p_values.values, whole.p_values.values[-3:, :3], atol=0.2)


def test_a_finding_says_what_was_tested_and_where():
    def finding(cases, **options):
        options = {"test": "asymptotic", "bandwidth": 250, "res": 250} | options
        return kdeheat.ratio(cases, over=even_census(), **options).contrast.finding

    corner = (EAST + 1500, NORTH + 1500, EAST + 2000, NORTH + 2000)
    assert finding(with_cluster(0), bounds=corner, alpha=1e-6) == (
        "Nowhere does the risk differ from that of the whole by more than chance would give, "
        "in the 0.25 km² of this map that were tested (asymptotic test at 0.0001%)."
    )
    assert finding(with_cluster(0), values="difference").endswith("and not of their difference.")
    for test in ("asymptotic", "permutation"):
        assert finding(with_cluster(0), min_points=50_000, test=test) == (
            "Nothing was tested: no cell has 50,000 people within the radius."
        )


@pytest.mark.parametrize(
    ("over", "options"),
    [
        (scattered(400, 1), {}),
        (scattered(400, 1), {"adaptive": True}),
        (scattered(400, 1), {"method": "geodesic"}),
        (
            scattered(400, 1),
            {
                "boundary": geopandas.GeoSeries(
                    [shapely.Point(EAST + 900, NORTH + 900).buffer(900)], crs=UTM
                ),
                "edge": "diggle",
            },
        ),
        (even_census(), {}),
    ],
)
def test_permutations_find_a_planted_cluster_and_no_other(over, options):
    raster = kdeheat.ratio(
        with_cluster(0), over=over, test="permutation", permutations=99, size=40, **options
    )
    # Beside the cluster, the risk really is below that of the whole.
    assert [each["kind"] for each in raster.significant.properties].count("high") == 1
    assert raster.significant.polygons[0].contains(shapely.Point(lonlat(EAST + 600, NORTH + 600, UTM)))
    summary = raster.summary()
    assert summary["p_global"] == 0.01
    assert summary["finding"].startswith("The risk is significantly high in 1 area of 0.")


def test_on_noise_the_global_p_is_even_and_decides_whether_anything_is_outlined():
    options = {
        "test": "permutation",
        "permutations": 9,
        "alpha": 0.3,
        "size": 16,
        "bandwidth": 300,
        "threads": 1,
    }
    runs = [kdeheat.ratio(town(20, 2 * n), over=town(60, 2 * n + 1), seed=n, **options) for n in range(60)]
    p = np.array([each.contrast.p_global for each in runs])
    assert abs(p.mean() - 0.55) < 0.11  # three standard errors
    assert [len(each.significant) > 0 for each in runs] == list(p <= 0.3)
    assert runs[p.argmax()].contrast.finding.startswith("Nowhere does the risk differ")


def test_the_seed_alone_decides_the_relabellings():
    def p(**options):
        return kdeheat.ratio(
            town(50), over=town(seed=1), test="permutation", permutations=19, size=30, **options
        ).p_values.values

    np.testing.assert_array_equal(p(threads=1), p(threads=3, seed=0))
    assert not np.array_equal(p(), p(seed=1), equal_nan=True)


def test_controls_weighted_by_population_cannot_be_relabelled():
    with pytest.raises(kdeheat.UsageError, match="weights are not alike: 1 and 300 on average"):
        kdeheat.ratio(
            scattered(50, 0), over=scattered(100, 1, np.linspace(100, 500, 100)), test="permutation"
        )

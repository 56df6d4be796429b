import numpy as np
import pytest

from kdeheat.errors import InputError, UsageError
from kdeheat.maps.classes import Colouring
from kdeheat.maps.palettes import RAMPS
from tests.surfaces import TEAL, hills, raster_of, scale_of


def test_the_default_is_four_classes_of_the_range_with_each_limit_in_the_class_above():
    values = np.array([[0, 1e-30, 39.9, 40, 69.9, 70, 89.9, 90, 100, np.nan]])
    scale = scale_of(raster_of(values))
    assert list(scale.colours) == TEAL
    assert scale.classes(values).tolist() == [[0, 1, 1, 2, 2, 3, 3, 4, 4, 0]]


def test_the_range_starts_at_the_lowest_cell_unless_max_fixes_it():
    raster = raster_of([[100, 200]])
    assert scale_of(raster).breaks == pytest.approx([140, 170, 190])
    fixed = scale_of(raster, max=150)
    assert fixed.breaks == pytest.approx([60, 105, 135])
    assert fixed.is_exceeded
    assert not scale_of(raster, max=200).is_exceeded


@pytest.mark.parametrize("classify", [None, "equal", "log", "continuous"])
def test_max_gives_different_maps_one_scale(classify):
    one, other = (scale_of(raster_of(v), max=500, classify=classify) for v in (hills(), hills(peak=9) + 2))
    assert (one.breaks, one.colours) == (other.breaks, other.colours)


@pytest.mark.parametrize(
    ("options", "breaks"),
    [
        ({"classify": "equal"}, [75, 150, 225]),
        ({"classify": "LOG"}, [0.3, 3, 30]),
        ({"palette": "magma"}, [120, 210, 270]),
        ({"palette": "blues:3"}, [100, 200]),
        ({"palette": "red,blue"}, [150]),
        ({"breaks": "5, 1e2"}, [5, 100]),
        ({"breaks": [1, 2, 3, 4, 5], "palette": "heat"}, [1, 2, 3, 4, 5]),
    ],
)
def test_each_option_places_the_breaks(options, breaks):
    scale = scale_of(raster_of(hills()), **options)
    assert scale.breaks == pytest.approx(breaks)
    assert len(set(scale.colours)) == len(breaks) + 1


def test_quantiles_share_out_the_cells_that_are_not_empty():
    values = np.random.default_rng(0).exponential(size=(50, 40))
    values[:25] = 0
    classes = scale_of(raster_of(values), classify="quantile").classes(values)
    assert np.bincount(classes.ravel()).tolist() == [1000, 250, 250, 250, 250]


def test_tied_quantiles_leave_fewer_classes_that_still_span_the_ramp():
    scale = scale_of(raster_of([[0] + [1] * 6 + [5] * 4]), classify="quantile")
    assert (scale.breaks, scale.colours) == ((5,), (TEAL[0], TEAL[3]))


@pytest.mark.parametrize("classify", [None, "equal", "quantile", "log", "continuous"])
def test_a_constant_surface_takes_the_top_colour_and_an_empty_one_none(classify):
    for value, found in ((7.0, 1), (0.0, 0), (np.nan, 0)):
        values = np.full((2, 2), value)
        scale = scale_of(raster_of(values), classify=classify)
        assert scale.colours == (TEAL[3],)
        assert (scale.classes(values) == found).all()


@pytest.mark.parametrize("count", [3, 200])
def test_float32_cells_are_compared_with_the_exact_breaks(count):
    breaks = np.sort(np.random.default_rng(0).random(count))
    near = breaks.astype(np.float32)
    values = np.array([np.nextafter(near, np.float32(0)), near, np.nextafter(near, np.float32(1))])
    classes = scale_of(raster_of(values), breaks=breaks).classes(values)
    assert np.array_equal(classes, np.digitize(values.astype(float), breaks) + 1)


def test_colours_may_be_names_or_codes_and_a_ramp_may_be_reversed():
    colours = Colouring.parse(palette="white, #f00,00ff00,rgb(1, 2, 3)").colours()
    assert colours == ((255, 255, 255), (255, 0, 0), (0, 255, 0), (1, 2, 3))
    assert list(Colouring.parse(palette="teal_r").colours()) == TEAL[::-1]


@pytest.mark.parametrize("name", RAMPS)
def test_every_ramp_darkens_steadily_so_that_it_reads_without_hue(name):
    luminance = (np.array(Colouring.parse(palette=f"{name}:9").colours()) / 255) ** 2.2 @ [0.21, 0.72, 0.07]
    assert (np.diff(luminance) < 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"palette": "rainbow"}, "Choose from teal, viridis"),
        ({"palette": ""}, "Unknown palette"),
        ({"palette": "red,nope"}, '"nope" is not'),
        ({"palette": "red,#ff000080"}, "opaque"),
        ({"palette": "magma:1"}, "from 2 to 255"),
        ({"palette": "magma:5", "classify": "continuous"}, "has no classes"),
        ({"palette": "red,blue", "breaks": "1,2"}, "3 classes"),
        ({"classify": "jenks"}, "equal, quantile"),
        ({"classify": "log", "breaks": "1"}, "contradict"),
        ({"classify": "quantile", "max": 5}, "cannot fix quantile classes"),
        ({"breaks": "1,9", "max": 5}, "above the last"),
        *(({"breaks": text}, "rising numbers") for text in ("", "2,1", "1,1", "1,x", "1,nan", "inf")),
        *(({"max": top}, "above 0") for top in (0, -1, np.nan, np.inf, "x")),
    ],
)
def test_bad_colour_options_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        Colouring.parse(**options)


def test_log_classes_need_a_positive_value():
    with pytest.raises(InputError, match="above 0"):
        scale_of(raster_of([[-2, -1]]), classify="log")

"""Coordinates that would land in the wrong place; and good ones, which must pass in silence."""

import re

import numpy as np
import pandas as pd
import pyproj
import pytest

from kdeheat import InputError, read_points
from kdeheat.geo.towns import towns

RANDOM = np.random.default_rng(0)


def around(lon, lat, spread=0.02, count=40):
    return RANDOM.normal([lon, lat], spread, (count, 2)).T


def projected(code, lon, lat):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(*around(lon, lat))


def warnings(columns, **keywords):
    return " ".join(read_points(pd.DataFrame(columns), **keywords).report.warnings)


@pytest.mark.parametrize(
    "place", [(39.83, 21.42), (18.06, 59.33), (-3.7, 40.42), (36.82, -1.29), (-2.6, 52.4)], ids=str
)
def test_town_with_its_coordinates_exchanged_is_named_with_a_remedy_that_works(place):
    lon, lat = around(*place)
    assert not warnings({"lon": lon, "lat": lat})
    assert "swapped throughout" in (text := warnings({"lon": lat, "lat": lon}))
    assert "--x 2 --y 1" in text
    assert not warnings({"lon": lat, "lat": lon}, x=2, y=1)
    assert 'but --x names "lat"' in warnings({"lon": lon, "lat": lat}, x=2, y=1)
    wkt = {"wkt": [f"POINT ({y} {x})" for x, y in zip(lon, lat, strict=True)]}
    assert "--xy 1:latlon" in warnings(wkt)
    np.testing.assert_allclose(read_points(pd.DataFrame(wkt), xy="1:latlon").x, lon)


@pytest.mark.parametrize("place", [(-30, 45), (20, 68), (10, 25), (-62, -5), (-5, 57.3), (55, -15)], ids=str)
def test_sea_and_wilderness_pass(place):
    lon, lat = around(*place)
    assert not warnings({"lon": lon, "lat": lat})


def packed(degrees, seconds=True):
    whole, minutes = np.divmod(np.abs(degrees) * 60, 60)
    rest = np.floor(minutes) + minutes % 1 * 0.6 if seconds else minutes
    return np.sign(degrees) * (whole + rest / 100)


def test_packed_minutes_and_seconds_are_not_taken_for_decimals():
    lon, lat = packed(around(-43.2, -22.9, 0.05))
    assert "minutes and seconds packed" in warnings({"lon": lon, "lat": lat})
    assert "minutes and seconds packed" in warnings({"x": lon * 1e4, "y": lat * 1e4}, xy_scale=1e-4)
    with pytest.raises(InputError, match="minutes and seconds packed") as caught:
        warnings({"lon": np.trunc(lon * 1e4), "lat": np.trunc(lat * 1e4)})
    assert "--xy-scale" not in str(caught.value)
    lon, lat = packed(around(11.5, 48.1, 0.001), seconds=False) * 100
    with pytest.raises(InputError, match="degrees and minutes"):
        warnings({"lon": lon, "lat": lat})


@pytest.mark.parametrize("step", [1e-6, 0.001, 0.005, 0.01, 0.5])
@pytest.mark.parametrize("spread", [0.0005, 0.02, 1])
def test_decimal_degrees_are_not_called_packed(step, spread):
    lon, lat = (around(10.223, 50.233, spread) / step).round() * step
    assert "packed" not in warnings({"lon": lon, "lat": lat})


def test_semicircles_by_their_names_or_by_the_towns():
    lon, lat = around(-79.37, 43.71)
    x, y = (np.round(axis * 2**31 / 180) for axis in (lon, lat))
    points = read_points(pd.DataFrame({"start_position_long": x, "start_position_lat": y}))
    np.testing.assert_allclose([points.x, points.y], [lon, lat], atol=1e-7)
    assert "semicircles" in warnings({"lon": x, "lat": y}, xy_scale=1e-7)
    with pytest.raises(InputError, match="semicircles") as caught:
        warnings({"lon": x, "lat": y})
    scale = float(re.search(r"--xy-scale (\S+)", str(caught.value))[1])
    np.testing.assert_allclose(
        read_points(pd.DataFrame({"lon": x, "lat": y}), xy_scale=scale).x, lon, atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "cells", "is_warned"),
    [
        ("Zone", ["10N", "11N"], True),
        ("UTM_ZONE", [10, 17], True),
        ("zona", ["Zone 11", "Zone 11"], True),
        ("zone", ["10N", "10M"], True),
        ("srid", [32610, 32611], True),
        ("sone", ["10.0", "11.0"], True),
        ("coord_system", ["NAD83 UTM Zone 10N", "NAD83 UTM Zone 11N"], True),
        ("projection", ["UTM", "State Plane"], True),
        ("projection", ["UTM", "UTM"], False),
        ("zone", ["10S", "10T"], False),
        ("fare_zone", [1, 2], False),
        ("zone", ["north", "south"], False),
    ],
    ids=str,
)
def test_zone_column_that_differs_from_the_crs(name, cells, is_warned):
    x, y = projected(32610, -122.3, 47.6)
    columns = {"easting": x, "northing": y, name: cells * 20}
    assert (f'"{name}" names another zone' in warnings(columns, src_crs=32610)) == is_warned


@pytest.mark.usefixtures("small_parts")
def test_other_zone_is_found_far_down_and_only_among_the_rows_used(read):
    content = "zone,easting,northing\n" + "10,550000,5270000\n" * 2000 + "11,550000,5270000\n"
    assert "in 1 row (line 2002" in read(content, src_crs=32610).report.warnings[0]
    assert not read(content, src_crs=32610, where="zone=10").report.warnings


@pytest.mark.parametrize(("code", "place"), [(6677, (139.7, 35.69)), (2180, (21, 52.23))])
def test_x_may_be_the_northing_where_the_crs_calls_it_so(code, place):
    east, north = projected(code, *place)
    assert "X is the northing" in warnings({"X": north, "Y": east}, src_crs=code)
    assert not warnings({"X": north, "Y": east}, src_crs=code, x="Y", y="X")
    assert not warnings({"easting": east, "northing": north}, src_crs=code)


@pytest.mark.parametrize(
    ("code", "town", "place"),
    [
        (27700, "leeds", (-1.55, 53.8)),
        (3067, "Helsinki, FI", (24.94, 60.17)),
        (3857, "Lima", (-77.03, -12.05)),
        (27700, "Leeds, UK", (-1.55, 53.8)),
        (2056, "Genève", (6.14, 46.2)),
        (2263, "New York", (-73.98, 40.75)),
    ],
)
def test_near_lists_the_right_crs_first_and_never_picks_it(code, town, place):
    x, y = projected(code, *place)
    with pytest.raises(InputError, match=rf"first:\n  EPSG:{code} "):
        warnings({"x": x, "y": y}, src_crs=f"near {town}")


@pytest.mark.parametrize(("town", "words"), [("Nowhere", "no town of 15,000"), ("Leeds", "No known CRS")])
def test_near_says_when_it_cannot_help(town, words):
    with pytest.raises(InputError, match=words):
        warnings({"x": [9e8], "y": [9e8]}, src_crs=f"near {town}")


@pytest.mark.parametrize(
    ("cell", "kind"),
    [
        ("gcwfhc5", "geohashes"),
        ("891f1d48177ffff", "H3 cells"),
        ("30U WE 95 62", "MGRS"),
        ("9C5WRC2X+2X", "plus codes"),
        ("SE 2990 3380", "OS grid"),
    ],
)
@pytest.mark.parametrize("keywords", [{}, {"xy": "ref"}])
def test_coded_places_are_named(cell, kind, keywords):
    with pytest.raises(InputError, match=f'"ref" seems to hold {kind}.*Decode'):
        warnings({"count": [1, 2], "ref": [cell, cell]}, **keywords)


def test_much_fuller_pair_wins_unless_it_is_somewhere_else():
    lon, lat = around(10, 50)
    sparse = {"lon": np.where(np.arange(40) < 15, lon, np.nan), "lat": lat}
    assert len(read_points(pd.DataFrame(sparse | {"door_x": lon, "door_y": lat}))) == 40
    assert len(read_points(pd.DataFrame(sparse | {"size_x": lon / 7, "size_y": lat / 7}))) == 15
    assert (
        len(
            read_points(
                pd.DataFrame(sparse | {"door_x": lon, "door_y": lat})
                .fillna(0)
                .assign(lat=lambda d: d.lat * (d.lon > 0))
            )
        )
        == 40
    )


@pytest.mark.parametrize("country", [b"ES", b"KE", b"SA"])
def test_whole_country_with_its_coordinates_exchanged(country):
    chosen = np.flatnonzero(towns().countries == country)[:60]
    lon, lat = np.random.default_rng(1).normal([towns().lon[chosen], towns().lat[chosen]], 0.05)
    assert "swapped throughout" in warnings({"lon": lat, "lat": lon})
    assert not warnings({"lon": lon, "lat": lat})


def test_semicircles_that_pass_180_degrees_when_scaled():
    x, y = (np.round(axis * 2**31 / 180) for axis in around(151.2, -33.9))
    assert "semicircles" in warnings({"lon": x, "lat": y}, xy_scale=1e-7)


def test_minutes_of_a_gps_receiver_in_one_town():
    lon, lat = packed(around(11.5, 48.1, 0.001), seconds=False) * 100
    assert "degrees and minutes packed" in warnings({"lon": lon, "lat": lat}, xy_scale=0.01)


@pytest.mark.parametrize(("code", "cells"), [(6677, ["IX", "VIII"]), (2285, ["North", "South"])])
def test_zones_that_have_names(code, cells):
    columns = {"easting": [9000] * 4, "northing": [9000, 9001] * 2, "zone": cells * 2}
    assert f'"{cells[1]}"' in warnings(columns, src_crs=code)


@pytest.mark.parametrize(("code", "place"), [(28992, (4.9, 52.4)), (23700, (19, 47.5))])
def test_northing_called_x_in_a_small_country(code, place):
    east, north = projected(code, *place)
    assert "x and y exchanged" in warnings({"X": north, "Y": east}, src_crs=code)
    assert not warnings({"X": east, "Y": north}, src_crs=code)


@pytest.mark.parametrize(
    "columns", [{"title": "a", "address": "b", "category": "c"}, {"coord_type": "GCJ-02"}]
)
@pytest.mark.parametrize(("place", "is_warned"), [((116.4, 39.9), True), ((2.35, 48.85), False)])
def test_signs_of_gcj02_count_only_in_china(columns, place, is_warned):
    lon, lat = around(*place)
    assert ("--src-crs gcj02" in warnings({"lng": lon, "lat": lat} | columns)) == is_warned


def test_repeated_rows_of_chains_under_an_unknown_name():
    lon, lat = around(30.5, 50.4, count=200)
    shops = pd.DataFrame({"Bezeichnung": [f"shop {i % 40}" for i in range(200)], "lon": lon, "lat": lat})
    assert warnings(pd.concat([shops, shops[:18]])).startswith("18 rows")

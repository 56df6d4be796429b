import numpy as np
import pyproj
import pytest

from kdeheat.geo.towns import NAMES_FILE, RECORDS_FILE, place_in_words, towns


def test_the_table_is_whole_and_small():
    table = towns()
    assert len(table.names) == len(table.lon) > 30_000
    assert table.population[-1] >= 15_000
    assert (np.diff(table.population) <= 0).all()
    assert NAMES_FILE.stat().st_size + RECORDS_FILE.stat().st_size < 1_000_000


def test_the_nearest_town_is_that_of_a_search_along_geodesics():
    table, sphere = towns(), pyproj.Geod(a=6371e3, b=6371e3)
    lon, lat = [24.9, 179.9, -179.9, 190.0, 0.0, -70.0], [60.2, -17.0, -17.0, -14.0, 90.0, -80.0]
    for x, y, town, distance_km in zip(lon, lat, *table.nearest(lon, lat), strict=True):
        metres = sphere.inv(np.full_like(table.lon, x), np.full_like(table.lat, y), table.lon, table.lat)[2]
        assert (town, distance_km) == (metres.argmin(), pytest.approx(metres.min() / 1000))


@pytest.mark.parametrize(
    ("lon", "lat", "words"),
    [
        (24.938, 60.169, "under 1 km from Helsinki, FI"),
        (24.9355, 60.151, "2 km from Helsinki, FI"),
        (0.0, -89.0, "more than 100 km from any town of 15,000 people"),
        (-30.0, 30.0, "more than 100 km from any town of 15,000 people"),
    ],
)
def test_a_place_is_put_in_words(lon, lat, words):
    assert place_in_words(lon, lat) == words


def test_a_name_is_found_without_its_accents_and_with_its_country():
    def labels(name):
        return [towns().label(town) for town in towns().named(name)]

    assert labels("jyvaskyla") == ["Jyväskylä, FI"]
    assert labels("London") == ["London, GB", "London, CA"]
    assert labels("london, ca") == ["London, CA"]
    assert labels("Nowhere at all") == labels("") == []

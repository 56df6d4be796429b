from dataclasses import fields, replace

import pytest

from kdeheat.surface import Contrast, Recipe
from kdeheat.writers.tags import from_tags, to_tags

DENSITY = Recipe(3, 4.5, None, "planar", "quartic", 250.0, "given", False, None, "density", "km2", "per km²")
MEAN = replace(DENSITY, values="mean", contrast=Contrast(7.5, "price"))


@pytest.mark.parametrize(
    ("recipe", "number"),
    [
        (DENSITY, "1"),
        (replace(DENSITY, every="month", band_points=(1, 2), partial_periods=("2021-02",)), "1"),
        (replace(DENSITY, where='kind=caf\\é, "bar"', skipped=2, area_km2=0.5), "1"),
        (replace(DENSITY, time_bandwidth_days=3.0), "2"),
        (MEAN, "2"),
        (replace(DENSITY, barriers="river.gpkg", edge="diggle"), "3"),
        (replace(MEAN, time_bandwidth_days=3.0), "3"),
    ],
)
def test_a_recipe_comes_back_from_the_lowest_format_that_describes_it(recipe, number):
    tags = to_tags(recipe, {})
    assert tags["KDEHEAT_FORMAT"] == number
    assert from_tags(tags) == (recipe, {}, [])


def test_every_setting_has_a_tag():
    def filled(settings):
        return replace(settings, **{f.name: 1 for f in fields(settings) if f.name != "contrast"})

    recipe = replace(filled(MEAN), contrast=filled(MEAN.contrast))
    names = {f"KDEHEAT_{f.name.upper()}" for f in (*fields(Recipe), *fields(Contrast))}
    assert names - to_tags(recipe, {}).keys() == {"KDEHEAT_CONTRAST"}

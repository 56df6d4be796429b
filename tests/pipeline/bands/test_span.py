"""What the times stand for, and whether the periods share them out fairly."""

import numpy as np
import pandas as pd
import pytest

from kdeheat import InputError, density


def bands(times, every, **keywords):
    """Each cell holds a count, so a band adds up to its points."""
    table = pd.DataFrame({"lon": 3.0, "lat": 50.0, "t": times})
    return density(table, time="t", every=every, bandwidth=300, res=30, values="count", **keywords)


def counts(raster):
    return dict(zip(raster.band_names, raster.recipe.band_points, strict=True))


STEADY = pd.date_range("2020-01-01", "2021-12-31").repeat(2)


def test_bare_dates_have_no_hour_and_are_skipped():
    times = ["2021-03-01 08:15", "2021-03-02", "2021-03-02 00:10", "2021-03", "2021-03-04"]
    raster = bands(times, "hour")
    assert raster.summary()["skipped"] == {"no time of day": 2, "only a month": 1}
    assert {name: n for name, n in counts(raster).items() if n} == {"00:00": 1, "08:00": 1}
    assert bands(times, "day").summary()["skipped"] == {"only a month": 1}
    assert counts(bands(times, "month")) == {"2021-03": 5}
    with pytest.raises(InputError, match="name only the day"):
        bands(times[1::3], "hour")


def test_typed_midnights_stay_and_a_pile_of_them_is_pointed_out():
    raster = bands(pd.date_range("2021-03-01", periods=24, freq="h"), "hour")
    assert (set(raster.recipe.band_points), raster.warnings) == ({1}, [])
    times = pd.date_range("2021-01-01 00:01", "2021-03-01", freq="97min")
    piled = times.where(np.arange(len(times)) % 4 > 0, times.normalize())
    assert "exactly midnight" in bands(piled, "hour").warnings[0]
    assert not bands(piled, "hour", where="t>00:00:00").warnings


@pytest.mark.parametrize(("every", "frequency"), [("month", "M"), ("quarter", "Q"), ("year", "Y")])
def test_dates_that_are_all_first_days_stand_for_their_periods(every, frequency):
    firsts = STEADY.to_period(frequency).start_time.strftime("%Y-%m-%d")
    raster = bands(firsts, every)
    assert not raster.warnings
    assert f"stand for its {every}" in " ".join(raster.summary()["notes"])
    assert "cannot tell when" in bands(firsts, "weekday").warnings[0]
    assert bands(firsts[:9], every).recipe.partial_periods == ()


def test_a_steady_rate_of_months_is_level_to_the_end():
    raster = bands(STEADY.to_period("M").start_time, "month", time_bandwidth="45d")
    assert raster.values.sum(axis=(1, 2)) == pytest.approx(np.full(24, 2.0), rel=0.06)


@pytest.mark.parametrize("every", ["quarter", "week"])
def test_the_names_of_bands_are_read_as_the_same_bands(every):
    first = bands(STEADY[:300], every)
    again = bands(np.repeat(first.band_names, first.recipe.band_points), every)
    assert (counts(again), again.warnings) == (counts(first), [])


def test_a_short_last_period_is_pointed_out_with_its_share():
    raster = bands(STEADY, "year", where="t<=2021-10-20")
    (warning,) = raster.warnings
    assert f"2021 is only partly covered ({293 / 365:.0%} of it)" in warning
    assert (raster.recipe.partial_periods, counts(raster)) == (("2021",), {"2020": 732, "2021": 586})
    assert not bands(STEADY, "year").warnings


def test_a_gap_that_chance_explains_is_not():
    assert not bands(STEADY[40:-200:160], "year").warnings


def test_weekdays_that_come_unequally_often_are_pointed_out():
    (warning,) = bands(STEADY[:34], "weekday").warnings
    assert (
        "3 of each of Wednesday to Friday and 2 of each other weekday. That alone gives those bands 50%"
        in warning
    )
    assert not bands(STEADY[:28], "weekday").warnings
    assert "53 of Wednesday and 52" in " ".join(bands(STEADY[:730], "weekday").summary()["notes"])


def test_a_pooled_rate_says_over_how_many_weeks_it_is_summed():
    raster = bands(STEADY[: 2 * 7 * 104], "weekday", time_bandwidth="2d")
    assert raster.unit == "points per cell per day, summed over 104 weeks"
    assert raster.values.sum(axis=(1, 2)) / 104 == pytest.approx(np.full(7, 2.0), rel=0.01)

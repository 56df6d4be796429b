import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.periods import DAY_MS, PERIODS, TimeKernel

LABELS = {
    "day": lambda t: t.strftime("%Y-%m-%d"),
    "week": lambda t: t.strftime("%G-W%V"),
    "month": lambda t: t.strftime("%Y-%m"),
    "quarter": lambda t: f"{t.year}-Q{t.quarter}",
    "year": lambda t: str(t.year),
    "weekday": lambda t: t.day_name(),
    "hour": lambda t: t.strftime("%H:00"),
}


@pytest.mark.parametrize("name", PERIODS)
def test_times_fall_in_the_periods_that_pandas_gives(name):
    new_years = np.arange("1900", "2100", 3, "datetime64[Y]").astype("datetime64[ms]").astype(float)
    times = np.r_[np.random.default_rng(0).integers(-3e12, 3e12, 200), new_years, new_years - 1]
    period = PERIODS[name]
    numbers = period.numbers(times)
    labels = list(map(period.label, numbers.tolist()))
    assert labels == list(map(LABELS[name], pd.to_datetime(times.astype(np.int64), unit="ms")))
    if not period.cycle:
        starts = np.array(list(map(period.start_of, labels))).astype(float)
        assert ((starts <= times) & (times < period.starts_ms(numbers + 1))).all()
        assert np.array_equal(starts, period.starts_ms(numbers))


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("middle", [0, 1, 10, 19.5])
def test_a_kernel_in_time_integrates_to_one_over_its_span_or_its_cycle(name, middle):
    kernel = TimeKernel(KERNELS[name], 14 * DAY_MS)

    def integral(weighting, extent):
        corners = [(middle + offset) % 20 for offset in (-14, 0, 14)]
        at = lambda day: weighting(np.array([day * DAY_MS]), middle * DAY_MS, extent)[0]  # noqa: E731
        return quad(at, 0, 20, points=corners)[0]

    assert integral(kernel.in_span, (0, 20 * DAY_MS)) == pytest.approx(1, abs=1e-8)
    assert integral(kernel.in_cycle, 20 * DAY_MS) == pytest.approx(1, abs=1e-7)

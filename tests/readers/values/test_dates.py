"""The spellings of a date, each against what it says or what strftime wrote."""

from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kdeheat import UsageError
from kdeheat.readers.values.calendar import Unit
from kdeheat.readers.values.dates import Style, interval, read_dates


def read(cells, **style):
    """As a column is read: in the style that its own cells vote for."""
    guess = Style(**style)
    ms = read_dates(cells, guess.settled(read_dates(cells, guess).votes)).ms
    return [datetime(1970, 1, 1) + timedelta(milliseconds=v) if np.isfinite(v) else None for v in ms]


@pytest.mark.parametrize(
    "cell",
    [
        "2023-03-14T21:05:00",
        "2023-03-14T21:05:00Z",
        "2023-03-14T21:05:00.000+02:00",
        "2023-03-14 21:05",
        "2023/03/14 21:05:00+00",
        "2023:03:14 21:05:00",
        "20230314T210500Z",
        "03/14/2023 09:05:00 PM",
        "3/14/23 9:05 p.m.",
        "14.03.2023 21:05",
        "14.3.2023, 21.05 Uhr",
        "14MAR2023:21:05:00",
        "Tue, 14 Mar 2023 21:05:00 GMT",
        "Tue Mar 14 21:05:00 +0000 2023",
        "2023年3月14日 21时05分",
        "2023. 3. 14. 오후 9:05",
        "202303142105",
        "20230314210500",
        "1678827900",
        "1678827900.0",
        "1,678,827,900",
        "1678827900000",
        "/Date(1678827900000)/",
        "44999.8784722",
        "44999,8784722",
    ],
)
def test_spellings_of_a_moment(cell):
    assert read([cell]) == [datetime(2023, 3, 14, 21, 5)]


@pytest.mark.parametrize(
    ("cell", "fields"),
    [
        ("14-Mar-23", (2023, 3, 14)),
        ("14-Mar-68", (1968, 3, 14)),
        ("March 14th, 2023", (2023, 3, 14)),
        ("14. März 2023", (2023, 3, 14)),
        ("14 de marzo de 2023", (2023, 3, 14)),
        ("2023年3月14日", (2023, 3, 14)),
        ("\uff12\uff10\uff12\uff13年\uff13月\uff11\uff14日", (2023, 3, 14)),
        (' ="2023-3-14" ', (2023, 3, 14)),
        ("20230314", (2023, 3, 14)),
        ("44999", (2023, 3, 14)),
        ("03/14/2023 12:00:00 AM", (2023, 3, 14)),
        ("03/14/2023 12:00:00 PM", (2023, 3, 14, 12)),
        ("2023-03-14 24:00", (2023, 3, 15)),
        ("2023-03", (2023, 3, 1)),
        ("03/2023", (2023, 3, 1)),
        ("Mar-23", (2023, 3, 1)),
        ("202303", (2023, 3, 1)),
        ("2023", (2023, 1, 1)),
        ("2,023", (2023, 1, 1)),
    ],
)
def test_spellings_of_a_day_a_month_and_a_year(cell, fields):
    assert read([cell]) == [datetime(*fields)]


@pytest.mark.parametrize(
    "cell",
    ["2023-02-29", "2023-13-01", "0000-00-00", "2023-03-14 25:00", "14-Foo-23", "soon", "0", "7", "9" * 40],
)
def test_what_is_no_date_is_not_guessed(cell):
    assert read([cell, "2024-02-29"]) == [None, datetime(2024, 2, 29)]


@pytest.mark.parametrize(
    "codes",
    ["%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d %B %Y %H:%M:%S", "%Y%m%d%H%M%S"],
)
@given(st.lists(st.datetimes(datetime(1800, 1, 1), datetime(2199, 1, 1)), max_size=8))
def test_what_strftime_writes_is_read_back(codes, moments):
    moments = [moment.replace(microsecond=0) for moment in (*moments, datetime(2023, 3, 14))]
    cells = [moment.strftime(codes) for moment in moments]
    assert read(cells) == moments
    assert read(cells, format=codes) == moments


@pytest.mark.parametrize(
    ("codes", "cell"), [("%y%m%d", "230304"), ("%m%d%Y", "03042023"), ("%Y %j", "2023 63"), ("%D", "3/4/23")]
)
def test_format_reads_what_detection_would_not(codes, cell):
    assert read([cell], format=codes) == [datetime(2023, 3, 4)]


@pytest.mark.parametrize("codes", ["dd/mm/yyyy", "%d/%M/%Y", "%Y-%Q", "%Y %Y", "%Y%"])
def test_format_that_spells_no_date_is_refused(codes):
    with pytest.raises(UsageError, match="--time-format"):
        read(["2023"], format=codes)


def test_typed_columns_keep_their_own_clock():
    moment = datetime(2023, 3, 14, 21, 5)
    for unit in ("s", "ms", "us", "ns"):
        assert read(pa.array([None, moment, None], pa.timestamp(unit))[1:]) == [moment, None]
    in_tokyo = pa.array([moment.replace(tzinfo=UTC)], pa.timestamp("ms", "+09:00"))
    assert read(in_tokyo) == [moment + timedelta(hours=9)]
    assert read(pa.array([date(1969, 12, 31)])) == [datetime(1969, 12, 31)]
    assert read(pa.array([time(8, 15)]), is_clock=True) == [datetime(1970, 1, 1, 8, 15)]


@pytest.mark.parametrize(
    ("cells", "clocks"),
    [
        (["3:57:00", "8:15 PM", "1899-12-30 08:15:00"], ["03:57", "20:15", "08:15"]),
        (["815", "5", "0030", "2500"], ["08:15", "00:05", "00:30", None]),
        (["8", "0", "23", "99"], ["08:00", "00:00", "23:00", None]),
        (["81500", "235900", "3000"], ["08:15", "23:59", "00:30"]),
        (["0.34375", "0.750"], ["08:15", "18:00"]),
    ],
)
def test_a_column_tells_what_its_times_of_day_are(cells, clocks):
    assert [moment and f"{moment:%H:%M}" for moment in read(cells, is_clock=True)] == clocks


@pytest.mark.parametrize(("text", "days"), [("2024", 366), ("2024-02", 29), ("29 Feb 2024", 1)])
def test_a_date_is_a_period(text, days):
    found = interval(text, Style())
    assert found.end_ms - found.start_ms == days * 86_400_000


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_weeks_and_quarters_stand_for_their_first_days(day):
    year, week, weekday = day.isocalendar()
    quarter = (day.month + 2) // 3
    cells = [f"{year}-W{week:02}", f"{year}W{week}", f"{year}-W{week:02}-{weekday}"]
    cells += [f"{day.year}-Q{quarter}", f"{day.year}Q{quarter}", f"Q{quarter} {day.year}"]
    monday, first = day - timedelta(weekday - 1), date(day.year, 3 * quarter - 2, 1)
    assert [moment.date() for moment in read(cells)] == [monday, monday, day, first, first, first]


def test_a_week_or_a_quarter_that_the_year_lacks_is_no_date():
    assert read(["2023-W53", "2023-W00", "2023-Q5", "2023-Q0", "2023-W11-8"]) == [None] * 5


@pytest.mark.parametrize(("first", "days"), [(date(1969, 6, 1), 500), (date(1970, 1, 2), 110)])
def test_milliseconds_near_1970_are_not_seconds(first, days):
    moments = [datetime.combine(first, time(12)) + timedelta(day) for day in range(0, days, 7)]
    assert read(pa.array([int(each.replace(tzinfo=UTC).timestamp() * 1000) for each in moments])) == moments


def test_old_dates_in_seconds_are_not_milliseconds():
    moments = [datetime(year, 11, 1) for year in (1700, 1755, 1812, 1906)]
    assert read(pa.array([int(each.replace(tzinfo=UTC).timestamp()) for each in moments])) == moments


def test_milliseconds_that_are_declared_can_be_any_number():
    expected = [datetime(1970, 1, 1), datetime(1970, 1, 3), datetime(1969, 12, 31)]
    assert read(pa.array([0, 172_800_000, -86_400_000]), is_milliseconds=True) == expected
    assert read(["/Date(0)/", "/Date(172800000)/", "/Date(-86400000)/"]) == expected


def test_serial_numbers_can_count_from_1904():
    assert read(pa.array([43537.5]), counts_from_1904=True) == [datetime(1904, 1, 1) + timedelta(43537.5)]


def test_a_spreadsheets_midnight_is_a_time_of_day():
    units = read_dates([date(2023, 3, 14), datetime(2023, 3, 14, 1), "2023-03-14"], Style()).units
    assert (units >= Unit.HOUR).tolist() == [True, True, False]

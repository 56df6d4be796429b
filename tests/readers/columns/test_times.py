"""Columns of dates, read into the times of points."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from kdeheat import InputError, UsageError, density, read_points


def dated(rows, header="date"):
    return f"lon,lat,{header}\n" + "".join(f"10.5,50.5,{row}\n" for row in rows)


def minutes(points):
    return np.datetime_as_string(points.times, "m").tolist()


@pytest.mark.parametrize(("proof", "month"), [("13/04/2023", "04"), ("04/13/2023", "03")])
@pytest.mark.usefixtures("small_parts")
def test_the_last_row_can_decide_the_order_of_day_and_month(proof, month, read):
    points = read(dated(["03/04/2023"] * 3000 + [proof]), time="date")
    assert (len(points), minutes(points)[0][5:7]) == (3001, month)
    assert "first" in points.report.notes[0]


def test_each_file_has_its_own_order(write):
    files = [
        write(dated(["03/04/2023", proof]), f"{i}.csv") for i, proof in enumerate(["13/4/23", "4/13/23"])
    ]
    assert minutes(read_points(files, time="date"))[::2] == ["2023-04-03T00:00", "2023-03-04T00:00"]


@pytest.mark.parametrize(
    "rows", [["03/04/2023", "05/06/2023"], ["13/04/2023", "04/13/2023"], ["23/03/14", "23/03/15"]]
)
def test_an_order_that_the_column_leaves_open_is_asked_for(rows, read):
    with pytest.raises(InputError, match="--time-format"):
        read(dated(rows), time="date")


def test_format_overrules(read):
    points = read(dated(["03/04/2023 9:05 PM", "13/04/2023"]), time="date", time_format="%m/%d/%Y")
    assert (minutes(points), points.report.skipped) == (["2023-03-04T21:05"], {"unreadable date": 1})
    with pytest.raises(UsageError, match="no dates to read"):
        read(dated(["2023"]), time_format="%Y")


def test_rows_without_a_date_are_skipped_and_counted(read):
    content = dated(["2023-03-14", "", "2023-02-30", "NULL", "2023-03-15", "9999-12-31 24:00"])
    points = read(content, time="date")
    assert points.report.skipped == {"no date": 2, "unreadable date": 2}
    assert 'lines 4, 7: "2023-02-30"' in points.report.warnings[0]
    assert points.report.time_span == (datetime(2023, 3, 14), datetime(2023, 3, 15))
    with pytest.raises(InputError, match="--strict"):
        read(content, time="date", strict=True)
    with pytest.raises(InputError, match=r'"cafe".*--time takes'):
        read(dated(["cafe"]), time="date")


@pytest.mark.parametrize(
    ("header", "row", "moment", "precision"),
    [
        ("date", "2023", "2023-01-01T00:00", "year"),
        ("date", "2023-03-14 00:00:00", "2023-03-14T00:00", "day"),
        ("date,time", "3/14/2023,3:57:00", "2023-03-14T03:57", "time"),
        ("date,time", "03/14/2023 12:00:00 AM,815", "2023-03-14T08:15", "time"),
        ("date,hour,minute", "2023-03-14,8,15", "2023-03-14T08:15", "time"),
        ("year,month", "2023,March", "2023-03-01T00:00", "month"),
        ("a,b,c", "2023,3,14", "2023-03-14T00:00", "day"),
        ("a,b,c,d", "2023,3,14,21", "2023-03-14T21:00", "time"),
        ("an,mois,jour,hrmn", "23,3,14,815", "2023-03-14T08:15", "time"),
        ("Day,Month,Year", "4,3,23", "2023-03-04T00:00", "day"),
        ("hour_of_day,day_of_month,month,year", "21,14,3,2023", "2023-03-14T21:00", "time"),
    ],
)
def test_one_column_or_several(header, row, moment, precision, read):
    for time in (header, header.split(",")):
        points = read(dated([row], header), time=time)
        assert (minutes(points), points.report.time_precision) == ([moment], precision)
        assert (points.report.time_columns, points.report.warnings) == (tuple(header.split(",")), ())


@pytest.mark.parametrize("header", ["year,month,hour", "UJAHR,UMONAT,USTUNDE"])
def test_an_hour_is_not_taken_for_a_missing_day(header, read):
    points = read(dated(["2023,3,21", "2023,3,0"], header), time=header)
    assert minutes(points) == ["2023-03-01T21:00", "2023-03-01T00:00"]
    assert "names no day" in points.report.notes[0]
    options = {"bandwidth": 500, "size": 20}
    assert len(density(points, every="hour", **options).band_names) == 24
    with pytest.raises(InputError, match="only the month"):
        density(points, every="weekday", **options)


@pytest.mark.parametrize("header", ["year,month,day_of_week", "year,week,day", "year,day,hour"])
def test_parts_that_make_no_date_are_refused(header, read):
    with pytest.raises(UsageError, match="--time"):
        read(dated(["2023,3,4"], header), time=header)


def test_a_coarse_date_among_fine_ones_is_named(read):
    (warning,) = read(dated(["2023-03-14", "2023"]), time="date").report.warnings
    assert "only a year" in warning
    assert "line 3" in warning


@pytest.mark.parametrize("form", ["frame", "parquet", "xlsx", "json", "csv"])
def test_timestamps_survive_each_format(form, tmp_path):
    times = pd.to_datetime(["2023-03-04 21:05:07", None, "2023-04-03 00:00:00"])
    source = frame = pd.DataFrame({"lon": 10.5, "lat": 50.5, "at": times})
    if form != "frame":
        source = tmp_path / f"points.{form}"
        if form == "json":
            frame.assign(at=[1677963907000, None, 1680480000000]).to_json(source, orient="records")
        else:
            getattr(frame, "to_excel" if form == "xlsx" else f"to_{form}")(source, index=False)
    points = read_points(source, time="at")
    np.testing.assert_array_equal(points.times, times.dropna())
    assert points.report.skipped == {"no date": 1}


def test_an_esri_date_field_is_milliseconds_however_small(write):
    features = [
        {"attributes": {"seen": ms}, "geometry": {"x": 10.5, "y": 50.5}} for ms in (0, 2 * 86_400_000)
    ]
    content = {"fields": [{"name": "seen", "type": "esriFieldTypeDate"}], "features": features}
    path = write(json.dumps(content), "esri.json")
    assert minutes(read_points(path, time="seen")) == ["1970-01-01T00:00", "1970-01-03T00:00"]
    assert len(read_points(path, where="seen=1970")) == 2

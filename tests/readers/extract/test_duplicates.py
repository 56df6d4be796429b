import json

import numpy as np
import pandas as pd
import pytest

from kdeheat import read_points

RANDOM = np.random.default_rng(0)
SHOPS = pd.DataFrame(
    {"name": [f"shop {n % 900}" for n in range(1000)], "kind": RANDOM.choice(["a", "b"], 1000)}
)
SHOPS[["lon", "lat"]] = RANDOM.normal([10, 50], 0.01, (1000, 2)).round(5)
# Copies of some rows, and as many that differ from another in just one cell.
SCRAPE = pd.concat([SHOPS, SHOPS[:90], SHOPS[100:190].assign(kind="c")]).sample(frac=1, random_state=0)
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path, index=False, row_group_size=300),
    "json": lambda frame, path: frame.to_json(path, orient="records"),
}


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("form", WRITERS)
def test_rows_that_repeat_in_every_column_are_counted_and_dropped_on_request(form, tmp_path):
    WRITERS[form](SCRAPE, path := tmp_path / "shops")
    first = np.flatnonzero(SCRAPE.duplicated())[0] + (2 if form == "csv" else 1)
    (warning,) = read_points(path).report.warnings
    assert warning.startswith("90 ")
    assert f"s {first}, " in warning
    points = read_points(path, drop_duplicates=True, strict=True)
    assert points.x.tolist() == SCRAPE.drop_duplicates().lon.tolist()
    assert points.report.skipped == {"duplicate content": 90}


def test_tiles_that_overlap_are_compared_whatever_the_order_of_their_columns():
    tiles = [SHOPS[:600], SHOPS[500:].iloc[:, ::-1]]
    assert read_points(tiles).report.warnings[0].startswith("100 rows")
    assert read_points(tiles, drop_duplicates=True).x.tolist() == SHOPS.lon.tolist()


@pytest.mark.parametrize(
    "other", [{}, {"kind": "theft"}, {"date": "2023-03-14"}, {"id": range(300)}], ids=str
)
def test_events_at_one_place_are_not_called_duplicates(other):
    events = pd.concat([SHOPS[["lon", "lat"]][:100]] * 3).assign(**other)
    assert not read_points(events).report.warnings
    assert len(read_points(events, drop_duplicates=True)) == (300 if "id" in other else 100)


def test_one_duplicate_among_many_is_a_note():
    report = read_points(pd.concat([SHOPS, SHOPS[:1]])).report
    assert not report.warnings
    assert "1 row of the table (row 1001) repeats" in report.notes[0]


def test_multipoints_that_share_a_point_differ(read):
    shapes = [[[1, 2], [3, 4]], [[1, 2], [5, 6]], [[1, 2], [3, 4]]]
    content = json.dumps([{"type": "MultiPoint", "coordinates": points} for points in shapes])
    assert read(content, drop_duplicates=True).x.tolist() == [1, 3, 1, 5]

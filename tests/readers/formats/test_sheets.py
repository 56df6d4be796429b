import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from kdeheat import InputError, read_points


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in (["lon", "lat", "day"], [10.5, 50.5, 43_000], [10.6, 50.6, 43_001]):
        book.active.append(row)
    return book


@pytest.mark.parametrize(("is_1904", "first"), [(False, "2017-09-22"), (True, "2021-09-23")])
def test_serial_numbers_count_from_the_workbooks_first_day(book, is_1904, first, tmp_path):
    if is_1904:
        book.epoch = CALENDAR_MAC_1904
    book.save(tmp_path / "a.xlsx")
    assert read_points(tmp_path / "a.xlsx", time="day").times[0] == np.datetime64(first)


@pytest.mark.parametrize("cells", [["XFD5000"], ["XFD1048576"], ["XFD1", "A3000"], ["ZZ900000", "AAA2"]])
def test_far_cells_are_ignored_with_a_note(book, cells, tmp_path):
    for cell in cells:
        book.active[cell] = "x"
    book.save(tmp_path / "a.xlsx")
    points = read_points(tmp_path / "a.xlsx")
    assert points.x.tolist() == [10.5, 10.6]
    assert "far to the right" in points.report.notes[0]


def test_huge_empty_sheet_is_refused(book, tmp_path):
    book.active["AX1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"limit for that is 16,000,000 cells.*row 1048576"):
        read_points(tmp_path / "a.xlsx")

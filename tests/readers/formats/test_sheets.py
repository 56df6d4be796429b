import struct
import zipfile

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


def save_ods(path, more_rows="", settings=""):
    def row(kind, *values):
        key = "office:string-value" if kind == "string" else "office:value"
        cells = [f'<table:table-cell office:value-type="{kind}" {key}="{value}"/>' for value in values]
        padding = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f"<table:table-row>{''.join(cells)}{padding}</table:table-row>"

    rows = row("string", "lon", "lat", "day") + row("float", 10.5, 50.5, 43_000) + more_rows
    with zipfile.ZipFile(path, "w") as ods:
        ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        ods.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheet = f'<table:table table:name="a">{rows}</table:table>'
        ods.writestr("content.xml", f"<office:spreadsheet>{settings}{sheet}</office:spreadsheet>")
    return path


def empty_rows(count):
    return f'<table:table-row table:number-rows-repeated="{count}"><table:table-cell/></table:table-row>'


def far_row(column):
    return (
        f'<table:table-row><table:table-cell table:number-columns-repeated="{column - 1}"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )


def test_ods_that_counts_from_1904_and_is_padded_with_empty_cells(tmp_path):
    path = save_ods(
        tmp_path / "a.ods", empty_rows(1_000_000), '<table:null-date table:date-value="1904-01-01"/>'
    )
    assert read_points(path, time="day").times.tolist() == [np.datetime64("2021-09-23", "ms").item()]


def test_far_cell_in_ods_or_xlsb_is_refused_before_it_is_read(tmp_path):
    save_ods(tmp_path / "a.ods", empty_rows(4997) + far_row(16_384))
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as xlsb:
        xlsb.writestr("xl/workbook.bin", b"")
        xlsb.writestr(
            "xl/worksheets/sheet1.bin", b"\x81\x01\0\x94\x01\x10" + struct.pack("<4I", 0, 4999, 0, 16_383)
        )
    for name in ("a.ods", "a.xlsb"):
        with pytest.raises(InputError, match="5,000 rows and 16,384 columns that is nearly empty"):
            read_points(tmp_path / name)

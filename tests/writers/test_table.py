import codecs
import csv
import datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kdeheat.writers.table import with_columns, write_table


def reread(table, path, decimal="."):
    write_table(table, path, decimal=decimal)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=";" if decimal == "," else ","))


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "+358 40 123", "-inf"])
def test_text_never_becomes_a_formula(tmp_path, cell):
    assert reread(pa.table({cell: [cell]}), tmp_path / "t.csv") == [[f"'{cell}"], [f"'{cell}"]]


@pytest.mark.parametrize("cell", ["-3.5", "+7", "-3,5", "-1,234.5", "-1e-5", "-.5", "-12%", "a=b", "007"])
def test_numbers_and_harmless_text_stay_as_they_are(tmp_path, cell):
    assert reread(pa.table({"a": [cell]}), tmp_path / "t.csv")[1] == [cell]


@given(st.lists(st.text(alphabet='ab,;"\n\r é中').map("x{}".format), max_size=5))
def test_any_text_survives(tmp_path_factory, cells):
    table = pa.table({"a": pa.array(cells, pa.string()), "b": pa.array(range(len(cells)), pa.int8())})
    rows = reread(table, tmp_path_factory.getbasetemp() / "t.csv")
    assert rows == [["a", "b"], *([cell, str(i)] for i, cell in enumerate(cells))]


def test_byte_order_mark_only_where_needed(tmp_path):
    path = tmp_path / "t.csv"
    write_table(pa.table({"a": ["x"], "b": [-1.5]}), path)
    assert path.read_bytes() == b"a,b\nx,-1.5\n"
    for table in (pa.table({"é": [1]}), pa.table({"a": ["x", None, "郑州"]})):
        write_table(table, path)
        assert path.read_bytes().startswith(codecs.BOM_UTF8)


def test_first_column_called_id_is_not_taken_for_sylk(tmp_path):
    write_table(pa.table({"ID": [1], "b": [2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == '"ID",b\n1,2\n'


def test_blanks_keep_their_rows(tmp_path):
    rows = reread(pa.table({"a": [None, np.nan, -np.inf, 0.1]}), tmp_path / "t.csv")
    assert rows == [["a"], [""], [""], ["'-inf"], ["0.1"]]


def test_decimal_comma_goes_with_semicolons(tmp_path):
    rows = reread(pa.table({"a": ["1.5 km"], "b": [-2.25]}), tmp_path / "t.csv", ",")
    assert rows == [["a", "b"], ["1.5 km", "-2,25"]]


def test_every_column_type_is_written(tmp_path):
    columns = [
        pa.array([True]),
        pa.array([datetime.date(2020, 1, 2)]),
        pa.array([["é", "b"]]),
        pa.array([{"k": 1}]),
        pa.array([b"\x01\x02"]),
        pa.array(["=x"]).dictionary_encode(),
        pa.nulls(1),
    ]
    row = reread(pa.table(columns, list("abcdeff")), tmp_path / "t.csv")[1]
    assert row == ["true", "2020-01-02", '["é", "b"]', '{"k": 1}', "0102", "'=x", ""]


def test_floats_survive_exactly_over_many_batches(tmp_path):
    values = np.random.default_rng(0).normal(size=140_000)
    rows = reread(pa.table({"v": values}), tmp_path / "t.csv")
    assert [float(cell) for (cell,) in rows[1:]] == values.tolist()


def test_a_name_clash_loses_nothing():
    table, warnings = with_columns(pa.table({"Density": [1], "density_1": [2]}), {"density": pa.array([3])})
    assert table.to_pydict() == {"Density_2": [1], "density_1": [2], "density": [3]}
    assert len(warnings) == 1
    assert "Density_2" in warnings[0]

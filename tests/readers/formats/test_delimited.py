import bz2
import csv
import gzip
import io
import lzma
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kdeheat import InputError, KdeheatError, open_points, read_points
from kdeheat.readers.formats import text
from kdeheat.readers.rows import read_rows

TWO = [(13.4, 52.5, 2), (13.5, 52.6, 3)]
FORMS = {
    "tabs": "lon\tlat\tweight\n13.4\t52.5\t2\n13.5\t52.6\t3",
    "bars": "lon|lat|weight\n13.4|52.5|2\n13.5|52.6|3\n",
    "aligned with spaces": " lon   lat  weight\n13.4  52.5  2 \n13.5  52.6  3\n",
    "sep line": "sep=;\r\nlon;lat;weight\r\n13,4;52,5;2\r\n13,5;52,6;3\r\n",
    "old Mac line ends": "lon,lat,weight\r13.4,52.5,2\r13.5,52.6,3\r",
    "doubled returns": "lon,lat,weight\r\r\n13.4,52.5,2\r\r\n13.5,52.6,3\r\r\n",
    "quoted decimal commas": 'lon,lat,weight\n"13,4","52,5",2\n"13,5","52,6",3\n',
    "commas in a semicolon file": "a, b;lon;lat;weight\nx, y;13,4;52,5;2\nx, y;13,5;52,6;3\n",
    "space before quotes": 'name, lon, lat, weight\n"a", 13.4, "52.5", 2\n"b, c", 13.5, "52.6", 3\n',
    "backslash escapes": 'name,lon,lat,weight\n"a \\"b\\", c",13.4,52.5,2\nd,13.5,52.6,3\n',
    "trailing delimiters": "lon,lat,weight\n13.4,52.5,2,\n13.5,52.6,3,\n",
    "short rows": "lon,lat,weight,a,b\n13.4,52.5,2\n13.5,52.6,3,x,y\n",
    "empty rows": 'lon,lat,weight\n\n13.4,52.5,2\n,,\n  \n"","",""\n13.5,52.6,3\n\x1a',
    "comments above": "# By lat, lon\n# 5 May, 12.30\nlon,lat,weight,a\n13.4,52.5,2,\n13.5,52.6,3,\n",
    "R row names": '"lon","lat","weight"\n"1",13.4,52.5,2\n"2",13.5,52.6,3\n',
    "pandas index": ",lon,lat,weight\n0,13.4,52.5,2\n1,13.5,52.6,3\n",
    "quote never closed": 'name,lon,lat,weight\n"Big shop,13.4,52.5,2\nb,13.5,52.6,3\n',
    "quote closed by another's": 'name,lon,lat,weight\n"Big shop,13.4,52.5,2\n"b",13.5,52.6,3\n',
    "quotes that pair up": 'name,lon,lat,weight\n"Big,13.4,52.5,2\n5",13.5,52.6,3\n',
    "quotes that pair up in tabs": 'name\tlon\tlat\tweight\n"Big\t13.4\t52.5\t2\n5"\t13.5\t52.6\t3\n',
    "ditto marks in tabs": 'a\tb\tlon\tlat\tweight\nx\ty\t13.4\t52.5\t2\n"\t"\t13.5\t52.6\t3\n',
    "Excel's text marks": 'lon,lat,weight\n="13.4",\'52.5,+2\n\u00a013.5 ,５２.６,3.0E+00\n',
    "a NUL in a name": "name,lon,lat,weight\na\0,13.4,52.5,2\nb,13.5,52.6,3\n",
    "cell that starts with a break": 'name,lon,lat,weight\na,13.4,52.5,2\n"\n",13.5,52.6,3\n',
    "break in the middle cell": 'wkt\tname\tweight\nPOINT (13.4 52.5)\t"a\nb"\t2\nPOINT (13.5 52.6)\tc\t3\n',
    "break between numbers": 'lon,lat,a,b,weight\n13.4,52.5,"x\ny",1.5,2\n13.5,52.6,z,1.5,3\n',
    "a thousand empty rows on top": "\n" * 1000 + "lon,lat,weight\n13.4,52.5,2\n13.5,52.6,3\n",
    "two byte-order marks": "\ufeff\ufefflon,lat,weight\n13.4,52.5,2\n13.5,52.6,3\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_form_is_read_without_options_or_warnings(form, read, triples):
    points = read(FORMS[form])
    assert triples(points) == TWO
    assert points.report.warnings == ()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_known_by_content(pack, read, triples):
    assert triples(read(pack(FORMS["bars"].encode()))) == TWO
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(pack(FORMS["bars"].encode())[:-12])


def test_standard_input_may_be_compressed_and_leaves_no_copy(monkeypatch, triples):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(FORMS["bars"].encode()))))
    source = open_points("-")
    batches = []
    source.parts[0].read(batches.append)
    assert triples(batches[0]) == TWO
    assert (source.paths, source.is_shared) == ((), False)
    copy = source.parts[0].input.table.file.path
    del source
    assert not copy.exists()


def test_lines_count_titles_blanks_and_quoted_breaks(read):
    report = read('Title\n\nname,lon,lat\n"a\nb\nc",1.5,2.5\n\nd,,\n"e\nf",x,2.5\ng,0,0\n').report
    assert 'coordinates (line 8); 1 with non-numeric coordinates (line 9: "x, 2.5")' in report.warnings[0]
    assert "0,0 (line 11)" in report.warnings[0]


def test_row_shifted_by_a_comma_is_skipped_but_one_with_a_remark_is_kept(read, triples):
    points = read("name,lon,lat,weight\na,13.4,52.5,2\nShop, 5,13.4,52.5,9\nb,13.5,52.6,3,closed\n")
    assert triples(points) == TWO
    assert points.report.skipped == {"too many cells": 1}
    assert "line 4" in points.report.warnings[1]


def test_shift_is_noticed_when_the_extra_cell_is_blank(read):
    assert read("name,lon,lat,note\na,13.4,52.5,\nShop, 5,13.4,52.5,\n").report.skipped == {
        "too many cells": 1
    }


def test_decimal_commas_that_split_every_row_are_refused(read):
    with pytest.raises(InputError, match="rows of 4 cells under a header of 2"):
        read("lon,lat\n13,4,52,5\n13,5,52,6\n")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "gb18030", "utf-16"])
@pytest.mark.usefixtures("small_parts")
def test_oddities_far_down_a_large_file(ending, encoding, read):
    rows = [f"shop,{100 + i / 1e4:.4f},30.5,1" for i in range(5000)]
    rows[1000] = '"' + "long, long\n" * 3000 + 'name",100.1,30.5,1'  # spans two parts
    rows[3000] = "中国银行郑州分行,100.3,30.5,1"
    rows[4000] = "shop,unknown,30.5,1"
    rows[4500] = "shop,100°27′E,30.5,1"
    points = read(ending.join(["name,lon,lat,weight", *rows]).encode(encoding), by="name")
    np.testing.assert_allclose(points.x, np.delete(100 + np.arange(5000) / 1e4, 4000), rtol=1e-14)
    assert points.categories.names[points.categories.codes[3000]] == "中国银行郑州分行"
    assert "line 7002" in points.report.warnings[0]


@pytest.mark.usefixtures("small_parts")
def test_parts_are_independent_and_can_be_pickled(write):
    source = open_points(write("lon,lat\n" + "".join(f"{i / 100},1\n" for i in range(9000)) + ",1\n"))
    assert len(source.parts) > 2
    assert source.is_shared
    batches = []
    tallies = [pickle.loads(pickle.dumps(part)).read(batches.append) for part in reversed(source.parts)][::-1]
    assert sorted(np.concatenate([batch.x for batch in batches])) == [i / 100 for i in range(9000)]
    assert source.revised(tallies) is None
    assert "line 9002" in source.report(pickle.loads(pickle.dumps(tallies))).warnings[0]


def test_line_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_RECORD_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read("lon,lat\n" + "1" * (2 << 20))
    with pytest.raises(InputError, match="20,000 columns"):
        read("a," * 20_001)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        (",,\n,,\n", "empty"),
        ("lon,lat\n", "no rows"),
        (b"II*\0\x08\0\0\0", "a TIFF raster"),
    ],
)
def test_file_without_data_is_refused(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_small_job_imports_nothing_heavy(data):
    script = (
        "import sys, kdeheat\n"
        "for path in sys.argv[1:]: kdeheat.read_points(path, by='name')\n"
        "print(*{'pandas', 'shapely', 'pyarrow.compute', 'charset_normalizer'} & set(sys.modules))"
    )
    paths = [
        data / "inputs" / name for name in ("clean.csv", "title.csv", "wkt.csv", "points.json", "dms.csv")
    ]
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True).split() == []


fuzz = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])


@fuzz
@given(
    names=st.lists(st.text(',;\t|"\n aé门', max_size=6), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    position=st.integers(0, 2),
)
def test_whatever_the_csv_module_writes_is_read_back(write, names, delimiter, quoting, position):
    rows = [["lon", "lat"], *([f"{i}.5", "2.5"] for i in range(len(names)))]
    for row, name in zip(rows, ["name", *names], strict=True):
        row.insert(position, name)
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
    found = read_rows(write(stream.getvalue()))
    assert found.table["name"].to_pylist() == names
    assert found.points.x.tolist() == [i + 0.5 for i in range(len(names))]


@fuzz
@given(
    st.lists(
        st.sampled_from(
            [*(bytes([sign]) for sign in b',;\t|"\n\r \\\0\xff{[<'), b"lon", b"lat", b"1.5", b"100"]
        )
    )
)
def test_any_text_gives_points_or_a_clear_error(write, pieces):
    for start in (b"", b"lon,lat\n1.5,2.5\n"):
        try:
            assert len(read_points(write(start + b"".join(pieces)))) > 0
        except KdeheatError as error:
            assert "points.csv" in str(error)  # noqa: PT017

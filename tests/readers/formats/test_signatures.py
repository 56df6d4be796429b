import gzip
import io
import pickle

import pandas as pd
import pytest

from kdeheat import InputError

TABLE = pd.DataFrame({"lon": [10.5], "lat": [50.5]})


def stata(version):
    stream = io.BytesIO()
    TABLE.to_stata(stream, version=version)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (stata(114), "Stata.*read_stata"),
        (stata(118), "Stata.*read_stata"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS.*read_spss"),
        (b"\x0e\x10\x43\x08\x78\x06\x00\x00.FIT\x00\x00", "FIT.*gpsbabel"),
        (b'<?xml version="1.0"?><TrainingCenterDatabase xmlns="a"/>', "TCX.*gpsbabel"),
        (gzip.compress(b"X\n\x00\x00\x00\x03\x00\x04"), "R data"),
        (pickle.dumps(TABLE), "pickle"),
        (b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n", "NMEA"),
        (b"<!DOCTYPE html>\n<html><meta charset=utf-8><p>Not found", "web page"),
        (b'<ows:ExceptionReport xmlns:gml="http://www.opengis.net/gml"/>', "error message"),
        (b"<shops><shop/></shops>", r"XML \(<shops>\)"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip.*Unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_format_that_is_not_read_is_named(content, words, read):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize("first", ["ORC", "LASF", "Version 2", "AC1015", "DUCK", "Obj", "x=", "f("])
def test_table_that_starts_like_a_signature_is_read(first, read):
    assert read(f"{first},lon,lat\na,10.5,50.5\n").x.tolist() == [10.5]

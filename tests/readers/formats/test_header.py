"""What is, and what is not, a header."""

import pytest

from kdeheat import InputError

WEATHER = "".join(f"2001 {month} 6.{month} 1.{month} 1 47.5 39.2\n" for month in range(1, 13))
SENTENCES = [
    "Location 400000E 400000N, Lat 50.123 Lon -1.234, 100 metres amsl",
    "Station at Lat 50 Lon 4",
    "Lat: 50.1N Lon: 1.2W height 100 m",
    "Values are listed by Lat and Lon",
    "x and y are in metres",
]


@pytest.mark.parametrize("sentence", SENTENCES)
@pytest.mark.parametrize("header", ["yyyy mm tmax tmin af rain sun\n", ""])
@pytest.mark.parametrize("delimiter", " ,")
def test_sentence_is_no_header(sentence, header, delimiter, read):
    with pytest.raises(InputError, match="Found no coordinates"):
        read(f"Exampleton\n{sentence}\n" + (header + WEATHER).replace(" ", delimiter))


@pytest.mark.parametrize("title", [*SENTENCES, "Shops Latitude Longitude unchecked draft"])
def test_header_is_found_below_a_sentence(title, read, triples):
    assert triples(read(f"{title}\nlon lat weight\n" + "10.5 50.5 2\n" * 9)) == [(10.5, 50.5, 2)] * 9


def test_comment_sign_is_no_name(read, triples):
    assert triples(read("# lon lat weight\n" + "10.5 50.5 2\n" * 9)) == [(10.5, 50.5, 2)] * 9


def test_name_of_two_words_between_spaces_gets_a_warning(read):
    assert "wrong columns" in read("site name lon lat n\n" + "a 10.5 50.5 2\n" * 9).report.warnings[0]

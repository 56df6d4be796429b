import pytest

from kdeheat import read_points
from kdeheat.readers.formats import delimited, records, text
from kdeheat.readers.formats.json import layers, skeleton, table


@pytest.fixture
def write(tmp_path):
    def save(content, name="points.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """Read the points in this text or these bytes."""
    return lambda content, **keywords: read_points(write(content), **keywords)


@pytest.fixture
def triples():
    return lambda points: list(
        zip(points.x.tolist(), points.y.tolist(), points.weights.tolist(), strict=True)
    )


@pytest.fixture
def small_parts(monkeypatch):
    """Cut files as if they were large, so that a few thousand rows cross every kind of seam."""
    monkeypatch.setattr(delimited, "PART_BYTES", 20_000)
    monkeypatch.setattr(text, "CHUNK_BYTES", 3001)
    monkeypatch.setattr(table, "_STRETCH_BYTES", 3001)
    for module in (text, delimited, layers, skeleton, records):
        monkeypatch.setattr(module, "HEAD_BYTES", 4000)

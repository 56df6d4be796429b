"""After a full disk or Ctrl-C, the earlier outputs are whole, nothing is left over and nothing is printed."""

import contextlib
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from kdeheat.errors import OutputError
from kdeheat.writers import gdal_files
from kdeheat.writers.atomic import Staging
from tests.surfaces import cells_in, contents, hills, in_strips, raster_of

RASTER = raster_of([hills(260, 300), hills(260, 300) / 2], names="ab")


@pytest.fixture
def earlier(tmp_path, capfd):
    """A GeoTIFF that is there already, with its side files. The test must leave them just as they are."""
    raster_of([hills(), hills()], names="ab").write(tmp_path / "d.tif")
    (tmp_path / "d.tif.ovr").write_text("overviews")
    before = contents(tmp_path)
    yield tmp_path / "d.tif"
    assert contents(tmp_path) == before
    assert capfd.readouterr() == ("", "")


@contextlib.contextmanager
def files_limited_to(size):
    """The system then refuses writes just as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("cog", [False, True])
def test_a_disk_that_fills_at_any_point_is_an_error(earlier, tmp_path_factory, cog):
    size = RASTER.write(tmp_path_factory.mktemp("whole") / "d.tif", cog=cog)[0].stat().st_size
    for limit in [4, 100, 400, *np.linspace(2000, size - 2000, 8, dtype=int), size - 700, size - 1]:
        with pytest.raises(OutputError, match="Free some space"), files_limited_to(int(limit)):
            RASTER.write(earlier, cog=cog)


@pytest.mark.parametrize("cog", [False, True])
@pytest.mark.parametrize("at_write", [1, 5, 12, 18])
def test_ctrl_c_while_gdal_writes_is_not_lost(earlier, monkeypatch, cog, at_write):
    write, calls = gdal_files._WatchedFile.write, []

    def interrupting(file, data):
        calls.append(file)
        if len(calls) == at_write * (3 if cog else 1):
            signal.raise_signal(signal.SIGINT)
        return write(file, data)

    monkeypatch.setattr(gdal_files._WatchedFile, "write", interrupting)
    with pytest.raises(KeyboardInterrupt):
        RASTER.write(earlier, cog=cog)


def test_ctrl_c_between_strips_keeps_the_earlier_outputs(earlier):
    def strips(band):
        yield next(in_strips(RASTER, 16).strips(band))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replace(RASTER, source=strips).write(earlier)


def test_a_figure_that_cannot_be_written_holds_back_the_other_outputs(earlier):
    with pytest.raises(OutputError, match=r"figure\.png"), files_limited_to(20_000):
        raster_of([hills(9, 9)] * 2, names="ab").write(earlier, figure=earlier.with_name("figure.png"))


def test_ctrl_c_between_two_renames_does_not_leave_half_of_each_set(tmp_path, monkeypatch):
    rename = Path.replace

    def interrupted(source, target):
        monkeypatch.setattr(Path, "replace", rename)
        rename(source, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with contextlib.suppress(KeyboardInterrupt), Staging() as staging:
        for name in "ab":
            with staging.file(tmp_path / name) as path:
                path.write_text("new")
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_a_link_is_written_through_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.tif", tmp_path / "link.tif"
    real.touch(0o600)
    mode = real.stat().st_mode
    try:
        link.symlink_to(real)
    except OSError:
        pytest.skip("this system allows no links")
    raster_of(hills()).write(link)
    assert (link.is_symlink(), real.stat().st_mode, cells_in(real).max()) == (True, mode, 300)

"""After a full disk or Ctrl-C, the earlier outputs are whole, nothing is left over and nothing is printed."""

import contextlib
import errno
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from kdeheat.errors import OutputError, UsageError
from kdeheat.writers import gdal_files
from kdeheat.writers.atomic import Staging, check_writable
from tests.surfaces import cells_in, contents, hills, in_strips, raster_of
from tests.writers.disks import files_limited_to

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
    with contextlib.suppress(KeyboardInterrupt), Staging(overwrite=True) as staging:
        for name in "ab":
            with staging.file(tmp_path / name) as path:
                path.write_text("new")
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_a_link_is_written_through_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.tif", tmp_path / "link.tif"
    real.touch(0o600)
    mode = real.stat().st_mode
    with contextlib.suppress(OSError):
        link.symlink_to(real)
    if not link.is_symlink():
        pytest.skip("this system allows no links")
    raster_of(hills()).write(link)
    assert (link.is_symlink(), real.stat().st_mode, cells_in(real).max()) == (True, mode, 300)


OLD = {"a": b"old a", "b": b"the old b", "stale": b"old", "staler": b"older"}
NEW = {"a": b"new", "b": b"new", "c": b"new"}
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks an open file")


@pytest.fixture(params=["hard links", "no hard links"])
def folder(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links on this disk")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    for name, content in OLD.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def renew(folder):
    with Staging(overwrite=True) as staging:
        for name, content in NEW.items():
            with staging.file(folder / name) as path:
                path.write_bytes(content)
        for name in ("stale", "staler", "absent"):
            staging.remove(folder / name)


def before_each_rename(monkeypatch, action):
    rename, calls = os.replace, []

    def watched(source, target):
        calls.append(target)
        action(len(calls))
        rename(source, target)

    monkeypatch.setattr(os, "replace", watched)


def refusing(*numbers):
    def refuse(number):
        if number in numbers:
            raise OSError(errno.EACCES, "Access is denied")

    return refuse


@pytest.mark.parametrize("failing", [1, 2, 3, 4, 5])
def test_any_rename_that_fails_leaves_all_the_earlier_files(folder, monkeypatch, failing):
    before_each_rename(monkeypatch, refusing(failing))
    with pytest.raises(OutputError, match="Close any program"):
        renew(folder)
    assert contents(folder) == OLD


def test_a_file_that_cannot_be_put_back_is_kept_and_named(folder, monkeypatch):
    before_each_rename(monkeypatch, refusing(5, 6))
    with pytest.raises(OutputError, match="could not be put back") as caught:
        renew(folder)
    (kept,) = folder.glob(".kdeheat-*")
    assert kept.read_bytes() == OLD["a"]
    assert kept.name in str(caught.value)


def test_a_kill_at_any_moment_would_find_each_output_whole(folder, monkeypatch):
    moments = []
    before_each_rename(monkeypatch, lambda _: moments.append(contents(folder)))
    renew(folder)
    assert (len(moments), contents(folder)) == (5, NEW)
    for found in moments:
        assert all(found.get(name) in (OLD.get(name), NEW[name]) for name in NEW)
        assert "stale" not in found or found["b"] == OLD["b"]


def stage(staging, folder, names, content):
    for name in names:
        with staging.file(folder / name) as path:
            path.write_bytes(content)


@pytest.mark.parametrize("rivals_names", ["xyz", "z"])
def test_of_two_runs_that_may_not_overwrite_only_the_first_to_finish_wins(folder, rivals_names):
    def slower_run():
        with Staging(overwrite=False) as slower:
            stage(slower, folder, "xyz", b"slower")
            slower.remove(folder / "stale")
            with Staging(overwrite=False) as faster:
                stage(faster, folder, rivals_names, b"faster")

    with pytest.raises(OutputError, match="exists, and --no-clobber keeps it"):
        slower_run()
    assert contents(folder) == OLD | dict.fromkeys(rivals_names, b"faster")


def test_the_file_that_is_stdin_is_an_input(folder, monkeypatch):
    with (folder / "a").open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        check_writable([folder / "b"])
        with pytest.raises(UsageError, match="a is an input"):
            check_writable([folder / "a"])


@on_windows
@pytest.mark.parametrize("name", OLD)
def test_a_file_that_is_open_holds_back_all_the_others(folder, name):
    with (folder / name).open("rb"):
        with pytest.raises(OutputError, match=f"{name}: it is open in another program. Close it"):
            check_writable([folder / name])
        with pytest.raises(OutputError, match="Close it"):
            renew(folder)
    assert contents(folder) == OLD
    renew(folder)
    assert contents(folder) == NEW


@on_windows
def test_a_file_that_is_opened_at_the_last_moment_undoes_the_others(folder, monkeypatch):
    with contextlib.ExitStack() as files:
        before_each_rename(monkeypatch, lambda _: files.enter_context((folder / "b").open("rb")))
        with pytest.raises(OutputError, match="Close any program"):
            renew(folder)
    assert contents(folder) == OLD


@on_windows
def test_a_raster_that_gdal_has_open_keeps_its_side_files(earlier):
    import rasterio

    with rasterio.open(earlier), pytest.raises(OutputError, match=r"d\.tif: it is open"):
        RASTER.write(earlier)

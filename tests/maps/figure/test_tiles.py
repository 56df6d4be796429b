"""Every request goes to a server that the test starts on the loopback address."""

import io
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyproj
import pytest
from PIL import Image

from kdeheat import __version__
from kdeheat.maps import basemap
from kdeheat.maps.figure import tiles
from tests.maps.figure.drawing import Drawn, scene_of, texts_in
from tests.surfaces import TEAL, hills, raster_of

SPOT = 24.934, 60.175
HALF_WORLD = 20_037_508.34
PLACES = np.meshgrid(np.linspace(24.9, 25, 50), np.linspace(60.1, 60.2, 50))


class Host(BaseHTTPRequestHandler):
    """Pale tiles, with a black disc of 6 dots around SPOT."""

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["User-Agent"]))
        zoom, column, row = map(int, self.path[1:].partition(".")[0].split("/"))
        if status := self.server.fault(zoom, self.headers):
            self.send_response(status)
            self.end_headers()
            return
        x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*self.server.spot)
        dots = 128 * 2**zoom / HALF_WORLD
        down, across = np.mgrid[:256, :256] + 0.5
        off = np.hypot(
            256 * column + across - (HALF_WORLD + x) * dots, 256 * row + down - (HALF_WORLD - y) * dots
        )
        picture = io.BytesIO()
        Image.fromarray(np.where(off < 6, 0, 240).astype(np.uint8)).save(picture, "PNG")
        self.send_response(self.server.status)
        self.send_header("ETag", '"first"')
        self.end_headers()
        self.wfile.write(self.server.body or picture.getvalue())

    def log_message(self, *_):
        pass


@pytest.fixture
def host(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Host) as server:
        server.asked, server.status, server.body = [], 200, None
        server.spot, server.fault = SPOT, lambda zoom, headers: None
        server.tiles = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png?key=secret"
        monkeypatch.setattr(tiles, "OSM_TILES", server.tiles)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_tiles_lie_where_they_belong_and_leave_a_class_its_colour(host):
    drawn = Drawn(scene_of(raster_of(np.full((60, 80), 15.0))), basemap=host.tiles)
    rows, columns = np.nonzero(drawn.pixels[3:-3, 3:-3].max(axis=2) < 100)
    x, y = pyproj.Transformer.from_crs(4326, 32635, always_xy=True).transform(*SPOT)
    metres = 800 / drawn.pixels.shape[1]
    found = 385_000 + (columns.mean() + 3.5) * metres, 6_673_000 - (rows.mean() + 3.5) * metres
    assert found == pytest.approx((x, y), abs=1.5 * metres)
    assert tuple(drawn.around(x - 100, y)[0]) == TEAL[1]
    assert drawn.credits == ["Base map from 127.0.0.1."]


def test_osm_is_asked_only_when_named_and_gets_its_credit(host, run):
    raster_of(hills()).write("d.tif", figure="plain.svg")
    assert host.asked == []
    run("render", "d.tif", "--figure", "f.svg", "--basemap", "osm")
    assert any("© OpenStreetMap contributors" in text for text in texts_in("f.svg"))
    assert all(agent.startswith(f"kdeheat/{__version__}") for _, agent in host.asked)


def test_one_zoom_level_is_fetched_within_the_cap_and_each_tile_once(host):
    tiles.street_map(host.tiles, *PLACES, metres_per_dot=0.1)
    paths = [path for path, _ in host.asked]
    assert tiles.MOST_TILES / 4 < len(paths) == len(set(paths)) <= tiles.MOST_TILES
    assert len({path.split("/")[1] for path in paths}) == 1


def test_tiles_are_kept_for_over_a_week_and_beyond_that_if_the_host_fails(host, tmp_path):
    def fetched_after(days):
        for path in (tmp_path / "cache").rglob("*"):
            os.utime(path, (time.time() - days * 86_400,) * 2)
        host.asked.clear()
        assert np.median(tiles.street_map(host.tiles, *PLACES, metres_per_dot=50)[0]) == 240 / 255
        return len(host.asked)

    needed = fetched_after(0)
    assert (needed > 0, fetched_after(8), fetched_after(400)) == (True, 0, needed)
    host.status = 503
    assert fetched_after(400) == 1
    host.status = 200
    next((tmp_path / "cache/kdeheat/tiles").glob("?" * 32)).write_bytes(b"\x89PNG cut short")
    assert fetched_after(0) == 1


def test_an_expired_tile_is_asked_for_only_if_it_has_changed(host, tmp_path):
    first, _ = tiles.street_map(host.tiles, *PLACES, metres_per_dot=50)
    for path in (tmp_path / "cache").rglob("*"):
        os.utime(path, (time.time() - 400 * 86_400,) * 2)
    needed, host.body = len(host.asked), b"not to be sent"
    host.fault = lambda _, headers: 304 if headers["If-None-Match"] == '"first"' else None
    for _ in range(2):  # the answer makes them fresh again
        again, warnings = tiles.street_map(host.tiles, *PLACES, metres_per_dot=50)
        assert (np.array_equal(again, first), warnings, len(host.asked)) == (True, [], 2 * needed)


@pytest.mark.parametrize(("status", "which"), [(404, 1), (404, 3), (500, 1), (204, 2)])
def test_a_missing_tile_is_filled_from_the_zoom_above(host, status, which):
    host.fault = lambda *_: status if len(host.asked) == which else None
    lightness, warnings = tiles.street_map(host.tiles, *PLACES, metres_per_dot=30)
    assert (np.isfinite(lightness).all(), warnings) == (True, [])
    assert [int(path.split("/")[1]) for path, _ in host.asked[-2:]] == [11, 10]


def test_a_service_that_ends_at_a_lower_zoom_is_used_at_that_one_and_asked_little_beyond(host):
    host.fault = lambda zoom, _: 404 if zoom > 10 else None
    lightness, _ = tiles.street_map(host.tiles, *PLACES, metres_per_dot=10)
    lon, lat = (degrees[lightness < 0.5].mean() for degrees in PLACES)
    assert (lon, lat) == pytest.approx(SPOT, abs=0.002)
    assert sum(int(path.split("/")[1]) > 10 for path, _ in host.asked) == 6  # two at each of three zooms


def test_a_host_that_stops_part_way_leaves_the_rest_blank_with_a_warning(host):
    host.fault = lambda *_: 429 if len(host.asked) > 3 else None
    lightness, (warning,) = tiles.street_map(host.tiles, *PLACES, metres_per_dot=10)
    assert 0 < np.isfinite(lightness).mean() < 1
    assert ("429" in warning, len(host.asked) <= 5) == (True, True)


def test_tiles_in_gcj02_are_shifted_to_where_they_belong(host, monkeypatch):
    assert basemap.is_gcj02("https://webrd0{s}.is.autonavi.com/appmaptile?x={x}&y={y}&z={z}")
    assert not basemap.is_gcj02("https://notqq.com/{z}/{x}/{y}.png")
    monkeypatch.setattr(basemap, "_GCJ02_DOMAINS", ("127.0.0.1",))
    host.spot = 116.41024, 39.91640  # where Chinese maps put 116.404, 39.915
    places = np.meshgrid(np.linspace(116.39, 116.42, 150), np.linspace(39.9, 39.93, 150))
    lightness, _ = tiles.street_map(host.tiles, *places, metres_per_dot=20)
    found = [degrees[lightness < 0.5].mean() for degrees in places]
    assert found == pytest.approx([116.404, 39.915], abs=2e-4)


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [(403, None, "answered 403"), (200, b"<html>Log in", "not a picture"), (None, None, "not be reached")],
)
def test_a_failure_is_a_warning_and_everything_is_still_written(host, tmp_path, status, body, cause):
    host.status, host.body = status, body
    if status is None:
        host.shutdown()
        host.server_close()
    raster = raster_of(hills())
    raster.write(tmp_path / "d.tif", figure=tmp_path / "f.svg", basemap=host.tiles)
    (warning,) = raster.summary()["warnings"]
    assert cause in warning
    assert "secret" not in warning
    assert len(host.asked) <= 1
    assert (tmp_path / "d.tif").exists()
    assert not any("Base map" in text for text in texts_in(tmp_path / "f.svg"))


def test_a_style_is_for_pages_and_is_not_fetched_for_a_figure(host):
    drawn = Drawn(scene_of(raster_of(hills())), basemap=f"http://127.0.0.1:{host.server_port}/style.json")
    assert ("not a style" in drawn.warnings[0], host.asked) == (True, [])


@pytest.mark.parametrize("address", ["streets", "file:///{z}/{x}/{y}.png", "http://127.0.0.1/{z}/{x}.png"])
def test_what_is_no_base_map_is_refused_before_the_work(run, address):
    refused = run("render", "none.tif", "--figure", "f.png", "--basemap", address, status=2)
    assert "{z}/{x}/{y}" in refused.stderr

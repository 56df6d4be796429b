import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

JOB = """
from pyproj import CRS
from kdeheat.errors import KdeheatError
from kdeheat.geo.transform import LONLAT, transform

print(transform([0, 180], [0, 0], LONLAT, CRS("+proj=ortho +datum=WGS84"))[0].tolist())
for x, y in [(400_000, 300_000), ([1e30, 400_000, 1e30], [0, 300_000, 0])]:
    try:
        transform(x, y, CRS(27700), LONLAT)
    except KdeheatError as error:
        print(error)
"""


class NoGrids(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(404)


def test_a_failed_download_is_told_apart_from_a_place_off_the_map(tmp_path):
    with HTTPServer(("127.0.0.1", 0), NoGrids) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        environment = os.environ | {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "NO_PROXY": "127.0.0.1",
        }
        done = subprocess.run([sys.executable, "-c", JOB], env=environment, capture_output=True, text=True)
        server.shutdown()
    off_the_map, *errors = done.stdout.splitlines()
    assert (off_the_map, done.stderr) == ("[0.0, inf]", "")
    assert ["could not download" in error and "PROJ_NETWORK=OFF" in error for error in errors] == [True] * 2

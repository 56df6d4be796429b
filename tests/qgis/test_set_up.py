"""A colleague's zip in a new profile of real QGIS: its recorded Python does not exist here.

Setting up is slow, and downloads through this computer's pip, so those tests need KDEHEAT_TEST_SET_UP=1.
"""

import base64
import http.server
import os
import shutil
import threading
from pathlib import Path

import pytest

from kdeheat import read_raster
from kdeheat.qgis.environment import DISK_MB
from tests.qgis.conftest import running_qgis, slow
from tests.real_qgis import install_plugin

pytestmark = pytest.mark.xdist_group("set-up")


@pytest.fixture
def qgis(profile, tmp_path):
    shutil.copy(profile / "kdeheat.zip", tmp_path)
    install_plugin(tmp_path, python=str(tmp_path / "a colleague's" / "python"))
    with running_qgis(tmp_path) as call:
        call("start_in", tmp_path)
        yield call


@pytest.fixture
def environments(tmp_path):
    return lambda: list(tmp_path.glob("profiles/default/kdeheat/*"))


@pytest.fixture
def server():
    """On this computer. It keeps each request, and answers as a proxy that refuses the password."""

    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_CONNECT(self):
            self.server.requests.append((self.path, self.headers["Proxy-Authorization"]))
            self.send_error(407)

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as started:
        started.requests = []
        threading.Thread(target=started.serve_forever, daemon=True).start()
        yield started
        started.shutdown()


def use_index(qgis, server):
    address = f"https://127.0.0.1:{server.server_port}/simple"
    pip = {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": address, "PIP_RETRIES": "1"}
    qgis("set_variables", **pip, PIP_EXTRA_INDEX_URL="", PIP_FIND_LINKS="")


def test_the_set_up_is_offered_with_its_size_and_nothing_happens_unasked(qgis, shops, environments):
    (offer,) = qgis("start_gui")
    assert f"{DISK_MB:,} MB" in offer
    assert 'Run "Set up kdeheat"' in qgis("run", "grid", INPUT="shops.gpkg", OUTPUT="d.tif")["error"]
    assert not environments()


@slow
def test_install_agree_and_run(qgis, shops, environments, tmp_path):
    qgis("start_gui")
    log = qgis("accept_offer")
    assert "kdeheat is ready" in log, log
    values = {"INPUT": qgis("add_layer", "shops.gpkg"), "FIGURE": "d.pdf", "HTML": "d.html"}
    done = qgis("run", "map", **values, BANDWIDTH=200, RES=25, OUTPUT="d.tif")
    assert done["error"] is None
    assert read_raster(tmp_path / "d.tif").values.sum() * 0.025**2 == pytest.approx(60, rel=0.01)
    assert qgis("start_gui") == []
    (environment,) = environments()
    size_mb = sum(path.lstat().st_size for path in environment.rglob("*")) / 1e6
    assert size_mb == pytest.approx(DISK_MB, rel=0.3)

    # An upgrade with other needs is offered a new one.
    requirements = Path(tmp_path, "profiles/default/python/plugins/kdeheat/requirements.json")
    requirements.write_text(requirements.read_text().replace('"packages": [', '"packages": ["six",'))
    assert len(qgis("start_gui")) == 1
    done = qgis("run", "setup")
    assert len(set(done["percents"])) > 10
    assert environments() == [Path(done["results"]["PYTHON"]).parent.parent] != [environment]


@slow
def test_cancel_leaves_nothing(qgis, environments):
    done = qgis("cancel", "setup", "profiles/default/kdeheat/*/lib/*/site-packages/numpy/__init__.py")
    assert done == {"seen": True, "succeeded": False}
    assert not environments()


@slow
def test_no_network_gets_a_remedy(qgis, environments, server):
    use_index(qgis, server)
    server.shutdown()
    server.server_close()
    assert "Connect to the internet" in qgis("run", "setup")["error"]
    assert not environments()


@slow
def test_pip_goes_through_the_proxy_of_qgis(qgis, environments, server):
    use_index(qgis, server)
    proxy = {"proxyHost": "127.0.0.1", "proxyPort": server.server_port, "proxyType": "HttpProxy"}
    qgis("set_proxy", **proxy, proxyEnabled=True, proxyUser="me", proxyPassword="p@ss:word")
    done = qgis("run", "setup")
    login = "Basic " + base64.b64encode(b"me:p@ss:word").decode()
    assert server.requests[0] == (f"127.0.0.1:{server.server_port}", login)
    assert "The proxy does not let pip through" in done["error"]
    assert "ss:word" not in done["log"]
    assert "ss%3Aword" not in done["log"]
    assert not environments()

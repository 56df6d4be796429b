import contextlib
import socket
import subprocess
import sys

import pytest

from kdeheat.errors import InputError, KdeheatError, UsageError
from kdeheat.pipeline.scheduler import connected

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

DYING = """
import subprocess, sys, threading, time
from kdeheat.errors import KdeheatError
from kdeheat.pipeline.cluster import ClusterStore
from kdeheat.pipeline.scheduler import connected

SERVE = '''
import distributed, sys
cluster = distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
'''
server = subprocess.Popen([sys.executable, "-c", SERVE], stdin=-1, stdout=-1, stderr=-3, text=True)
try:
    with connected(server.stdout.readline().strip()) as client:
        store = ClusterStore(client)
        waiting = client.submit(time.sleep, 60)
        threading.Timer(0.3, server.kill).start()
        {}
except KdeheatError as error:
    print(error)
finally:
    server.kill()
"""


def local_cluster(**options):
    return distributed.LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
    )


def certificates(folder):
    """A new Security, and the configuration that gives a client the same."""
    pytest.importorskip("cryptography")
    security = distributed.Security.temporary()
    folder.mkdir()
    (folder / "cert").write_text(security.tls_client_cert)
    (folder / "key").write_text(security.tls_client_key)
    files = {"ca-file": "cert", "client.cert": "cert", "client.key": "key"}
    return security, {f"distributed.comm.tls.{key}": str(folder / name) for key, name in files.items()}


def test_tls_takes_its_certificates_from_dasks_configuration(tmp_path):
    (security, right), (_, wrong) = certificates(tmp_path / "right"), certificates(tmp_path / "wrong")
    with local_cluster(security=security, protocol="tls") as cluster:
        address = cluster.scheduler_address
        with dask.config.set(right), connected(address) as client:
            assert client.submit(abs, -3).result() == 3
        for settings, message in [
            ({}, "needs certificates"),
            (wrong, "certificate"),
            (right | {"distributed.comm.tls.ca-file": str(tmp_path / "none")}, "Cannot load"),
        ]:
            with dask.config.set(settings), pytest.raises(KdeheatError, match=message), connected(address):
                pass
        plain = address.replace("tls", "tcp")
        with (
            dask.config.set(right | {"distributed.comm.require-encryption": True}),
            pytest.raises(UsageError, match="requires encryption"),
            connected(plain),
        ):
            pass


def test_a_silent_server_is_no_scheduler(monkeypatch):
    monkeypatch.setattr("kdeheat.pipeline.scheduler._PATIENCE_S", 0.2)
    with contextlib.closing(socket.create_server(("127.0.0.1", 0))) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(KdeheatError, match="No Dask scheduler answers"), connected(address):
            pass


def test_errors_that_are_not_the_clusters_pass_unchanged():
    with local_cluster(protocol="tcp") as cluster:
        with pytest.raises(InputError, match=r"^ours$"), connected(cluster.scheduler_address):
            raise InputError("ours")
        with pytest.raises(ZeroDivisionError), connected(cluster.scheduler_address) as client:
            client.submit(lambda: 1 / 0).result()


@pytest.mark.parametrize(
    "step",
    [
        "store.gather([waiting])",
        "server.wait(); client.nthreads()",
        "server.wait(); time.sleep(1); store.gather([store.submit(abs, 1)])",
    ],
)
def test_a_scheduler_that_dies_gives_one_sentence_and_no_traceback(step):
    done = subprocess.run(
        [sys.executable, "-c", DYING.format(step)], capture_output=True, text=True, timeout=120
    )
    assert done.stderr == ""
    assert "was lost during the job" in done.stdout

import os
import socket
from pathlib import Path

import pytest

from testgen.program import api
from testgen.program.tasks import cluster

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def modules(cli):
    for name in "abc":
        Path(f"{name}.py").write_text(f"def {name}(x):\n    if x:\n        return 1\n")
    return ["a.py", "b.py", "c.py"]


def test_the_result_is_the_same_when_a_worker_dies(cli, modules, tmp_path):
    last_words = tmp_path / "died"

    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not last_words.exists():
                last_words.touch()
                os._exit(1)

    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local:
        with distributed.Client(local) as client:
            client.register_plugin(DieOnce())
        remote = cli("program", *modules, "--json", "--cluster", local.scheduler_address)
    assert last_words.exists()
    assert (remote.status, remote.out) == (0, cli("program", *modules, "--json").out)


def test_a_cluster_without_workers_is_given_up(cli, modules, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.3)
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as local:
        run = cli("program", *modules, "--cluster", local.scheduler_address)
    assert run.status == 2
    assert "the cluster has had no worker" in run.err


def test_an_address_where_no_scheduler_listens_is_refused(cli, modules, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        run = cli("program", *modules, "--cluster", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert run.status == 2
    assert "no Dask scheduler answers" in run.err


def test_a_worker_that_lacks_the_interpreter_fails_only_its_module(modules):
    task = api.read(modules, wants_suites=False).tasks[0]
    assert "has no Python at no/python" in str(cluster._run(task, "no/python").error)

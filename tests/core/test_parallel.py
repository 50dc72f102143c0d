import itertools
import json
import math
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from radioloc.core import parallel
from radioloc.core.errors import InputError
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.formats.csv_output import write_readings
from radioloc.simulation.community import simulate_city

TWO = ParallelSettings(workers=2)


def test_results_come_in_order_and_items_are_drawn_only_as_needed():
    items = itertools.count()
    results = ordered_map(math.sqrt, items, TWO)
    assert list(itertools.islice(results, 30)) == [math.sqrt(n) for n in range(30)]
    assert next(items) < 50
    results.close()
    assert multiprocessing.active_children() == []


def test_brief_work_stays_here_and_long_work_is_shared(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    monkeypatch.setattr(parallel, "_WORTH_SHARING_S", 1000)
    assert set(ordered_map(os.readlink, ["/proc/self"] * 20)) == {str(os.getpid())}
    monkeypatch.setattr(parallel, "_WORTH_SHARING_S", 0)
    processes = list(ordered_map(os.readlink, ["/proc/self"] * 20))
    assert (len(processes), processes.count(str(os.getpid()))) == (20, 2)


def test_a_workers_error_is_raised_here_and_its_death_is_explained():
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        list(ordered_map(math.sqrt, [1, -1], TWO))
    with pytest.raises(InputError, match="worker process died"):
        list(ordered_map(os._exit, [1, 1], TWO))


INTERRUPTED_JOB = """
import multiprocessing, time
from radioloc.core.parallel import *
try:
    for _ in ordered_map(time.sleep, [0] + [600] * 5, ParallelSettings(workers=2)):
        print("running", flush=True)
except KeyboardInterrupt:
    print("workers left:", len(multiprocessing.active_children()))
"""


def test_ctrl_c_ends_the_workers_at_once_and_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED_JOB], start_new_session=True, **pipes
    ) as job:
        assert job.stdout.readline() == "running\n"
        os.killpg(job.pid, signal.SIGINT)
        assert job.communicate(timeout=60) == ("workers left: 0\n", "")


def test_a_missing_extra_or_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_CONNECT_S", 0.3)
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        settings = ParallelSettings(dask=f"tcp://127.0.0.1:{closed_port.getsockname()[1]}")
        with pytest.raises(InputError, match="no Dask scheduler"):
            list(ordered_map(abs, [1], settings))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"radioloc\[dask\]"):
            list(ordered_map(abs, [1], settings))


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler, and two worker processes that nothing restarts, by name."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        command += [f"--local-directory={tmp_path}"]
        workers = {name: subprocess.Popen([*command, "--name", name]) for name in ("one", "two")}
        try:
            deadline_s = time.monotonic() + 200
            while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline_s:
                time.sleep(0.05)
            yield cluster.scheduler, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_losing_one_of_two_dask_workers_midway_changes_no_answer(cli, tmp_path, cluster):
    from distributed import SchedulerPlugin

    scheduler, workers = cluster
    finished, killed = [], []

    class KillOneMidway(SchedulerPlugin):
        def transition(self, key, start, finish, *args, **kwargs):
            if (start, finish) != ("processing", "memory"):
                return
            finished.append(key)
            busy = [worker.name for worker in scheduler.workers.values() if worker.processing]
            if len(finished) >= 3 and busy and not killed:
                workers[busy[0]].kill()
                killed.append(len(finished))

    scheduler.add_plugin(KillOneMidway())
    city = simulate_city(np.random.default_rng(0), cells=12, readings=6000).readings
    write_readings(city.replace(receiver=None), tmp_path / "city.csv")
    words = ["locate", tmp_path / "city.csv", "--json", "--particles", 200]
    here, there = cli(*words, "--workers", 1), cli(*words, "--dask", scheduler.address)

    assert len(json.loads(here.out)["sources"]) == 12
    assert there.out == here.out
    assert killed[0] < 12 <= len(finished)
    assert sorted(worker.poll() or 0 for worker in workers.values()) == [-signal.SIGKILL, 0]

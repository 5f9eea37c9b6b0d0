"""`--scheduler`, against a real Dask scheduler and two worker processes on the loopback interface."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mps_cli import Infill, MpsError, MpsWarning, Snesim, read_grid, simulate
from tests.support import BIN, ROOT, SIMULATORS, TI, as_the_loop, contents, wait_for, write

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The workers run in a folder of their own, where no relative path of a job exists."""
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(lambda: (home / "scheduler.json").exists() and (home / "scheduler.json").read_text().endswith("}"))
        address = json.loads((home / "scheduler.json").read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, client=client, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("command", SIMULATORS)
def test_files_are_byte_identical_to_a_local_run(mps, cluster, command):
    job = (command, *SIMULATORS[command], "-n", 3, "--seed", 5)
    mps(*job, "-o", "here")
    mps(*job, "-o", "there", "--scheduler", cluster.address)
    assert len(contents("here")) >= 3 and contents("there") == contents("here")


def test_seeds_share_the_cluster_and_one_copy_of_the_model(mps, cluster, monkeypatch):
    job = ["snesim-tree", *SIMULATORS["snesim-tree"], "-n", 2, "--scheduler", cluster.address]
    as_the_loop(mps, job, "1-3")
    as_the_loop(mps, [*job, "-o", "one"], "1-3")
    sizes, usual = [], distributed.Client.register_plugin

    def register_plugin(self, plugin, name):
        sizes.append(len(getattr(plugin, "payload", b"")))
        return usual(self, plugin, name=name)

    monkeypatch.setattr(distributed.Client, "register_plugin", register_plugin)
    mps(*job, "--seeds", "4-6")
    assert sum(sizes) < 1.1 * max(sizes) and not plugins_of_mps(cluster)


def test_each_worker_gets_the_model_once_and_drops_it(cluster):
    class Counting:
        """A realization is its worker's process, and how many that worker's copy of the model has made."""

        shape, work, sample_bytes, calls = (2,), 1, 16, 0

        def sample(self, seed, index, progress):
            import os

            time.sleep(0.02)
            self.calls += 1
            return np.array([os.getpid(), self.calls])

    made = simulate(Counting(), 30, seed=1, scheduler=cluster.address)
    assert set(made[:, 0]) == {worker.pid for worker in cluster.workers}
    for worker in cluster.workers:
        calls = made[made[:, 0] == worker.pid, 1]
        assert sorted(calls) == list(range(1, len(calls) + 1))
    wait_for(lambda: not plugins_of_mps(cluster))


def plugins_of_mps(cluster):
    lists = [*cluster.client.run(lambda dask_worker: list(dask_worker.plugins)).values()]
    lists.append(
        cluster.client.run_on_scheduler(
            lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
        )
    )
    return [name for names in lists for name in names if name.startswith("mps")]


def test_a_killed_client_leaves_no_model_behind(folder, cluster):
    job = ["snesim-tree", "--ti", TI, "-n", "100000", "--scheduler", cluster.address]
    with subprocess.Popen([BIN / "mps", *job]) as process:
        try:
            wait_for(lambda: process.poll() is not None or list(folder.glob("output/*.gslib")))
            assert len(plugins_of_mps(cluster)) == 4
        finally:
            process.kill()
    wait_for(lambda: not plugins_of_mps(cluster))


def test_a_workers_warning_reaches_the_user(cluster):
    holes = read_grid(ROOT / "TI/texture_holes.dat").values
    with pytest.warns(MpsWarning, match="realizations did not converge"):
        simulate(Infill(holes, iterations=1, refine=False), 2, seed=1, scheduler=cluster.address)


def test_a_killed_worker_loses_no_realization(mps, folder, cluster):
    job = ["snesim-tree", "--ti", str(TI), "--size", "300x300", "-n", "40", "--seed", "2"]
    with subprocess.Popen([BIN / "mps", *job, "-o", "there", "--scheduler", cluster.address]) as process:
        wait_for(lambda: process.poll() is not None or len(list(folder.glob("there/*_sg_*"))) >= 4)
        cluster.workers[0].kill()
        assert len(list(folder.glob("there/*_sg_*"))) < 40
        assert process.wait(120) == 0
    mps(*job, "-o", "here")
    assert contents("there") == contents("here")


def test_a_local_cluster(folder):
    job = ["snesim-list", "--ti", ROOT / "TI/discs.dat", "--size", "30x30", "-n", "2", "--seed", "1", "-o", "a"]
    done = subprocess.run([BIN / "mps", *job, "--scheduler", "local"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    expected = Snesim(read_grid(ROOT / "TI/discs.dat").values, (30, 30)).sample(1, 1)
    np.testing.assert_array_equal(read_grid("a/discs.dat_sg_1.gslib").values, expected)


def test_a_local_cluster_obeys_the_memory_cap(monkeypatch):
    def note(n_workers, **_):
        started.append(n_workers)
        raise OSError("no processes here")

    started, model = [], SimpleNamespace(sample=print, work=1, sample_bytes=10**9)
    monkeypatch.setattr(distributed, "LocalCluster", note)
    for room, message in ((2.5e9, "local workers did not start"), (1.1e9, "one local worker needs")):
        monkeypatch.setattr("mps_cli.memory.available", lambda room=room: room)
        with pytest.raises(MpsError, match=message):
            simulate(model, 8, seed=1, threads=8, scheduler="local")
    assert started == [2]


def test_a_script_without_a_main_guard_is_told_so(folder):
    write("a.py", "import mps_cli as m\nm.simulate(m.Snesim([[0, 1], [1, 0]]), seed=1, scheduler='local')\n")
    done = subprocess.run([sys.executable, "a.py"], capture_output=True, text=True)
    assert done.stderr.count("Traceback") == 1 and 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]


@pytest.mark.filterwarnings("ignore:.*no worker yet")
def test_an_adaptive_cluster_grows():
    def sample(seed, index, progress):
        time.sleep(0.05)
        return np.zeros(1)

    def stop_once_grown(_):
        if len(adaptive.scheduler.workers) == 3:
            raise MpsError("grown")

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, processes=False, **options) as adaptive:
        adaptive.adapt(minimum=0, maximum=3, interval="100ms")
        model = SimpleNamespace(sample=sample, work=1, sample_bytes=8)
        with pytest.raises(MpsError, match="grown"):
            simulate(model, 1000, seed=1, progress=stop_once_grown, scheduler=adaptive.scheduler_address)


def test_an_unreachable_scheduler_is_named(refused, monkeypatch):
    monkeypatch.setattr("mps_cli.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound, so that the port is no one else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at '{address}'" in refused(
            "snesim-tree", "--ti", TI, "--scheduler", address
        )
    assert not list(Path().glob("output/*_sg_*"))


def test_a_missing_extra_is_named(refused, monkeypatch):
    monkeypatch.delitem(sys.modules, "mps_cli.cluster", raising=False)
    monkeypatch.delattr("mps_cli.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in refused("snesim-tree", "--ti", TI, "--scheduler", "local")

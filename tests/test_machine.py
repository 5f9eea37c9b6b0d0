"""Threads and memory, under the limits of containers, of `ulimit` and of other systems."""

import math
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from mps_cli import MpsError, Snesim, cgroups, memory, parallel, simulate
from tests.support import ROOT


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Lays out a process's membership and the files of its groups."""

    def lay_out(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    monkeypatch.setattr(cgroups, "_MEMBERSHIP", str(tmp_path / "membership"))
    monkeypatch.setattr(cgroups, "_MOUNT", str(tmp_path))
    monkeypatch.setattr(parallel, "_cpu_quota", cgroups.cpu_quota)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    return lay_out


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": str(quota), f"{folder}/cpu.cfs_period_us": "50000"}


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", {"a/cpu.max": "20000 100000", "a/b/cpu.max": "400000 100000"}, 1),
        ("3:cpu,cpuacct:/job\n0::/", version_1("cpu,cpuacct/job", 200000), 4),
        ("3:cpuacct,cpu:/docker/unseen", version_1("cpu", 100000), 2),
        ("3:cpu:/", version_1("cpu", -1), 16),
        ("3:cpuset:/job\n2:cpu:/", version_1("cpu/job", 50000), 16),
    ],
)
def test_threads_follow_the_cpu_quota(groups, membership, files, threads):
    groups(membership, files)
    assert (parallel.thread_count(0), parallel.threads_here(), parallel.thread_count(20)) == (threads, threads, 20)


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        ("0::/a", {"a/memory.max": "1000", "a/memory.stat": "anon 100\nfile 700\nshmem_thp 9\nshmem 300"}, 600),
        ("0::/a/b", {"a/memory.max": "500", "a/b/memory.max": "max"}, 500),
        ("4:memory:/", {"memory/memory.limit_in_bytes": "90", "memory/memory.stat": "total_rss 1\ntotal_shmem 30"}, 59),
        ("0::/", {}, math.inf),
    ],
)
def test_files_on_a_tmpfs_take_memory_and_page_cache_does_not(groups, membership, files, room):
    groups(membership, files)
    assert cgroups.memory_room() == room


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_other_systems_count_the_memory_that_is_free(monkeypatch, platform):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=16e9, available=2e9))
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform=platform))
    with pytest.raises(MpsError, match=r"2\.0 GB is available"):
        memory.require(3e9, "it")


class Granted:
    shape, work, sample_bytes = (1,), 1, 10**9

    def sample(self, seed, index, progress):
        return np.array([parallel.threads_here()])


@pytest.mark.parametrize(("realizations", "room", "each"), [(1, 9e9, 6), (2, 9e9, 3), (8, 9e9, 1), (8, 2.5e9, 3)])
def test_realizations_share_the_threads(monkeypatch, realizations, room, each):
    monkeypatch.setattr(memory, "available", lambda: room)
    assert simulate(Granted(), realizations, seed=1, threads=6).tolist() == [[each]] * realizations


def test_no_thread_starts_without_address_space(monkeypatch):
    monkeypatch.setattr(memory, "address_room", lambda: 50e6)
    before, counts = threading.active_count(), []
    parallel.run_tasks(lambda *_: counts.append(threading.active_count()), range(4), 4)
    assert len(counts) == 4 and max(counts) <= before


@pytest.mark.parametrize(
    "bad", [{"threads": None}, {"threads": 1.5}, {"seed": None}, {"seed": "1"}, {"progress": True}, {"scheduler": 1}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(MpsError, match=next(iter(bad))):
        simulate(Granted(), 2, **{"seed": 1} | bad)


@pytest.mark.parametrize("model", [None, Snesim, np.eye(3)])
def test_only_a_model_is_simulated(model):
    with pytest.raises(MpsError, match="must be ready to sample"):
        simulate(model, seed=1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("limit", ["-v 80000", "-v 140000", "-v 200000", "-v 250000", "-d 110000"])
def test_a_small_address_limit_gives_one_message(folder, limit):
    job = [sys.executable, "-m", "mps_cli", "texture", "--ti", ROOT / "TI/texture.dat", "--seed", "1"]
    done = subprocess.run(
        ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh", *job], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "memory" in done.stderr

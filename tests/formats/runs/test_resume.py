"""`--resume`, and slices that share a folder."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mps_cli import generate, write_grid
from mps_cli.formats.runs.record import checksum
from mps_cli.simulators import SIMULATORS, Correction
from tests.support import BIN, TI, contents, wait_for, write

JOB = ("snesim-tree", "--ti", TI, "--size", "40x30", "--entropy")


def identities(folder):
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(folder).glob("*_sg_*")}


def test_after_a_kill_with_a_fresh_seed(mps, folder):
    job = [*map(str, JOB), "--size", "300x300", "-n", "40", "--threads", "1", "--format", "npy"]
    with subprocess.Popen([BIN / "mps", *job], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: process.poll() is not None or len(list(folder.glob("output/*_sg_*"))) >= 4)
        process.kill()
    before = identities("output")
    write("output/.mps_ti.dat_sg_39.npy.0123456789ab.part", "cut short")
    record = json.loads(mps(*job, "--resume", "--json").stdout)
    assert 3 <= len(before.items() & identities("output").items()) < 40
    mps(*job, "--seed", record["seed"], "-o", "whole")
    assert contents("output") == contents("whole")
    assert sorted(record["files"]) == sorted(contents("whole"))


def test_after_a_full_disk(mps, refused, monkeypatch):
    """The sixth file goes to /dev/full, so that the system itself reports a full disk in the middle of a write."""
    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")

    def opened(path, mode):
        Path(path).touch()
        return Path("/dev/full" if "_sg_5." in path else path).open("wb")

    with monkeypatch.context() as patch:
        patch.setattr("mps_cli.formats.atomic.open", opened, raising=False)
        assert "No space left" in refused(*JOB, "-n", 8, "--seed", 1, "-o", "a", "--threads", 1)
    before = identities("a")
    assert len(before) == 5 and not list(Path("a").glob("*.part"))
    assert "5 kept" in mps(*JOB, "-n", 8, "--seed", 1, "-o", "a", "--resume").stdout
    assert before.items() <= identities("a").items()
    mps(*JOB, "-n", 8, "--seed", 1, "-o", "b")
    assert contents("a") == contents("b")


def test_after_filling_a_real_file_system(mps, folder):
    """A tmpfs of 100 kB, which only the script's own processes see, is enlarged once the run has filled it."""
    job = f"{BIN}/mps snesim-tree --ti {TI} --size 100x100 -n 8 --seed 1 --threads 1 -o"
    private = ["unshare", "--map-root-user", "--mount", "bash", "-ec"]
    mount = "mkdir -p disk; mount -t tmpfs -o size=100k none disk"
    if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True).returncode:
        pytest.skip("this system lets no test mount a file system")
    script = f"{mount}; {job} disk || echo code $?; mount -o remount,size=1m disk; {job} disk --resume; cp -r disk a"
    done = subprocess.run([*private, script], capture_output=True, text=True, check=True)
    assert "No space left" in done.stderr and re.search(r"code 2\n.*; [1-4] kept", done.stdout)
    mps(*job.split()[1:], "b")
    assert contents("a") == contents("b")


def test_damaged_and_stale_files_are_made_again_and_more_can_be_added(mps):
    mps(*JOB, "-n", 6, "--seed", 9, "-o", "a")
    stale = Path("a/mps_ti.dat_sg_4.gslib").read_bytes()
    mps(*JOB, "-n", 3, "--seed", 1, "-o", "a", "--overwrite")
    write("a/mps_ti.dat_sg_4.gslib", stale)
    write("a/mps_ti.dat_sg_1.gslib", "changed")
    assert "2 kept" in mps("snesim-list", *JOB[1:], "-n", 6, "--seed", 1, "-o", "a", "--resume", "--plot").stdout
    mps(*JOB, "-n", 6, "--seed", 1, "-o", "b", "--resume", "--plot")
    assert [path.read_bytes() for path in Path("a/earlier").glob("*/*")] == [stale]
    shutil.rmtree("a/earlier")
    assert contents("a") == contents("b")


def test_a_mismatch_is_refused_and_nothing_is_touched(mps, refused):
    job = ("snesim-tree", "--ti", write("ti.dat", TI.read_bytes()), "--size", "20x20", "--seed", 1, "-o", "a")
    mps(*job)
    before = {path: path.read_bytes() for path in Path("a").iterdir()}
    assert "--seed was 1, and is now 2" in refused(*job, "--resume", "--seed", 2)
    assert "--template" in refused(*job, "--resume", "--template", "5x5")
    assert "a run of snesim-tree" in refused("genesim", *job[1:], "--resume")
    write("ti.dat", TI.read_bytes().replace(b"\n0\n", b"\n1\n", 1))
    assert "the file of --ti has changed" in refused(*job, "--resume")
    assert before == {path: path.read_bytes() for path in Path("a").iterdir()}
    write("a/ti.dat_run.json", "{}")
    assert "damaged" in refused(*job, "--resume")
    Path("a/ti.dat_run.json").unlink()
    assert "has no run record" in refused(*job, "--resume")


def test_a_run_of_the_first_release_resumes_but_not_one_of_an_unknown_release(mps, refused):
    job, path = (*JOB, "--seed", 1, "-o", "a", "--resume"), Path("a/mps_ti.dat_run.json")
    record = json.loads(mps(*job, "-n", 2, "--json").stdout)
    write(path, json.dumps(record | {"version": "99.0"}))
    assert "made by mps 99.0" in refused(*job, "-n", 3)
    write(path, json.dumps(record | {"version": "0.1.0"}))
    assert "2 kept" in mps(*job, "-n", 3).stdout


def test_concurrent_slices_share_a_folder(mps):
    job = [*map(str, JOB), "--seed", "3"]
    commands = [[BIN / "mps", *job, "-n", "20", "--first", str(first), "-o", "a", "--resume"] for first in (0, 20, 40)]
    assert [process.wait() for process in [subprocess.Popen(command) for command in commands]] == [0, 0, 0]
    sums = [np.loadtxt(f"a/mps_ti.dat_selfInf{ending}.dat") for ending in ("", "_20", "_40")]
    assert "60 kept" in mps(*job, "-n", 60, "-o", "a", "--resume").stdout
    mps(*job, "-n", 60, "-o", "b")
    assert contents("b").items() <= contents("a").items()
    np.testing.assert_array_equal(np.concatenate(sums), np.loadtxt("b/mps_ti.dat_selfInf.dat"))


def test_infill_resumes_too(mps, refused):
    job = ("infill", write("holes.dat", (TI.parent / "texture_holes.dat").read_bytes()), "-o", "fill.npy")
    mps(*job, "-n", 1)
    before = identities(".")
    mps(*job, "-n", 2, "--resume")
    assert before.items() < identities(".").items()
    write("holes.dat", Path("holes.dat").read_bytes().replace(b"-997799", b"0", 1))
    assert "has changed" in refused(*job, "-n", 2, "--resume")


def test_a_record_that_lacks_a_newer_setting_had_its_default(mps, refused):
    job, path = (*JOB, "--seed", 1, "-o", "a", "--resume"), Path("a/mps_ti.dat_run.json")
    record = json.loads(mps(*job, "-n", 2, "--json").stdout)
    for name in ("repair-nodes", "origin", "template"):  # the last is resolved to more than its default
        del record["settings"][name]
    write(path, json.dumps(record))
    assert "--repair-nodes was 12, and is now 5" in refused(*job, "--repair-nodes", 5)
    assert "--template was not given" in refused(*job, "--template", "5x5")
    assert "2 kept" in mps(*job, "-n", 3).stdout


def test_a_correction_bars_only_the_older_runs_that_it_affects(mps, refused, monkeypatch):
    fault = Correction("0.1.0", "the entropy was wrong", lambda settings: settings["entropy"])
    monkeypatch.setitem(SIMULATORS, "snesim-tree", SIMULATORS["snesim-tree"]._replace(corrections=[fault]))

    def older_run(release, *flags):
        job = (*JOB, "--seed", 1, "-o", f"{release}{len(flags)}", *flags)
        record = json.loads(mps(*job, "--json").stdout)
        write(f"{release}{len(flags)}/mps_ti.dat_run.json", json.dumps(record | {"version": release}))
        return *job, "--resume"

    assert "0.1.0, in which the entropy was wrong" in refused(*older_run("0.1.0"))
    assert "1 kept" in mps(*older_run("0.1.0", "--no-entropy")).stdout
    assert "1 kept" in mps(*older_run("0.2.0")).stdout


@pytest.mark.parametrize(("command", "change"), [("snesim-tree", 1), ("texture", 0.01), ("texture", 1e-7)])
def test_an_older_releases_run_goes_on_only_if_a_realization_comes_out_the_same(mps, command, change):
    write_grid("ti.npy", generate("texture" if change < 1 else "channels", (30, 30), scale=3))
    job = (command, "--ti", "ti.npy", "--size", "9x8", "--seed", 1, "--format", "npy", "-o", "old")
    job += ("--filter", "2x2", "--no-refine") * (command == "texture")
    record = json.loads(mps(*job, "--json").stdout) | {"version": "0.2.0"}
    values = np.load(path := "old/ti.npy_sg_0.npy").astype(float)
    values[2, 3] += change * (np.ptp(values) or 1)
    np.save(path, values)
    record["realizations"]["0"] = {"ti.npy_sg_0.npy": checksum(path)}
    Path("old/ti.npy_run.json").write_text(json.dumps(record))
    if change < 1e-6:
        assert "1 kept from before" in mps(*job, "-n", 2, "--resume").stdout
        return
    before = contents("old")
    assert "0 now comes out otherwise (in 1 of 72 cells)" in mps(*job, "-n", 2, "--resume", code=2).stderr
    assert contents("old") == before

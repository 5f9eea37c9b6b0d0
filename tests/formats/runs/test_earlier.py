"""A run never destroys another: what it would replace moves to earlier/."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mps_cli import generate, write_grid
from mps_cli.formats.locks import holding
from mps_cli.formats.runs.record import checksum
from tests.support import BIN, snesim_lines, write, write_lines

JOB = ("snesim-tree", "--ti", "ti.npy", "--template", "3x3", "--multiple-grids", 1, "--threads", 1, "-o", "a")
FILL = ("infill", "holes.npy", "--filter", "2x2", "-o", "a/fill.npy")


@pytest.fixture(autouse=True)
def inputs(folder):
    write_grid("ti.npy", generate("channels", (20, 24), scale=3))
    write_grid("holes.npy", np.where(np.eye(16), np.nan, generate("texture", (16, 16))))


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def earlier(folder="a"):
    return {path.name: files(path) for path in Path(folder).glob("earlier/*")}


def whole_runs(folder="a"):
    """The seeds of all runs, each of which must be complete, and alone with its files."""
    seeds = []
    for path in Path(folder).rglob("*_run.json"):
        record, found = json.loads(path.read_text()), files(path.parent)
        assert record["complete"] and set(found) - {"fill.npy"} == {path.name, *record["files"]}
        for checksums in record["realizations"].values():
            assert checksums == {name: hashlib.sha256(found[name]).hexdigest() for name in checksums}
        seeds.append(record["seed"])
    return sorted(seeds)


@pytest.mark.parametrize("change", [("--seed", 2), ("--seed", 0), ("-n", 2), ("--format", "npy"), ("--size", "9x9")])
def test_a_replaced_run_moves_whole(mps, change):
    job = (*JOB, "--seed", 1, "-n", 3, "--strict")
    mps(*job, "--summary")
    before = files("a")
    said = mps(*job, *change).stderr
    assert earlier() == {"snesim-tree_seed_1": before} and len(whole_runs()) == 2
    assert said.count(os.path.join("a", "earlier", "snesim-tree_seed_1")) == 1 and "--overwrite" in said


def test_so_does_one_of_another_method_or_image(mps):
    mps(*JOB, "--seed", 1, "-n", 3, "--entropy")
    mps("genesim", "--ti", "ti.npy", "--seed", 1, "-o", "a")
    write_grid("ti.npy", np.tri(9))
    assert "--ti has changed" in mps("genesim", "--ti", "ti.npy", "--seed", 1, "-o", "a").stderr
    mps(*JOB, "--seed", 1)
    assert set(earlier()) == {"snesim-tree_seed_1", "genesim_seed_1", "genesim_seed_1_v2"}
    assert whole_runs() == [1] * 4


def test_a_folder_of_slices_counts_by_its_content():
    write_grid("slices/0.png", np.eye(3))
    before = checksum("slices")
    write_grid("slices/0.png", np.tri(3))
    assert before != checksum("slices")


def test_the_same_run_again_or_a_longer_one_moves_only_what_was_edited(mps):
    mps(*JOB, "--seed", 1, "-n", 2, "--summary")
    before = files("a")
    assert mps(*JOB, "--seed", 1, "-n", 2, "--summary").stderr == "" and files("a") == before
    assert "still those of the earlier 2 realizations" in mps(*JOB, "--seed", 1, "-n", 3).stderr
    assert not earlier() and whole_runs() == [1]
    write_grid(edited := Path("a/ti.npy_sg_1.gslib"), np.eye(3))
    edit = edited.read_bytes()
    mps(*JOB, "--seed", 1, "-n", 3, "--summary")
    assert list(earlier().values()) == [{edited.name: edit}] and whole_runs() == [1]


def test_overwrite_leaves_nothing_of_the_run_but_its_permissions(mps):
    mps(*JOB, "--seed", 1, "-n", 3, "--entropy")
    Path("a/ti.npy_sg_0.gslib").chmod(0o600)
    assert mps(*JOB, "--seed", 2, "--overwrite").stderr == ""
    assert whole_runs() == [2] and not earlier()
    assert Path("a/ti.npy_sg_0.gslib").stat().st_mode & 0o777 == 0o600


def test_slices_stay_together(mps):
    def run(seed, first, *more):
        return mps(*JOB, "--seed", seed, "--first", first, "-n", 2, *more).stderr

    assert run(1, 0) + run(1, 2) + run(1, 1) + run(1, 2) + run(7, 10) == ""
    ensemble = {name: content for name, content in files("a").items() if "_10" not in name and "_11" not in name}
    run(2, 0)
    assert earlier() == {"snesim-tree_seed_1": ensemble} and "ti.npy_sg_11.gslib" in files("a")
    run(2, 2)
    run(3, 0, "--overwrite")
    assert set(earlier()["snesim-tree_seed_2"]) == {"ti.npy_run_2.json", "ti.npy_sg_2.gslib", "ti.npy_sg_3.gslib"}


@pytest.mark.parametrize("record", [None, "{", '{"format_version": 99, "version": "9"}'])
def test_files_without_a_usable_record_move_too(mps, record):
    mps(*JOB, "--seed", 1, "-n", 3, "--entropy")
    write("a/ti.npy_run.json", record) if record else os.remove("a/ti.npy_run.json")
    before, others = files("a"), {"notes.txt", "ti.npy_2_sg_0.gslib"}
    for name in others:
        write(f"a/{name}", "of another job")
    assert "without a run record" in mps(*JOB, "--seed", 2).stderr
    assert list(earlier().values()) == [before] and others < set(files("a"))


def test_an_interrupted_run_moves_and_can_be_resumed_there(mps, monkeypatch):
    def interrupt(path, index, checksums):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("mps_cli.formats.runs.record.note_realization", interrupt)
        mps(*JOB, "--seed", 1, "-n", 3, code=130)
    mps(*JOB, "--seed", 2, "--format", "npy")
    mps(*JOB, "-n", 3, "-o", "a/earlier/snesim-tree_seed_1", "--resume")
    assert whole_runs() == [1, 2]


@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_a_record_cannot_name_files_elsewhere_and_inputs_stay(mps, flags):
    record = json.loads(mps(*JOB, "--seed", 1, "-n", 2, "--json").stdout)
    write("a/ti.npy_run.json", json.dumps(record | {"files": ["../holes.npy", os.path.abspath("holes.npy"), "..", 3]}))
    mps(*JOB, "--seed", 2, "--mask", "a/ti.npy_sg_1.gslib", *flags)
    assert Path("holes.npy").exists() and Path("a/ti.npy_sg_1.gslib").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_a_run_that_is_going_on_is_left_alone(mps):
    mps(*JOB, "--seed", 1)
    before = files("a")
    with holding("a/ti.npy_run.json"):
        done = mps(*JOB, "--seed", 2, "--overwrite")
    assert files("a") == before and whole_runs() == [1, 2]
    assert "another run is writing" in done.stderr and "snesim-tree_seed_2" in done.stdout


def test_background_jobs_into_one_folder_all_survive():
    jobs = [subprocess.Popen([BIN / "mps", *map(str, JOB), "-n", "40", "--seed", seed]) for seed in "123"]
    assert [job.wait() for job in jobs] == [0, 0, 0] and whole_runs() == [1, 2, 3]


def test_a_drop_in_command_overwrites_and_names_what_is_stale(mps):
    def lines(seed, count):
        return write_lines(snesim_lines(image="ti.npy", seed=seed, realizations=count))

    mps("snesim-tree", lines(1, 4))
    before = files("out")
    done = subprocess.run([BIN / "mps_snesim_tree", lines(2, 2)], capture_output=True, text=True, check=True)
    assert "2 stale realizations of an earlier run: ti.npy_sg_2.gslib to ti.npy_sg_3.gslib" in done.stderr
    assert [files("out")[name] == before[name] for name in sorted(before)] == [False, False, False, True, True]
    assert not earlier("out")


def test_a_fill_moves_with_its_realizations(mps):
    mps(*FILL, "-n", 2, "--seed", 1)
    before = files("a")
    mps(*FILL, "-n", 1, "--seed", 2)
    mps("infill", "holes.npy", "-o", "a/fill.npy", "--method", "laplace")
    assert earlier()["infill_seed_1"] == before and whole_runs() == [1, 2] and list(files("a")) == ["fill.npy"]


@pytest.mark.parametrize(
    "line",
    [
        "generate channels --size 20x20 -o a/g.gslib --hard a/h.csv --seed {}",
        "match --ti ti.npy -o a --score-map a/s.npy --seed {}",
        "match-study --ti ti.npy -o a -n 1 --methods sad --sizes 4 --known 0.5 --noise 0 --no-plot --seed {}",
        "texture --ti holes.npy -o b --seed 1 --save-model a/m.model --filter 2x{}",
    ],
)
def test_other_commands_keep_their_results_too(mps, line):
    mps(*line.format(2).split())
    assert "earlier" not in mps(*line.format(2).split()).stderr
    before = files("a")
    assert os.path.join("a", "earlier") in mps(*line.format(3).split(), "--strict").stderr
    mps(*line.format(4).split(), "--overwrite")
    assert list(earlier().values()) == [before] and set(files("a")) == set(before)


def test_all_is_on_the_disk_before_the_record_says_complete(mps, monkeypatch):
    synced, replace, completed = set(), os.replace, []

    def checked(new, path):
        if path.endswith(".json") and json.loads(Path(new).read_text())["complete"]:
            completed.append({each.stat().st_ino for each in [Path(new), *Path("a").glob("*_sg_*")]} <= synced)
        replace(new, path)

    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", checked)
    mps(*JOB, "-n", 2)
    assert completed == [True]

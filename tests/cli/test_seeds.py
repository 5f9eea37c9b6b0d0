"""`--seeds` leaves what a loop over `--seed` leaves."""

import json
import shutil
import threading
from pathlib import Path

import pytest

from mps_cli import Snesim
from mps_cli.cli.running.many_seeds import parse_seeds
from mps_cli.errors import MpsError, warn
from mps_cli.parallel import threads_here
from tests.support import ROOT, SIMULATORS, TI, as_the_loop, snesim_lines, tree, write_lines

SMALL = ("snesim-tree", "--ti", TI, "--size", "20x16", "--template", "3x3")


@pytest.mark.parametrize("command", SIMULATORS)
def test_every_simulator_writes_what_the_loop_writes(mps, command):
    found = as_the_loop(mps, [command, *SIMULATORS[command], "-n", 2, "--threads", 3], "4-5,2")
    grids = [content for name, content in found.items() if name.endswith("_sg_1.gslib")]
    assert {name.split("/")[1] for name in found} == {"seed_2", "seed_4", "seed_5"} and len(set(grids)) == 3


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("-o out", "out/earlier/snesim-tree_seed_2/mps_ti.dat_sg_0.gslib"),
        ("-o out --overwrite", "out/mps_ti.dat_sg_0.gslib"),
        ("-o out --summary --entropy -n 2 --threads 5", "out/earlier/snesim-tree_seed_1/mps_ti.dat_selfInf.dat"),
        ("--first 3 -n 2 --format npy --summary", "output/seed_3/mps_ti.dat_run_3.json"),
        ("--estimation --entropy", "output/seed_2/mps_ti.dat_cg_1.gslib"),
        ("--debug 2", "output/seed_1/mps_ti.dat_path_0.gslib"),
        ("--stack all.out -n 2", "all.out"),
    ],
)
def test_with_other_flags(mps, flags, expected):
    assert expected in as_the_loop(mps, [*SMALL, "--threads", 2, *flags.split()], "1-3")


def test_a_plain_model_in_one_folder(mps):
    found = as_the_loop(mps, ["texture", *SIMULATORS["texture"], "-o", "out", "--threads", 3], "1-4")
    assert len({content for name, content in found.items() if name.endswith("_sg_0.gslib")}) == 4


def test_pictures(mps):
    found = as_the_loop(mps, ["texture", *SIMULATORS["texture"], "--plot", "--threads", 2], "1-2")
    assert len({content for name, content in found.items() if name.endswith(".png")}) == 4


def test_a_parameter_file_gives_the_folder_and_its_warning_reaches_each_record(mps):
    params = write_lines(snesim_lines(hard="absent.dat", threads=2))
    found = as_the_loop(mps, ["snesim-list", params], "8,9")
    assert all("absent.dat" in json.loads(found[f"out/seed_{s}/mps_ti.dat_run.json"])["warnings"][0] for s in (8, 9))
    result = mps("snesim-list", params, "--seeds", "9,8", "--seeds", 1)
    assert result.stderr.count("Warning") == 1
    assert result.stdout.splitlines() == [
        f"Wrote 2 realizations of 30x20 cells to {Path('out', f'seed_{s}')} (seed {s})." for s in (9, 8, 1)
    ]


def test_earlier_runs_are_kept_or_resumed(mps):
    def before():
        mps(*SMALL, "--seed", 2, "-n", 2)

    found = as_the_loop(mps, [*SMALL, "--multiple-grids", 1, "--threads", 2], "1-3", before)
    assert "output/seed_2/earlier/snesim-tree_seed_2/mps_ti.dat_sg_1.gslib" in found
    as_the_loop(mps, [*SMALL, "-n", 3, "--resume", "--threads", 2], "1-3", before)
    Path("output/seed_3/mps_ti.dat_sg_0.gslib").unlink()
    lines = mps(*SMALL, "-n", 3, "--resume", "--seeds", "2-4").stdout.splitlines()
    assert [line.partition("(")[2] for line in lines] == [
        "seed 2; 3 kept from before).",
        "seed 3; 2 kept from before).",
        "seed 4).",
    ]


def test_a_model_is_saved_once(mps):
    mps("texture", *SIMULATORS["texture"], "--save-model", "model.npz", "--seeds", "1-2")
    first = tree("output")
    shutil.rmtree("output")
    mps("texture", "--model", "model.npz", "--size", "40x30", "--seeds", "2")
    assert tree("output")["seed_2/model.npz_sg_0.gslib"] == first["seed_2/texture.dat_sg_0.gslib"]
    assert not Path("earlier").exists()
    saving = mps("superdim", "--ti", ROOT / "TI/spheres.dat", "--save-model", "blocks.npz", "--seeds", "1-2", "--json")
    assert json.loads(saving.stdout)["model"] == "blocks.npz"


@pytest.fixture
def before_each_sample(monkeypatch):
    def install(action):
        usual = Snesim.sample_grids

        def sample_grids(self, seed, index, *rest, **named):
            action(self, seed, index)
            return usual(self, seed, index, *rest, **named)

        monkeypatch.setattr(Snesim, "sample_grids", sample_grids)

    return install


def test_one_model_serves_all_seeds_on_all_threads(mps, before_each_sample):
    meeting, models, granted = threading.Barrier(3, timeout=60), set(), {}

    def meet(model, seed, index):
        models.add(model)
        granted[seed] = threads_here()
        if seed <= 3:
            meeting.wait()

    before_each_sample(meet)
    mps(*SMALL, "--seeds", "1-4", "--threads", 3)
    assert len(models) == 1 and granted == {1: 1, 2: 1, 3: 1, 4: 3}


def test_seeds_that_share_a_folder_are_made_side_by_side_and_written_in_turn(mps, before_each_sample):
    is_last_made, calls = threading.Event(), []

    def last_first(model, seed, index):
        calls.append(seed)
        if seed == 3:
            is_last_made.set()
        assert is_last_made.wait(60)

    before_each_sample(last_first)
    mps(*SMALL, "--seeds", "1-3", "--threads", 3, "-o", "out")
    assert sorted(calls) == [1, 2, 3] and json.loads(Path("out/mps_ti.dat_run.json").read_text())["seed"] == 3


@pytest.mark.parametrize("flags", [[], ["-o", "out"]])
def test_a_warning_of_one_seed_is_in_its_record_alone(mps, refused, before_each_sample, flags):
    before_each_sample(lambda _, seed, index: seed == 2 and warn("odd"))
    records = json.loads(mps(*SMALL, "--seeds", "1-3", "-n", 4, "--threads", 6, "--json", *flags).stdout)
    assert [record["warnings"] for record in records] == [[], ["odd"], []]
    assert "odd (--strict" in refused(*SMALL, "--seeds", "2-3", "--strict", "--json", "--threads", 2, *flags)


def test_a_failure_names_its_seed_and_keeps_the_finished(mps):
    mps(*SMALL, "--seed", 2, "--multiple-grids", 1)
    result = mps(*SMALL, "--seeds", "1-3", "--resume", "--threads", 1, code=2)
    assert "Error: seed 2: cannot resume" in result.stderr and result.stdout.endswith("(seed 1).\n")
    assert json.loads(Path("output/seed_1/mps_ti.dat_run.json").read_text())["complete"]


def test_a_shared_folder_is_told_of(mps):
    assert "moves the one before it to earlier/" in mps(*SMALL, "--seeds", "1-2", "-o", "out").stderr
    assert "replaces the one before it" in mps(*SMALL, "--seeds", "1-2", "-o", "out", "--overwrite").stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--seeds", "5-1"], "write 1-5"),
        (["--seeds", "0-9"], "seed 0 stands for a fresh seed"),
        (["--seeds", "1-5,4"], "seed 4 is listed twice"),
        (["--seeds", "1-5", "--seeds", "5-6"], "seed 5 is listed twice"),
        (["--seeds", "1-5", "--seed", 0], "not both"),
        (["--seeds", "1-9999999999999"], "give -n"),
        (["--seeds", str(2**63)], "the highest seed"),
        (["--seeds", "1-2", "-o", "out", "--resume"], "holds one run at a time"),
        *((["--seeds", text], "such as 1-100") for text in ("", "1-", "-3", "1,,2", "1..5", "1-2-3", "1.5", "a")),
    ],
)
def test_bad_seeds_are_refused_before_any_work(refused, flags, words):
    assert words in refused(*SMALL, *flags) and not tree(".")


def test_lists_may_come_from_seq():
    assert parse_seeds("7\n8 10 - 12, 1\n") == [7, 8, 10, 11, 12, 1]
    with pytest.raises(MpsError):
        parse_seeds("1 -")


def test_the_help_lists_it(mps):
    assert all("--seeds A-B" in mps(command, "--help").stdout for command in SIMULATORS)

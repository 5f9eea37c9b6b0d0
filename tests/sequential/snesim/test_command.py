"""The SNESIM commands, from the parameter file to the files that they leave."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mps_cli
from mps_cli import Snesim, read_grid, simd, simulate, write_grid
from tests.support import BIN, ROOT, TI, gslib, realizations, snesim_lines, wait_for, write, write_lines

SMALL = ("snesim-tree", "--ti", TI, "--size", "30x20")


def names(folder):
    return sorted(path.name.removeprefix("mps_ti.dat_") for path in Path(folder).iterdir())


def test_file_flags_and_python_agree(mps):
    mps("snesim-tree", write_lines(snesim_lines(template_x="7 3")))
    mps(
        "snesim-list",
        *SMALL[1:],
        "-n",
        2,
        "--seed",
        7,
        "--multiple-grids",
        2,
        "--template",
        "7x5:3x5",
        "-o",
        "flags",
    )
    model = Snesim(read_grid(TI).values, (20, 30), template=(5, 3), coarsest_template=(5, 7), multiple_grids=2)
    np.testing.assert_array_equal(realizations("out"), simulate(model, 2, seed=7))
    np.testing.assert_array_equal(realizations("flags"), realizations("out"))
    assert names("out") == ["run.json", "sg_0.gslib", "sg_1.gslib"]


def test_the_manuals_example_runs_as_printed(mps, data):
    page = data.parent / "papers/snesim-parameters.txt"
    if not page.exists():
        pytest.skip("the page of MPSlib's manual is not beside MPS_DATA")
    shutil.copytree(ROOT / "TI", "TI")
    example = re.search(r"^Number of realizations.*?^Debug mode.*?$", page.read_text(), re.M | re.S)[0]
    result = mps("snesim-tree", write("example.txt", example))
    assert result.stderr.count("Warning") == 1
    assert realizations("output").shape == (1, 100, 100)


def test_public_images_and_data(mps, data):
    hard, soft = data / "hard_80x40.dat", data / "soft_80x40.dat"
    result = mps(
        "snesim-tree",
        "--ti",
        data / "strebelle.dat",
        "--size",
        "80x40",
        "--hard",
        hard,
        "--soft",
        soft,
        "-n",
        3,
    )
    assert re.search("119 of 3,200 points lie outside.*1-based", result.stderr)
    x, y, _, value = np.loadtxt(hard, skiprows=6, dtype=int).T
    assert (realizations("output")[:, y, x] == value).all()
    mps(
        "snesim-list",
        "--ti",
        data / "turbidite_3d.SGEMS",
        "--size",
        "20x20x10",
        "--multiple-grids",
        1,
        "-o",
        "deep",
        "--seed",
        1,
    )
    assert np.unique(realizations("deep")).tolist() == [0, 1, 2, 3]


def test_init_prints_a_file_that_runs_and_whose_extra_lines_work(mps):
    mps("generate", "channels", "-o", "TI/mps_ti.dat", "--size", "60x60")
    text = mps("init", "snesim-list").stdout.replace("## format # gslib", "format # npy")
    assert "Warning" not in mps("snesim-list", write("p.txt", text)).stderr
    assert np.load("output/mps_ti.dat_sg_0.npy").shape == (100, 100)


def test_a_seed_flag_keeps_runs_apart(mps):
    for seed in (1, 2):
        mps("snesim-tree", write_lines(snesim_lines()), "--seed", seed)
    assert names("out") == ["seed_1", "seed_2"]
    assert not np.array_equal(realizations("out/seed_1"), realizations("out/seed_2"))


def test_slices_make_the_same_ensemble(mps):
    mps(*SMALL, "--seed", 5, "-n", 4, "-o", "whole", "--threads", 1)
    for first in (2, 0):
        mps(*SMALL, "--seed", 5, "-n", 2, "-o", "parts", "--first", first, "--threads", 2)
    np.testing.assert_array_equal(realizations("parts"), realizations("whole"))
    assert names("parts")[:2] == ["run.json", "run_2.json"]


def test_the_record_repeats_a_run_with_a_fresh_seed(mps):
    result = mps(*SMALL, "--json")
    record = json.loads(result.stdout)
    assert record == json.loads(Path("output/mps_ti.dat_run.json").read_text())
    assert str(record["seed"]) in result.stderr
    assert (record["version"], record["complete"]) == (mps_cli.__version__, True)
    assert record["inputs"] == {str(TI): {"sha256": hashlib.sha256(TI.read_bytes()).hexdigest()}}
    assert record["settings"]["template"] == [[7, 7, 1], [7, 7, 1]]
    mps(*SMALL, "--seed", record["seed"], "-o", "again")
    np.testing.assert_array_equal(realizations("again"), realizations("output"))


@pytest.mark.parametrize("format", ["npy", "tif", "png", "vti"])
def test_formats_hold_the_same_masked_realization(mps, format):
    write_grid("mask.npy", np.tri(20, 30))
    for each in ("gslib", format):
        mps(*SMALL, "--seed", 1, "--mask", "mask.npy", "--format", each, "-o", each)
    np.testing.assert_array_equal(realizations(format, f"*_sg_0.{format}"), realizations("gslib"))
    np.testing.assert_array_equal(np.isnan(realizations("gslib")[0]), np.tri(20, 30) == 0)


def test_inputs_are_found_here_first_and_then_beside_the_file(mps):
    Path("job/my images").mkdir(parents=True)
    write_grid("job/my images/ti.dat", np.eye(4) + 5)
    path = write_lines(snesim_lines(image="my images\\ti.dat"), "job/params.txt")
    mps("snesim-tree", path)
    assert realizations("out").min() == 5
    write_grid("my images/ti.dat", np.eye(4) + 8)
    mps("snesim-tree", path)
    assert realizations("out").min() == 8


def test_absent_data_files_warn_once_unless_a_flag_names_them(mps, refused):
    path = write_lines(snesim_lines(hard="h.dat", soft="s.dat", mask="m.dat"))
    assert re.fullmatch(r"Warning: .*h.dat.*s.dat.*m.dat.*\n", mps("snesim-tree", path).stderr)
    assert "h.dat: no such file" in refused("snesim-tree", path, "--hard", "h.dat")
    assert "--strict" in refused("snesim-tree", path, "--strict")


def test_soft_categories_follow_their_line(mps):
    write("soft.dat", gslib("soft", ["x", "y", "z", "a", "b"], [[3, 2, 0, 1, 0]]))
    for listed, expected, warning in (
        ("0;1", 0, ""),
        ("1;0", 1, "listed order"),
        ("4;5", 0, "not the training"),
    ):
        result = mps("snesim-tree", write_lines(snesim_lines(soft="soft.dat", categories=listed)), "--overwrite")
        assert (realizations("out")[:, 2, 3] == expected).all()
        assert warning in result.stderr and bool(warning) == ("Warning" in result.stderr)


def test_debug_levels(mps):
    def run(level):
        return mps(
            "snesim-tree",
            write_lines(snesim_lines(debug=level, folder=level, realizations=1, template_x="7 3")),
        )

    assert run(-2).output == "" and not Path("-2").exists()
    assert run(-1).output == "" and names("-1") == ["run.json", "sg_0.gslib"]
    assert run(0).stdout == "Wrote 1 realization of 30x20 cells to 0 (seed 7).\n"
    shown = run(1).stdout
    assert re.findall(r"template (\w+)", shown) == ["7x5", "5x5", "3x5"]
    assert "".join(".#"[int(value)] for value in realizations("1")[0, 0]) in shown.splitlines()
    run(2)
    assert names("2") == ["path_0.gslib", "points_0.gslib", "run.json", "sg_0.gslib"]
    assert sorted(realizations("2", "*_path_*").ravel()) == list(range(600))


def test_entropy_files_add_up(mps):
    mps(*SMALL, "--entropy", "-n", 3)
    sums = realizations("output", "*_ent_*").sum(axis=(1, 2))
    np.testing.assert_allclose(np.loadtxt("output/mps_ti.dat_selfInf.dat"), sums)


@pytest.mark.parametrize("extra", [["-n", 2], ["--estimation"]])
def test_plot_leaves_a_picture(mps, extra):
    mps(*SMALL, "--plot", *extra)
    assert Image.open("output/mps_ti.dat_overview.png").width > 1000


def test_bad_input_gets_one_message_and_writes_nothing(refused, monkeypatch):
    write("cut.dat", TI.read_bytes()[:5001])
    write("hard.dat", gslib("wells", ["x", "y", "z", "v"], [[1, 1, 0, 1], [2, 2, 0, 7]]))
    for arguments, message in [
        (["--ti", ROOT / "TI/texture.dat"], "texture.dat: the training image looks continuous"),
        (["--ti", "cut.dat"], "cut.dat: a 250x250 grid of 1 variable needs 62,500 values.*truncated"),
        (["--ti", TI, "--hard", "hard.dat"], r"hard.dat: line 8: the hard value 7 is no category.*\(0, 1\)"),
        ([write_lines(snesim_lines(grid_x="wide"))], "params.txt: line 9"),
        ([write_lines(snesim_lines(image="gone.dat"), "p.txt")], "p.txt: line 18: gone.dat is neither"),
        (["--ti", TI, "--size", "100000x100000x1000"], r"needs about [\d.]+ TB of memory"),
        (["--ti", ROOT / "TI/spheres.dat", "--format", "png"], "one layer"),
        (["--ti", TI, "--size", "0x4"], "--size"),
        (["--ti", TI, "-o", "cut.dat"], "cut.dat is not a folder"),
        (["gone.txt"], "gone.txt: no such file"),
        ([TI], "not a parameter file.*--ti"),
        ([], "give a parameter file"),
    ]:
        assert re.search(message, refused("snesim-tree", *arguments))
    monkeypatch.setenv("MPS_SIMD", "mmx")
    assert "MPS_SIMD" in refused(*SMALL)
    assert not Path("output").exists() and not Path("out").exists()


def test_version_names_the_vector_path(mps, vector_path):
    assert vector_path in mps("--version").stdout
    assert simd.NAMES[simd.active()] == vector_path


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_an_interrupted_run_leaves_only_whole_files(folder, how, code):
    command = [BIN / "mps", *SMALL, "--size", "400x400", "-n", "100000", "--threads", "2"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: process.poll() is not None or len(list(folder.glob("output/*.gslib"))) >= 3)
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code
    assert realizations("output").shape[1:] == (400, 400)
    assert json.loads(Path("output/mps_ti.dat_run.json").read_text())["complete"] is False
    assert how == signal.SIGKILL or not list(folder.glob("output/*.part"))


def test_a_failed_write_keeps_the_earlier_file(mps):
    import resource

    mps(*SMALL)
    before = Path("output/mps_ti.dat_sg_0.gslib").read_bytes()
    done = subprocess.run(
        [BIN / "mps", *SMALL, "--size", "200x200"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (done.returncode, "cannot write" in done.stderr) == (2, True)
    assert names("output") == ["earlier", "run.json"]
    assert [path.read_bytes() for path in Path("output/earlier").glob("*/*_sg_0.gslib")] == [before]


@pytest.mark.parametrize("quiet", [False, True])
def test_progress_shows_on_a_terminal(folder, quiet):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run([BIN / "mps", *SMALL, *["--quiet"] * quiet], stderr=theirs, check=True)
    assert (b"simulating: 100%" in os.read(ours, 1 << 16)) != quiet
    os.close(ours)
    os.close(theirs)


def test_a_plain_run_imports_no_heavy_library(folder):
    done = subprocess.run(
        [BIN / "mps", *SMALL],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    imported = set(re.findall(r"\| +([\w.]+)", done.stderr))
    assert "numpy" in imported
    assert not imported & {"scipy", "matplotlib", "PIL", "tifffile", "tqdm"}
    assert "numpy.ma" not in imported or np.__version__.startswith("1.")  # which loads it at once

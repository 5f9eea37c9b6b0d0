"""`mps superdim`."""

import json
import shutil

import numpy as np
import pytest

from mps_cli import generate, simulate, write_grid
from mps_cli.superdim import Superdim
from tests.support import ROOT, realizations, write

ROCK = generate("spheres", (30, 24, 28), scale=6, fraction=0.3, overlap=True)
FIRST, SECOND, SLICE = ROCK[:12], ROCK[12:24, :20], ROCK[27]
GROW = ("--reference", "slice.gslib", "--depth", 9, "--seed", 3)


@pytest.fixture(autouse=True)
def files(folder):
    for name, values in {"a.npy": FIRST, "b.gslib": SECOND, "slice.gslib": SLICE}.items():
        write_grid(name, values)


def test_the_command_gives_what_python_gives(mps, folder):
    flags = ("--block", 3, "--no-rotations", "--no-classes", "--embedding", "--neighbours", 4, "--boundary-weight", 2)
    flags += ("--no-surround", "--no-mend", "--no-correlation", "--phase", 0, "--porosity", 0.65)
    result = mps("superdim", "--ti", "a.npy", "--ti", "b.gslib", *GROW, *flags, "-n", 2, "--first", 5, "--json")
    off = dict.fromkeys(["rotations", "classes", "surround", "mend", "correlation"], False)
    model = Superdim(
        [FIRST, SECOND],
        SLICE,
        9,
        block=3,
        embedding=True,
        neighbours=4,
        boundary_weight=2,
        phase=0,
        porosity=0.65,
        **off,
    )
    assert np.array_equal(realizations("output/seed_3"), simulate(model, 2, seed=3, first=5))
    record = json.loads(result.stdout)
    assert record["files"] == ["a.npy_sg_5.gslib", "a.npy_sg_6.gslib"]
    assert set(record["inputs"]) == {"a.npy", "b.gslib", "slice.gslib"}


def test_the_defaults_are_pythons_and_are_recorded(mps):
    settings = json.loads(mps("superdim", "--ti", "a.npy", *GROW, "--json").stdout)["settings"]
    assert np.array_equal(realizations("output/seed_3")[0], Superdim(FIRST, SLICE, 9).sample(3))
    assert [settings[name] for name in ("porosity", "phase", "block", "rotations")] == [SLICE.mean(), 1, 5, True]


def test_a_saved_dictionary_replaces_the_training_volumes(mps, refused, folder):
    learning = ("superdim", "--ti", "a.npy", "--no-rotations", "--phase", 0)
    mps(*learning, *GROW, "--save-model", "beside.npz", "-o", "learned")
    assert "3,840 blocks" in mps(*learning, "--save-model", "alone.npz").stdout
    assert (folder / "alone.npz").read_bytes() == (folder / "beside.npz").read_bytes()
    mps("superdim", "--model", "alone.npz", *GROW, "-o", "loaded", "--plot")
    assert np.array_equal(realizations("learned"), realizations("loaded"))
    assert "learned with rotations off" in refused("superdim", "--model", "alone.npz", *GROW, "--rotations")


def test_the_reference_may_have_other_labels_and_be_raw(mps, folder):
    write_grid("slice.npy", SLICE * 255)
    write("slice.raw", (SLICE * 255).astype(np.uint8).tobytes())
    raw = ("slice.raw", "--reference-size", "28x24", "--reference-dtype", "uint8")
    for reference in (raw, ("slice.npy", "--plot")):
        result = mps("superdim", "--ti", "a.npy", *GROW, "--reference", *reference)
        assert "255 is taken as pore" in result.stderr
        assert np.array_equal(realizations("output/seed_3")[0], Superdim(FIRST, SLICE, 9).sample(3) * 255)
    assert (folder / "output/seed_3/a.npy_overview.png").is_file()


def test_the_parameter_files_run(mps, folder):
    shutil.copytree(ROOT / "TI", "TI")
    write("init.txt", mps("init", "superdim").stdout)
    for path in ("init.txt", ROOT / "params/superdim.txt"):
        mps("superdim", path, "--depth", 6, "-n", 1, "--format", "npy", "--strict")
        assert realizations("output").shape == (1, 6, 200, 200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--ti", "slice.gslib", *GROW), "slice.gslib: the training image is 2D"),
        (("--ti", "a.npy", "--ti", "grey.npy", *GROW), "grey.npy: the training image is not binary"),
        (("--ti", "a.npy", *GROW, "--reference", "grey_slice.npy"), "grey_slice.npy: the reference is not binary"),
        (("--ti", "a.npy", *GROW, "--reference", "a.npy"), "a.npy: the reference must be one 2D slice"),
        (("--ti", "a.npy", "--depth", 4), "give --reference"),
        (("--ti", "a.npy", "--reference", "slice.gslib"), "give --depth"),
        (("--ti", "a.npy", *GROW, "--porosity", 20), "such as 0.2"),
        (("--ti", "a.npy", *GROW, "--block", 4), "one of 3, 5"),
        (("--ti", "a.npy", *GROW, "--phase", 2), "choose from 0, 1"),
        (("--ti", "a.npy", *GROW, "--format", "png"), "png"),
        (("--ti", "a.npy", *GROW, "--depth", 2 * 10**9), "memory"),
        (("--model", "a.npy", *GROW), "not a saved model"),
        (GROW, "--ti"),
    ],
)
def test_bad_input_is_one_error_and_leaves_nothing(arguments, message, refused, folder):
    write_grid("grey.npy", ROCK + np.arange(28))
    write_grid("grey_slice.npy", SLICE + np.arange(28))
    assert message in refused("superdim", *arguments)
    assert not (folder / "output").exists()

"""`mps anneal`."""

import json

import numpy as np
import pytest
from PIL import Image

from mps_cli import read_grid, simulate, write_grid
from mps_cli.annealing import Anneal, AnnealModel
from tests.support import ROOT, realizations, write

DISCS = ROOT / "TI/discs.dat"
IMAGE = read_grid(DISCS).values
QUICK = ("--effort", 0.05, "--seed", 3)


def test_flags_give_what_python_gives(mps):
    write("hard.csv", "x,y,value\n3,4,1\n50,20,0\n")
    hard = np.full((40, 60), np.nan)
    hard[4, 3], hard[20, 50] = 1, 0
    flags = ("--size", "60x40", "--periodic", "--porosity", "55%", "--phase", 0, "--hard", "hard.csv", "-n", 2)
    mps("anneal", "--ti", DISCS, *flags, *QUICK, "--first", 1, "-o", "out")
    model = Anneal(IMAGE, (40, 60), periodic=True, porosity=0.55, phase=0, hard=hard, effort=0.05)
    assert np.array_equal(realizations("out"), simulate(model, 2, seed=3, first=1))


def test_a_saved_model_replaces_its_images(mps, folder):
    write_grid("negative.npy", 1 - IMAGE)
    write_grid("map.npy", np.indices((48, 80))[1] // 40 * 5 + 2)
    both = ("--ti", DISCS, "--ti", "negative.npy")
    mps("anneal", *both, "--weights", "3,1", "--save-model", "m.mps", *QUICK, "-o", "a")
    mps("anneal", "--model", "m.mps", *QUICK, "-o", "b", "--plot")
    expected = Anneal(AnnealModel([IMAGE, 1 - IMAGE], weights=[3, 1]), effort=0.05).sample(3)
    assert np.array_equal(realizations("a")[0], expected)
    assert np.array_equal(realizations("b")[0], expected)
    assert (folder / "b/m.mps_scales.png").exists()

    mps("anneal", *both, "--regions", "map.npy", *QUICK, "-o", "c")
    result = mps("anneal", "--model", "m.mps", "--regions", "map.npy", "--hierarchy", "flat", *QUICK, "-o", "d")
    assert "no effect: --hierarchy" in result.stderr
    assert np.array_equal(realizations("c"), realizations("d"))
    assert realizations("c")[..., :40].mean() < realizations("c")[..., 40:].mean()


@pytest.mark.parametrize("flags", [("texture.dat", "--threshold", 0.2), ("spheres.dat", "--hierarchy", "binary")])
def test_the_pictures(mps, folder, flags):
    name, *rest = flags
    record = json.loads(mps("anneal", "--ti", ROOT / "TI" / name, *rest, *QUICK, "--plot", "-o", ".", "--json").stdout)
    assert {f"{name}_scales.png", f"{name}_overview.png"} < set(record["files"])
    assert np.asarray(Image.open(f"{name}_scales.png")).std() > 30
    assert np.unique(realizations(".")).tolist() == [0, 1]


def test_the_parameter_files_run(mps, folder):
    (folder / "TI").symlink_to(ROOT / "TI")
    write("made.txt", mps("init", "anneal").stdout)
    for path, shape in (("made.txt", (1, 256, 256)), (ROOT / "params/anneal.txt", (4, 256, 384))):
        mps("anneal", path, "--effort", 0.02)
        assert realizations("output").shape == shape


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--ti", ROOT / "TI/texture.dat"), "at most 16 phases; segment it with --threshold auto"),
        (("--ti", DISCS, "--ti-xz", ROOT / "TI/spheres.dat"), "--ti-xz takes 2D sections"),
        (("--model", DISCS, "--ti-yz", DISCS), "leave out --ti-xz and --ti-yz"),
        (("--ti", DISCS, "--threshold", 5), "leaves one phase"),
        (("--ti", DISCS, "--weights", "1,2"), "one weight for each"),
        (("--ti", DISCS, "--weights", "-1"), "at least 0"),
        (("--ti", DISCS, "--weights", "1", "--regions", DISCS), "leave out --weights"),
        (("--ti", DISCS, "--size", "900000x900000"), "memory"),
        (("--ti", ROOT / "TI/spheres.dat", "--format", "png"), "--format png"),
        (("--model", DISCS), "not a saved model"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(refused, folder, flags, words):
    assert words in refused("anneal", *flags)
    assert not list(folder.iterdir())


def test_a_threshold_does_not_take_a_no_data_code_in_silence(mps):
    np.save("grey.npy", np.where(np.eye(*IMAGE.shape), -999, IMAGE * 100.0))
    job = ("anneal", "--ti", "grey.npy", "--threshold", 50, *QUICK)
    assert "give --missing -999" in mps(*job).stderr
    mps(*job, "--missing", -999, "--strict")


def test_a_model_of_a_section_makes_a_volume_later(mps):
    mps("anneal", "--ti", DISCS, "--size", "20x20", "--save-model", "m.mps", *QUICK, "-o", "a")
    mps("anneal", "--model", "m.mps", "--size", "24x20x16", "--proportions", "0.75,0.25", *QUICK, "-o", "b", "--strict")
    assert np.array_equal(realizations("b")[0], Anneal(IMAGE, (16, 20, 24), effort=0.05, porosity=0.25).sample(3))


def test_grey_sections_are_segmented_and_shown(mps, folder):
    phases = IMAGE + np.roll(IMAGE, 90, 0)
    noise = np.random.default_rng(0).integers(-20, 20, IMAGE.shape)
    for name, brightness in (("xy.png", 40), ("xz.png", 70)):
        Image.fromarray((brightness + 70 * phases + noise).astype(np.uint8)).save(name)
    flags = ("--ti", "xy.png", "--ti-xz", "xz.png", "--threshold", "auto", "--phases", 3, "--size", "20x18x16")
    said = mps("anneal", *flags, *QUICK, "--plot", "-o", "out", "--strict").stderr
    assert "xy.png: Otsu's method makes 3 phases, divided at 59 and 129" in said and "divided at 89 and 159" in said
    assert np.array_equal(
        realizations("out")[0], Anneal(AnnealModel(phases, xz=phases), (16, 18, 20), effort=0.05).sample(3)
    )
    for name in ("segmentation", "scales", "overview"):
        assert np.asarray(Image.open(f"out/xy.png_{name}.png")).std() > 30

"""`mps texture`, `mps infill` and `mps coherency`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mps_cli import Geometry, read_grid, simulate, write_grid
from mps_cli.texture import Infill, Texture, coherency
from tests.support import ROOT, realizations, write
from tests.texture.oracle import normal

TEXTURE, HOLES = ROOT / "TI/texture.dat", ROOT / "TI/texture_holes.dat"


@pytest.mark.parametrize("command", ["texture", "infill", "coherency"])
def test_the_examples_in_the_help_run(mps, folder, command):
    examples = [line for line in mps(command, "--help").stdout.splitlines() if line.strip().startswith("mps ")]
    for line in examples:
        assert "Wrote" in mps(*shlex.split(line)[1:], "--strict").stdout
    (picture,) = Path("output").rglob("*_panels.png")
    assert np.array(Image.open(picture)).std() > 20


def test_flags_files_and_saved_models_agree_with_python(mps):
    expected = simulate(Texture(read_grid(TEXTURE).values, (30, 50), filter_shape=(4, 6)), 2, seed=5)
    common = ["--size", "50x30", "-n", 2, "--seed", 5]
    run = mps("texture", "--ti", TEXTURE, "--filter", "6x4", *common, "--save-model", "m.npz", "--json")
    assert json.loads(run.stdout)["settings"]["filter"] == [6, 4, 1]
    mps("texture", "--model", "m.npz", *common, "-o", "saved", "--format", "npy")
    write("params.txt", mps("init", "texture").stdout + "filter # 6x4\n")
    mps("texture", "params.txt", "--ti", TEXTURE, *common, "-o", "file")
    for place in ("output/seed_5", "saved", "file"):
        assert np.array_equal(realizations(place), expected)


def test_a_png_needs_the_histogram(mps, refused):
    write_grid("grey.png", image := (read_grid(TEXTURE).values * 30 + 128).astype(np.uint8))
    assert "--histogram" in refused("texture", "--ti", "grey.png", "--format", "png")
    mps("texture", "--ti", "grey.png", "--format", "png", "--histogram")
    assert np.array_equal(np.sort(realizations("output"), None), np.sort(image, None))


def test_a_repair_is_reported(mps):
    write_grid("growth.npy", 1.02 ** np.arange(400))
    assert "unstable, and has been repaired" in mps("texture", "--ti", "growth.npy", "--no-refine").stdout


@pytest.mark.parametrize(
    ("shape", "arguments"),
    [
        ((400,), ["texture", "--method", "fourier", "--ti"]),
        ((12, 13, 14), ["infill", "--method", "laplace", "-o", "f.npy"]),
        ((400, 1), ["coherency", "-o", "e.npy"]),
    ],
)
def test_panels_are_drawn_in_every_dimension(mps, shape, arguments):
    grid = normal(shape)
    if arguments[0] == "infill":
        grid[3, 4, 5] = np.nan
    write_grid("$grid$.npy", grid)
    mps(*arguments, "$grid$.npy", "--plot")
    (picture,) = Path().rglob("*_panels.png")
    assert np.array(Image.open(picture)).std() > 10


def test_infill_writes_the_estimate_and_realizations(mps):
    holed, geometry = read_grid(HOLES).values, Geometry((5.0, 6.0, 0.0), (2.0, 2.0, 1.0))
    write_grid("in.gslib", holed, geometry=geometry, name="porosity")
    facts = json.loads(mps("infill", "in.gslib", "-o", "out/fill.gslib", "-n", 2, "--first", 3, "--json").stdout)
    filler, fill = Infill(holed), read_grid("out/fill.gslib")
    assert facts["converged"]
    assert (fill.geometry, fill.name) == (geometry, "porosity")
    assert np.array_equal(fill.values, filler.estimate().values)
    assert np.array_equal(realizations("out"), simulate(filler, 2, seed=facts["seed"], first=3))
    record = json.loads(Path("out/fill_run_3.json").read_text())
    assert (record["seed"], record["files"]) == (facts["seed"], ["fill_sg_3.gslib", "fill_sg_4.gslib"])


def test_infill_learns_elsewhere_when_the_data_are_sparse(mps, refused):
    sparse = np.full((30, 30), -1.0)
    sparse[::5, ::5] = read_grid(TEXTURE).values[:30:5, :30:5]
    write_grid("wells.npy", sparse)
    command = ["infill", "wells.npy", "--missing", -1, "-o"]
    assert "--ti" in refused(*command, "a.npy")
    mps(*command, "a.npy", "--ti", TEXTURE)
    mps("texture", "--ti", TEXTURE, "--save-model", "m.npz")
    mps(*command, "b.npy", "--model", "m.npz")
    assert np.allclose(np.load("a.npy"), np.load("b.npy"))


def test_infill_says_when_it_did_not_converge(mps, refused):
    run = mps("infill", HOLES, "-o", "a.npy", "--iterations", 3)
    assert "did not converge in 3 iterations" in run.stderr
    assert "not converged" in run.stdout
    assert "did not converge" in refused("infill", HOLES, "-o", "b.npy", "--iterations", 3, "--strict")
    assert not Path("b.npy").exists()


def test_coherency_prints_the_relative_energy(mps):
    found = coherency(read_grid(HOLES).values, filter_shape=(4, 2), patch=(30, 50), window=(3, 7))
    run = mps("coherency", HOLES, "-o", "e.npy", "--filter", "2x4", "--patch", "50x30", "--window", "7x3")
    assert f"Relative residual energy: {found.relative_energy:.6g}" in run.stdout
    assert np.array_equal(np.load("e.npy"), found.energy, equal_nan=True)
    assert np.array_equal(np.load("e_residual.npy"), found.residual, equal_nan=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["texture", "--ti", HOLES, "--method", "fourier"], "--method pef"),
        (["texture", "--ti", TEXTURE, "--method", "fourier", "--size", "9x9"], "--method pef"),
        (["texture", "--ti", TEXTURE, "--size", "2000000x2000000"], "of memory"),
        (["texture", "--model", "fourier.npz", "--filter", "3x3"], "already learned"),
        (["texture", "--model", TEXTURE], "not a saved model"),
        (["infill", HOLES], "give --output"),
        (["infill", HOLES, "-o", "a.png"], "no fractions"),
        (["infill", HOLES, "-o", "a.npy", "--method", "laplace", "-n", 1], "no texture"),
        (["infill", HOLES, "-o", "a.npy", "--method", "laplace", "--filter", "3x3"], "learns nothing"),
        (["infill", HOLES, "-o", "a.npy", "--seed", 1], "with -n"),
        (["infill", HOLES, "-o", "a.npy", "--model", "fourier.npz"], "has no filter"),
        (["coherency", TEXTURE, "-o", "a.npy", "--residual", "./a.npy"], "two files"),
        (["coherency", TEXTURE, "-o", "a.npy", "--filter", "3x3x3"], "does not fit"),
    ],
)
def test_bad_requests_get_one_error(mps, refused, arguments, message):
    mps("texture", "--ti", TEXTURE, "--method", "fourier", "--save-model", "fourier.npz", "--format", "npy")
    assert message in refused(*arguments)

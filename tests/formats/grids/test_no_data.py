"""No-data values: declared, unmistakable and likely."""

import numpy as np
import pytest

from mps_cli import MpsWarning, read_grid, read_hard, write_grid
from tests.formats.grids.test_grid_files import same
from tests.support import TI, gslib, write

pytestmark = pytest.mark.usefixtures("folder")

GAP = np.array([[0.5, np.nan, 0.25]])


def holding(word, title="3 1 1"):
    return write("a.dat", gslib(title, ["v"], [[0.5], [word], [0.25]]))


@pytest.mark.parametrize(
    "word",
    ["-9999999", "-1e21", "-1.00000002E+21", "1.70141e38", "1.701410009187828e+38", "-3.4028235e38", "-3.40282e+38"],
)
def test_unmistakable_codes_are_missing(word):
    same(holding(word), GAP)
    np.save("a.npy", np.array([[0.5, float(word), 0.25]], np.float32))
    same("a.npy", GAP)
    assert read_hard(write("a.csv", f"x,y,v\n0,0,{word}\n1,0,2\n"), (1, 3)).cells.tolist() == [1]


@pytest.mark.parametrize("title", ["3 1 1 nodata=-5", "3x1 cells, missing value: -5.0", "3 1 1 NULL. -5"])
def test_a_title_may_declare_one(title):
    same(holding(-5, title), GAP)
    same(holding(5, "3 1 1 missing 5 wells"), np.nan_to_num(GAP, nan=5))


@pytest.mark.parametrize("code", [-99, -999, -999.25, -999.9, -9999, -32768, 1e30])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_likely_codes_are_kept_with_a_warning(code, dtype):
    values = np.nan_to_num(GAP, nan=code).astype(dtype)
    np.save("a.npy", values)
    with pytest.warns(MpsWarning, match="is taken as a value") as caught:
        same("a.npy", values)
    same("a.npy", GAP, missing=float(str(caught[0].message).split("=")[1].strip("`")))


def test_a_code_among_its_neighbours_is_a_value():
    amplitudes = np.arange(-32768, 32768, dtype=np.int16).reshape(256, 256)
    np.save("a.npy", amplitudes)
    same("a.npy", amplitudes)
    amplitudes[-40:] = -9999
    np.save("a.npy", amplitudes)
    with pytest.warns(MpsWarning, match="-9999 is taken"):
        read_grid("a.npy")


@pytest.mark.parametrize(
    "command",
    [
        "info bad.npy",
        "info bad.csv",
        "convert bad.npy b.tif",
        "stats bad.npy",
        "compare good.npy bad.npy",
        "compare good.npy good.npy --hard bad.csv",
        "plot bad.npy -o a.png",
        "infill bad.npy -o b.npy",
        "coherency bad.npy -o b.npy",
        "match --ti bad.npy --template good.npy",
        "texture --ti bad.npy",
        "genesim --ti bad.npy",
        "genesim --ti good.npy --hard bad.csv",
        "genesim --ti good.npy --mask bad.npy",
        "anneal --ti bad.npy",
        "superdim --ti good.npy --reference bad.npy --depth 9",
        "snesim-tree --ti TI --size 12x12 --regions bad.npy",
        "snesim-tree --ti TI --soft bad.csv",
    ],
)
def test_every_command_points_out_likely_codes(refused, command):
    values = np.random.default_rng(1).random((12, 12))
    write_grid("good.npy", values)
    values[3, 3:5] = -999.25, -9999
    write_grid("bad.npy", values)
    write("bad.csv", "x,y,p0\n1,1,-999.25\n2,2,-9999\n3,3,0.5\n")
    error = refused(*(TI if word == "TI" else word for word in command.split()), "--strict")
    assert "-999.25 and -9999 are taken as values; if they mean no data, give --missing -999.25,-9999" in error


def test_the_advice_can_be_followed_and_resumed(mps):
    write_grid("a.npy", np.random.default_rng(1).random((12, 12)))
    write("a.csv", "x,y,v\n1,1,-999.25\n2,2,-9999\n3,3,0.5\n")
    job = "genesim", "--ti", "a.npy", "--hard", "a.csv", "--seed", 1, "-o", "out", "--strict"
    mps(*job, "--missing", "-999.25,-9999")
    mps(*job, "--missing", "-999.25,-9999", "-n", 2, "--resume")
    values = read_grid("out/a.npy_sg_1.gslib").values
    assert values.min() >= 0 and values[3, 3] == 0.5
    assert "1 missing" in mps("info", holding(-1.5), "--missing", "-1,5").stdout

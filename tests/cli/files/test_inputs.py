"""What commands make of maps, pictures and tables that could be read in several ways."""

import json

import numpy as np
import pytest
from PIL import Image

from mps_cli import Geometry, MpsError, MpsWarning, read_grid, write_grid
from mps_cli.formats.data.maps import read_cell_map
from mps_cli.formats.dataset import DEFAULTS
from tests.support import TI, gslib, realizations, write

ZONES = np.arange(12).reshape(3, 4) // 6 + 1
PAINTS = np.array([[255, 0, 0], [255, 255, 0], [255, 255, 255]], np.uint8)


@pytest.mark.parametrize(
    "text",
    [
        gslib("zones", ["zone"], ZONES.reshape(-1, 1)),
        "".join(f"{zone}\n" for zone in ZONES.flat),
        "x,y,age,zone\n" + "".join(f"{10 * x},{10 * y},7,{zone}\n" for (y, x), zone in np.ndenumerate(ZONES)),
    ],
)
def test_a_map_takes_the_size_of_the_simulation(mps, text):
    write_grid("sized.gslib", ZONES)
    for path in ("sized.gslib", write("zones.dat", text)):
        turns = "--rotation", 0, "--rotation", 90, "--cell-size", "10,10", "--multiple-grids", 0
        mps("snesim-tree", "--ti", TI, "--size", "4x3", "--regions", path, *turns, "--seed", 1, "-o", path[:5])
    np.testing.assert_array_equal(realizations("sized"), realizations("zones"))
    np.testing.assert_array_equal(read_cell_map("zones.dat", (3, 4), Geometry((0, 0), (10, 10)), DEFAULTS), ZONES)


def test_a_list_may_cover_one_layer_and_have_several_columns(folder):
    write("a.dat", gslib("zones", ["zone", "angle"], [[zone, 45] for zone in ZONES.flat]))
    with pytest.warns(MpsWarning, match="using the first; `mps convert --variable`"):
        np.testing.assert_array_equal(read_cell_map("a.dat", (5, 3, 4), Geometry(), DEFAULTS), ZONES)
    with pytest.raises(MpsError, match="has 12 rows, but the 6x4 grid has 24 cells"):
        read_cell_map("a.dat", (4, 6), Geometry(), DEFAULTS)


def test_a_painted_picture_is_its_colours(mps):
    facies = np.random.default_rng(1).integers(0, 3, (12, 14))
    Image.fromarray(PAINTS[facies]).save("a.png")
    said = mps("convert", "a.png", "a.npy", "--strict").stderr
    assert "Note: a.png: each colour is a category (0 is #ff0000, 1 is #ffff00, 2 is #ffffff); --variable" in said
    np.testing.assert_array_equal(np.load("a.npy"), facies)


@pytest.mark.parametrize("patch", [[[1, 2, 2], [2, 1, 1]], [[2, 2, 2], [2, 2, 2]]])
def test_a_template_with_fewer_colours_keeps_the_images_categories(mps, patch):
    facies = np.indices((12, 14)).sum(axis=0) % 2
    facies[5:7, 8:11] = patch
    Image.fromarray(PAINTS[facies]).save("a.png")
    Image.fromarray(PAINTS[np.array(patch)]).save("t.png")
    found = json.loads(mps("match", "--ti", "a.png", "--template", "t.png", "--json").stdout)
    assert (found["position"], found["score"]) == ([8, 5, 0], 0)


def test_the_image_tells_which_column_of_the_wells_is_meant(mps):
    write("wells.csv", "Well,X,Y,Porosity,Facies\nA,5,5,0.21,1\nB,9,9,0.05,0\n")
    write_grid("poro.npy", np.random.default_rng(1).random((12, 12)) / 4)
    write_grid("facies.npy", np.eye(12))
    for name, column, values in (("poro", "Porosity", [0.21, 0.05]), ("facies", "Facies", [1, 0])):
        result = mps("genesim", "--ti", f"{name}.npy", "--hard", "wells.csv", "--seed", 1, "-o", name, "--strict")
        assert f"taking the column '{column}'" in result.stderr and "--hard-columns" in result.stderr
        made = f"{name}/{name}.npy_sg_0.gslib"
        assert read_grid(made).values[[5, 9], [5, 9]].tolist() == values
        compared = json.loads(mps("compare", f"{name}.npy", made, "--hard", "wells.csv", "--json").stdout)
        assert compared["grids"][0]["hard_data"]["share"] == 1

"""`mps info`, `mps convert` and `mps plot`."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mps_cli import CellData, plotting, read_grid, write_grid
from mps_cli.palette import category_colours
from tests.support import ROOT, gslib, snesim_lines, write, write_lines

COLOURS = gslib("2 1 1 5 5 1 100 200 0", ["R", "G"], [[1, 0.1], [3, -997799]])


@pytest.fixture
def info(mps):
    return lambda *arguments: json.loads(mps("info", *arguments, "--json").stdout)


def test_info_on_a_grid(mps, info):
    path = write("a.dat", gslib("5 1 1", ["facies"], [[0], [2], [2], [2], ["nan"]]))
    expected = {
        "kind": "grid",
        "size": [5, 1, 1],
        "variables": ["facies"],
        "missing": 1,
        "categories": [0, 2],
    }
    assert info(path).items() >= (expected | {"proportions": {"0": 0.25, "2": 0.75}}).items()
    assert "category 2: 0.7500" in mps("info", path).stdout
    texture = info(ROOT / "TI/texture.dat")
    assert "categories" not in texture and texture["range"][0] < 0 < texture["range"][1]


def test_info_on_points_and_parameters(mps, info):
    assert (
        info(write("a.csv", "name,x,y,rock\nA,1,2,7\n")).items()
        >= {"kind": "points", "points": 1, "categories": [7]}.items()
    )
    assert info(write_lines(snesim_lines())).items() >= {"kind": "parameters", "size": [30, 20, 1]}.items()
    assert info(ROOT / "params/snesim_3d.txt")["size"] == [100, 60, 20]
    assert "multiple-grids: 2" in mps("info", "params.txt").stdout


def test_a_long_bare_table_may_be_points(mps, info):
    path = write("a.txt", "1 2 0 1\n" * 20)
    assert "--kind points" in mps("info", path).stderr
    assert (info(path, "--kind", "points")["points"], info(path, "--kind", "grid")["size"]) == (
        20,
        [4, 20, 1],
    )


def test_names_cannot_drive_the_terminal(mps):
    assert "\x1b" not in mps("info", write("a.dat", gslib("1 1 1", ["\x1b]0;title"], [[1]]))).stdout


@pytest.mark.parametrize("extension", ["gslib", "vti"])
def test_convert_keeps_all_variables_and_the_geometry(mps, extension):
    assert mps("convert", write("a.dat", COLOURS), f"b.{extension}").stderr == ""
    grid = read_grid(f"b.{extension}", variable="G")
    np.testing.assert_array_equal(grid.values, [[0.1, np.nan]])
    assert grid.geometry == ((100, 200, 0), (5, 5, 1))


def test_convert_says_when_a_tiff_is_no_map(mps):
    write_grid("unplaced.npy", np.eye(3))
    assert mps("convert", "unplaced.npy", "picture.tif").stderr == ""
    assert "plain TIFF" in mps("convert", "unplaced.npy", "plain.tif", "--origin", "500,700").stderr
    assert mps("convert", "unplaced.npy", "map.tif", "--origin", "500,700", "--format", "geotiff").stderr == ""


def test_convert_says_when_it_takes_one_variable(mps):
    assert "using the first" in mps("convert", write("a.dat", COLOURS), "b.npy").stderr
    assert np.load("b.npy").tolist() == [[1, 3]]


def test_convert_points_and_keep_names_from_being_formulas(mps, refused, info):
    mps("convert", write("a.dat", gslib("wells", ["x", "y", "=1+1,b"], [[0.1, 6200000.125, 3]])), "b.csv")
    assert Path("b.csv").read_text() == 'x,y,"\'=1+1,b"\n0.1,6200000.125,3\n'
    assert info("b.csv")["variables"] == ["x", "y", "=1+1,b"]
    assert "cannot write points" in refused("convert", "b.csv", "c.png")


def test_plot_draws_cells_in_place_and_hard_data_on_top(mps):
    write_grid("$\\bad{$ 岩.npy", np.array([[0, 0], [0, 1]]))
    mps("plot", "$\\bad{$ 岩.npy", "--hard", write("h.csv", "x,y,v\n0,0,2\n"), "-o", "a.png")
    pixels = np.array(Image.open("a.png").convert("RGB"))
    left = pixels[:, : int(0.8 * pixels.shape[1])]
    shale, sand, datum = (np.argwhere((left == colour).all(axis=2)).mean(axis=0) for colour in category_colours(3))
    assert datum[0] > shale[0] > sand[0] and datum[1] < shale[1] < sand[1]


def test_plot_mixes_sizes_unless_an_ensemble_is_asked_for(mps, refused):
    files = [ROOT / "TI" / name for name in ("discs.dat", "spheres.dat", "mps_ti.dat")]
    assert json.loads(mps("plot", *files, "-o", "a.pdf", "--json").stdout)["drawn"] == 3
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert "an ensemble has one size" in refused("plot", *files, "--ensemble", "-o", "a.png")


def test_three_slices_meet_in_one_cell():
    z, y, x = np.indices((2, 3, 4))
    panel = plotting.cut("a", x + 10 * y + 100 * z, CellData(np.array([23]), np.array([9])), (3, 0, 1))
    assert [(s.axes, s.where, s.values[-1, 1]) for s in panel.slices] == [
        ("xy", "z = 1", 121),
        ("xz", "y = 0", 101),
        ("yz", "x = 3", 113),
    ]
    assert [s.points.tolist() for s in panel.slices] == [[[3, 2, 9]], [], [[2, 1, 9]]]


@pytest.mark.parametrize("kind", ["continuous", "two", "three"])
def test_the_summary_is_the_ensembles_mean_and_spread(kind):
    random = np.random.default_rng(0)
    grids = (
        random.normal(1e6, 1, (7, 9, 9))
        if kind == "continuous"
        else random.integers(0, 2 + (kind == "three"), (7, 9, 9))
    )
    summary = plotting.Summary()
    for grid in grids:
        summary.add(plotting.cut("a", grid))
    counts = np.stack([(grids == label).sum(axis=0) for label in range(3)])
    expected = (
        (counts.argmax(axis=0), 1 - counts.max(axis=0) / 7)
        if kind == "three"
        else (grids.mean(axis=0), grids.std(axis=0))
    )
    np.testing.assert_allclose([panel.slices[0].values for panel in summary.panels()], expected, atol=1e-9)

"""A file in MPSlib's layout means what it means to MPSlib, and flags keep their own meaning."""

import json
from pathlib import Path

import numpy as np
import pytest

from mps_cli import CellData, Genesim, Snesim, read_grid, write_grid
from tests.support import TI, gslib, realizations, snesim_lines, write, write_lines

IMAGE = read_grid(TI).values[:70, :80]
SHAPE = (10, 12)
SOFT = CellData(np.array([41, 77]), np.array([[0.02, 0.98], [0.9, 0.1]]))
GENESIM = {"count": 1, "points": "9 1", "iterations": 500, "distance": "1 0 0", "colocated": 0, "search": "-1 -1"}


@pytest.fixture(autouse=True)
def inputs(folder):
    write_grid("ti.dat", IMAGE)
    write("soft.dat", gslib("soft", ["X", "Y", "Z", "P0", "P1"], [[5, 3, 0, 0.02, 0.98], [5, 6, 0, 0.9, 0.1]]))


def snesim_file(**changes):
    return write_lines(snesim_lines(**{"image": "ti.dat", "grid_x": 12, "grid_y": 10, "realizations": 1} | changes))


def genesim_file(**changes):
    own = {name: changes.pop(name, value) for name, value in GENESIM.items()}
    lines = snesim_lines(image="ti.dat", grid_x=12, grid_y=10, realizations=1, **changes)
    return write_lines([*lines[:2], *own.items(), *lines[8:]])


def recorded():
    return json.loads(Path("out/ti.dat_run.json").read_text())["settings"]


@pytest.mark.parametrize(
    ("lines", "flags", "meaning"),
    [
        ({"points": "0 1"}, [], {"search_box": 0}),
        ({}, ["--max-points", 0], {"max_points": 0}),
        ({"search": 0}, [], {"search_box": 0}),
        ({"search": 0}, ["--radius", 0], {}),
        ({"search": 1.9}, [], {"search_box": 1}),
        ({}, ["--radius", 1], {"radius": 1}),
        ({"search": "Inf", "iterations": 0}, [], {"max_iterations": 2}),
        ({"count": 0}, [], {"max_iterations": 1}),
        ({"count": "1.000000e+20", "iterations": "Inf"}, [], {"max_count": -1, "max_iterations": -1}),
        ({"distance": 0}, [], {"search_box": 0}),
        ({"soft": "soft.dat", "points": 9}, [], {}),
        ({"points": 9, "search": -1}, ["--soft", "soft.dat"], {"soft": SOFT}),
        ({"soft": "soft.dat", "search": -1}, [], {"soft": SOFT, "soft_search_box": 0}),
        ({"soft": "soft.dat", "search": "-1 2"}, [], {"soft": SOFT, "soft_search_box": 2}),
        ({"soft": "soft.dat", "path": 3}, [], {"soft": SOFT, "path": "preferential", "entropy_factor": 0}),
    ],
)
def test_genesim_lines(mps, lines, flags, meaning):
    mps("genesim", genesim_file(**lines), *flags, "--strict")
    expected = Genesim(IMAGE, SHAPE, **{"max_points": 9, "max_iterations": 500} | meaning).sample(7)
    np.testing.assert_array_equal(realizations("out")[0], expected)


@pytest.mark.parametrize(
    ("lines", "flags", "meaning"),
    [
        ({"max_points": 0}, [], {"template": (1, 1)}),
        ({"max_points": 3}, ["--max-points", 0], {}),
        ({"soft": "soft.dat"}, [], {"soft": SOFT, "soft_rule": "mpslib"}),
        ({"soft": "soft.dat"}, ["--path", "random"], {"soft": SOFT}),
    ],
)
def test_snesim_lines(mps, lines, flags, meaning):
    mps("snesim-tree", snesim_file(**lines), *flags, "--strict")
    expected = Snesim(IMAGE, SHAPE, **{"template": (5, 5), "multiple_grids": 2} | meaning).sample(7)
    np.testing.assert_array_equal(realizations("out")[0], expected)


@pytest.mark.parametrize(
    ("command", "method", "new", "old"),
    [
        ("genesim", Genesim, "data (-1: no limit) # -1 -1", "data (0: no limit) # 0 0"),
        ("snesim-tree", Snesim, "points (-1: all) # -1", "points (0 or -1: all) # 0"),
    ],
)
def test_files_from_init_of_any_release_give_the_defaults(mps, command, method, new, old):
    text = mps("init", command).stdout
    assert new in text
    for name, each in (("new", text), ("old", text.replace(new, old))):
        mps(command, write("p.txt", each), "--ti", "ti.dat", "--size", "12x10", "--seed", 7, "-o", name)
        np.testing.assert_array_equal(realizations(name)[0], method(IMAGE, SHAPE).sample(7))


def test_a_record_tells_the_meanings_apart(mps, refused):
    mps("genesim", genesim_file(search=0))
    assert recorded()["search-box"] == 0
    assert "--search-box" in refused("genesim", "params.txt", "--radius", 0, "--resume")
    # A record of a release that read the line otherwise.
    path = Path("out/ti.dat_run.json")
    record = json.loads(path.read_text())
    del record["settings"]["search-box"]
    path.write_text(json.dumps(record))
    assert "--search-box" in refused("genesim", "params.txt", "--resume")


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("Y X Z lith", [2, 7, 0, 1]),
        ("X Y Z lith quality", [2, 7, 0, 1, 0]),
        ("X Y layer lith quality", [2, 7, 0, 1, 0]),
        ("well X Y Z facies", [9, 2, 7, 0, 1]),
    ],
)
def test_hard_columns_go_by_position_where_that_makes_sense(mps, names, row):
    mps(
        "snesim-tree",
        snesim_file(hard=write("h.dat", gslib("wells", names.split(), [row]))),
        "--estimation",
        "--strict",
    )
    assert np.argwhere(realizations("out")[0] == 1).tolist() == [[7, 2]]


def test_a_flag_reads_columns_by_name_and_a_line_reads_soft_ones_by_position(mps):
    write("h.dat", gslib("wells", ["Y", "X", "Z", "lith"], [[2, 7, 0, 1]]))
    write("s.dat", gslib("soft", ["Y", "X", "Z", "P1", "P0"], [[1, 4, 0, 0, 1]]))
    mps("snesim-tree", snesim_file(soft="s.dat"), "--hard", "h.dat", "--estimation")
    assert np.argwhere(realizations("out", "*_cg_1*")[0] == 1).tolist() == [[2, 7], [4, 1]]


@pytest.mark.parametrize(("command", "file"), [("snesim-list", snesim_file), ("genesim", genesim_file)])
def test_a_hard_value_that_the_image_lacks_is_kept(mps, refused, command, file):
    write("h.dat", gslib("wells", ["X", "Y", "Z", "v"], [[2, 7, 0, 5], [3, 3, 0, 1]]))
    assert "lacks the hard value of 1 cell (5)" in mps(command, file(hard="h.dat")).stderr
    grid = realizations("out")[0]
    assert (grid[7, 2], grid[3, 3], np.isin(grid, [0, 1]).sum()) == (5, 1, 119)
    assert "no category" in refused(command, "params.txt", "--hard", "h.dat")


@pytest.mark.parametrize(("values", "simulated"), [([0, 1, 2, 255], 1), ([0, 255], 255)])
def test_only_the_ones_of_a_mask_are_simulated_if_it_has_any(mps, values, simulated):
    mask = np.resize(values, SHAPE)
    write_grid("m.dat", mask)
    mps("snesim-tree", snesim_file(m="m.dat", e=1), "--strict")
    np.testing.assert_array_equal(~np.isnan(realizations("out")[0]), mask == simulated)
    assert not realizations("out", "*_ent_*")[0][mask != simulated].any()


def test_debug_files(mps):
    mps("snesim-tree", snesim_file(debug=-2, folder="silent", m="none", e=1, f=1))
    assert sorted(path.name[7:] for path in Path("silent").iterdir()) == ["cg_0.gslib", "cg_1.gslib", "selfInf.dat"]
    mps("snesim-tree", "params.txt", "--debug", -2, "-o", "nothing")
    assert not Path("nothing").exists()
    mps("snesim-tree", snesim_file(debug=2))
    mps("snesim-tree", "params.txt", "--debug", 2, "-o", "steps")
    cells, steps = (realizations(name, "*_path_*").ravel() for name in ("out", "steps"))
    assert steps[cells.astype(int)].tolist() == list(range(120))

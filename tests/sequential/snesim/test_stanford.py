"""Stanford's parameter files, the search that they need, and the refusal of SGeMS's."""

import itertools
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mps_cli import MpsError, Snesim, Zone, generate
from mps_cli.sequential.template import ellipsoid_offsets, template_nodes, template_span
from tests.support import gslib, realizations, write

IMAGE = generate("channels", (60, 80), seed=1)
COMMON = {
    "hard": "wells.dat",
    "columns": "1 2 0 3",
    "count": 2,
    "codes": "0 1",
    "targets": "0.6 0.4",
    "by_layer": 0,
    "layers": "layers.dat",
    "servo": 0.5,
    "debug": -2,
    "debug_file": "run.dbg",
    "output": "run.out",
    "realizations": 3,
    "x": "30 105.0 10.0",
    "y": "20, 202.5, 5d0",
    "z": "1 0.5 1",
    "seed": 77,
}
BLOCK = {"image": "ti.dat", "size": "80 60 1", "column": 2, "radii": "60 20 1", "angles": "90 0 0"}
SEARCH = {
    4: {"template": "nodes.dat", "most": 3, "octant": 0, "least": 2, "grids": "2 2"},
    10: {"most": 12, "least": 2, "has_soft": "0 0", "tau": "1 1", "soft": "soft.dat", "has_maps": 0, "maps": "turn.dat"}
    | {"classes": 2, "first": "1 1 1", "second": "0.5 1 1", "grids": 2},
}
NODES = [(2, 0, 0), (0, -1, 0), (-1, 0, 0), (0, 3, 0)]
HARD = np.full((20, 30), np.nan)
HARD[0, 0], HARD[19, 29] = 1, 0
USUAL = {"hard": HARD, "multiple_grids": 1, "min_count": 1, "proportions": [0.6, 0.4], "proportion_strength": 11}
ELLIPSOID = {"offsets": ellipsoid_offsets((20, 30), (60, 20, 1), (90,), (10, 5, 1), 16), "max_points": 12}


@pytest.fixture(autouse=True)
def _inputs(folder):
    write("ti.dat", gslib("image", ["other", "facies"], [(7, value) for value in IMAGE.flat]))
    write("wells.dat", gslib("wells", ["a", "b", "c"], [(101, 201, 1), (399, 299, 0)]))
    write("nodes.dat", gslib("template", "ijk", NODES))


def par(version=10, ending="\n", **changes):
    lines = (COMMON | ({"servo": "1 0.5"} if version == 4 else {}) | SEARCH[version] | BLOCK | changes).items()
    text = ["  Parameters for SNESIM", "  *****", "START OF PARAMETERS:", *(f"{v}  - {k} (0=no)" for k, v in lines), ""]
    return write("snesim.par", ending.join(text))


def stack(shape=(20, 30), path="run.out"):
    assert Path(path).read_text().splitlines()[1] == "2"
    return np.moveaxis(np.loadtxt(path, skiprows=4).reshape(-1, *shape, 2), -1, 0)


def expected(**options):
    model = Snesim(IMAGE, (20, 30), **USUAL | options)
    return [model.sample(77, index) for index in range(3)]


@pytest.mark.parametrize(("command", "ending"), [("snesim-tree", "\n"), ("snesim-list", "\r\n")])
def test_version_10_runs_into_its_one_file(mps, command, ending):
    assert mps(command, par(ending=ending), "--threads", 2).stderr.count("Warning") == 1
    values, points = stack()
    assert np.array_equal(values, expected(**ELLIPSOID))
    assert (points[:, 0, 0].max(), points.max()) == (0, 12)
    assert [path.name for path in Path("output").iterdir()] == ["ti.dat_run.json"]


def test_version_4_uses_its_template_in_order(mps):
    assert "octant" in mps("snesim-tree", par(4, octant=2)).stderr
    assert np.array_equal(stack()[0], expected(offsets=np.fliplr(NODES), max_points=3))


def test_codes_in_any_order_hold_for_targets_and_soft_data(mps):
    sand = np.linspace(0.05, 0.95, 600)
    write("soft.dat", gslib("soft", ["sand", "mud"], zip(sand, 1 - sand, strict=True)))
    result = mps("snesim-tree", par(codes="1 0", targets="0.4 0.6", has_soft="1 1", tau="0.8 0.5"))
    assert result.stderr.count("Warning") == 1
    soft = np.column_stack([1 - sand, sand]).reshape(20, 30, 2)
    assert np.array_equal(stack()[0], expected(**ELLIPSOID, soft=soft, soft_mode="probability", tau=(0.8, 0.5)))


def test_vertical_proportions_and_a_section_without_y(mps):
    write("layers.dat", gslib("layers", ["sand", "mud"], [(1, 0), (0, 1)]))
    write("wells.dat", gslib("wells", ["a", "b", "c"], [(111, 1.5, 1)]))
    mps("snesim-tree", par(codes="1 0", by_layer=1, z="2 0.5 1", columns="1 0 2 3", radii="60 20 0.5"))
    values = stack((2, 20, 30))[0]
    assert values[:, 0].all()
    assert np.argwhere(values[0, 1]).tolist() == [[0, 1]]


def test_maps_turn_clockwise_from_the_azimuth_and_factors_divide(mps):
    is_east = np.tile(np.arange(30) >= 15, 20)
    write("turn.dat", gslib("maps", ["angle", "class"], zip(90 + 30 * is_east, 1 + is_east, strict=True)))
    mps("snesim-tree", par(has_maps=1))
    zones = [Zone(), Zone(rotation=-30, scaling=(1, 2))]
    assert np.array_equal(stack()[0], expected(**ELLIPSOID, regions=is_east.reshape(20, 30), zones=zones))


def test_flags_win_and_earlier_results_are_kept(mps):
    mps("snesim-tree", par(hard="absent.dat"))
    before = Path("run.out").read_bytes()
    mps("snesim-tree", par(), "--template", "5x5", "--proportions", "0.5,0.5")
    assert np.array_equal(stack()[0], expected(template=(5, 5), max_points=12, proportions=[0.5, 0.5]))
    assert [path.read_bytes() for path in Path("earlier").glob("*/run.out")] == [before]
    mps("snesim-tree", par(), "-o", "all", "-n", 2, "--quality", "high")
    mps("snesim-tree", par(), "-o", "all", "--resume", "--quality", "high")
    assert np.array_equal(stack(path="all/run.out")[0], realizations("all"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": "30 105"}, "line 16 (nx, xmn and xsiz): expected 3 numbers"),
        ({"codes": "1 2"}, "lists the categories 1, 2, but the training image has 0, 1"),
        ({"has_soft": "1 0"}, "'soft.dat' does not exist"),
        ({"image": "absent.dat"}, "line 31: absent.dat is neither"),
        ({"radii": "3 3 1"}, "world units"),
    ],
)
def test_faults_are_named(refused, changes, message):
    assert message in refused("snesim-tree", par(**changes))


def test_other_commands_explain_it(mps, refused):
    assert "mps snesim-tree" in refused("genesim", par())
    found = json.loads(mps("info", par(4), "--json").stdout)
    assert (found["format"], found["size"], found["origin"]) == ("Stanford snesim 4", [30, 20, 1], [100, 200, 0])


def test_sgems_xml_is_refused_with_flags_that_run(mps):
    elements = {"Seed": 5, "Max_Cond": 20, "Search_Ellipsoid": "6 3 1\n 90 0 0", "Nb_Multigrids_ADVANCED": 3, "Cmin": 4}
    text = "".join(f'<{name}  value="{value}" />' for name, value in elements.items())
    path = write("a.xml", f'<parameters ="" > <algorithm name="snesim_std" />{text}</parameters>')
    message, line = mps("snesim-tree", path, code=2).stderr.strip().splitlines()
    assert "SGeMS XML" in message
    assert line.strip() in mps("info", path).stdout
    np.save("ti.npy", IMAGE)
    mps(*shlex.split(line.replace("FILE", "ti.npy").replace("NXxNYxNZ", "30x20"))[1:], "-o", "out")
    offsets = ellipsoid_offsets((20, 30), (6, 3), (90,), nodes=20)
    model = Snesim(IMAGE, (20, 30), offsets=offsets, multiple_grids=2, min_count=3)
    assert np.array_equal(realizations("out")[0], model.sample(5))


@pytest.mark.parametrize("angles", [(0, 0, 0), (30, 0, 0), (115, 20, 0), (40, -35, 25)])
@pytest.mark.parametrize("count", [10, 10_000])
def test_the_ellipsoid_holds_the_nearest_nodes(angles, count):
    radii, cell_size = np.array([50.5, 21.5, 7.3]), (10, 5, 2)
    axes = Rotation.from_euler("ZYX", [90 - angles[0], -angles[1], angles[2]], degrees=True)

    def distances(offsets):
        return np.linalg.norm(axes.inv().apply(np.fliplr(offsets) * cell_size) / radii, axis=1)

    every = np.sort(distances(np.array(list(itertools.product(range(-19, 20), repeat=3)))))[1:]
    found = distances(ellipsoid_offsets((20, 20, 20), radii, angles, cell_size, count))
    np.testing.assert_allclose(found, every[every <= 1][:count])


def test_a_boxs_offsets_give_its_realizations():
    offsets = template_nodes(template_span((1, 5, 7), (1, 20, 30)))
    assert np.array_equal(expected(offsets=offsets), expected(template=(5, 7)))
    with pytest.raises(MpsError, match="whole numbers"):
        expected(offsets=[[0.5, 1]])

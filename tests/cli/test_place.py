"""A simulation's grid: from a file, from the wells, or from its inputs. And its place in every result."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

from mps_cli import Geometry, generate, read_grid, write_grid
from tests.support import ROOT, write

SITE = Geometry((562000.0, 6225200.0, 0.0), (50.0, 25.0, 1.0), "EPSG:25832")
RUN = ("--seed", 1, "--threads", 1, "-o", "out")
SNESIM = ("snesim-tree", "--ti", "ti.npy", "--multiple-grids", 1, "--template", "3x3", *RUN)
WELLS = "well,x,y,facies\nA,562130,6225210,Sand\nB,562400,6225330,clay\nC,562260,6225349,sand\n"
NAMED = ("--hard", "wells.csv", "--categories", "clay=0,sand=1")


@pytest.fixture(autouse=True)
def inputs(folder):
    write_grid("ti.npy", generate("channels", (20, 24), scale=3))
    write_grid("map.tif", np.ones((6, 10), np.uint8), geometry=SITE)
    write("wells.csv", WELLS)


def grid_of(result):
    settings = json.loads(result.stdout)["settings"]
    return settings["size"], settings["origin"], settings["cell-size"], settings["crs"]


def place(path):
    return tuple(geometry := read_grid(path).geometry), geometry.crs


def sampled(path, points):
    with rasterio.open(path) as raster:
        return [value for (value,) in raster.sample(points)], raster.crs.to_epsg()


@pytest.mark.parametrize(
    "job",
    [
        SNESIM,
        ("genesim", "--ti", "ti.npy", *RUN),
        ("patchsim", "--ti", "ti.npy", *RUN),
        ("anneal", "--ti", "ti.npy", "--effort", 0.05, *RUN),
    ],
    ids=lambda job: job[0],
)
def test_every_simulator_puts_the_wells_at_their_coordinates(mps, job):
    mps(*job, *NAMED, "--grid", "map.tif", "--format", "geotiff", "--strict")
    points = [(562130, 6225210), (562400, 6225330), (562260, 6225349)]
    assert sampled("out/ti.npy_sg_0.tif", points) == ([1, 0, 1], 25832)
    assert read_grid("out/ti.npy_sg_0.tif").categories == {0: "clay", 1: "sand"}


@pytest.mark.parametrize(
    ("flags", "size", "origin", "cell_size"),
    [
        ("map.tif", [10, 6, 1], [562000, 6225200, 0], [50, 25, 1]),
        ("map.tif --cell-size 100,40", [5, 4, 1], [562000, 6225200, 0], [100, 40, 1]),
        ("map.tif --origin 562100,6225200", [8, 6, 1], [562100, 6225200, 0], [50, 25, 1]),
        ("map.tif --size 12x7", [12, 7, 1], [562000, 6225200, 0], [50, 25, 1]),
        ("data --cell-size 50,50", [7, 3, 1], [562100, 6225200, 0], [50, 50, 1]),  # B lies on an edge
        ("data --cell-size 50,50 --size 11x7", [11, 7, 1], [562000, 6225100, 0], [50, 50, 1]),
        ("data --cell-size 50,50 --origin 562010,6225205", [8, 3, 1], [562010, 6225205, 0], [50, 50, 1]),
    ],
)
def test_the_grid_and_what_other_flags_change(mps, flags, size, origin, cell_size):
    result = mps(*SNESIM, *NAMED, "--crs", 25832, "--json", "--strict", "--grid", *flags.split())
    assert grid_of(result) == (size, origin, cell_size, "EPSG:25832")


@pytest.mark.parametrize(
    ("table", "grid", "size", "bottom"),
    [
        ("well,x,y,z,from,to,facies\nA,562130,6225210,10,0,6,sand\n", "data", [1, 1, 3], 4),
        ("x,y,z,facies\n562130,6225210,4,sand\n562130,6225210,10,clay\n", "data", [1, 1, 4], 4),
        ("well,x,y,from,to,facies\nA,562130,6225210,0,5,sand\n", "map.tif", [10, 3, 3], -6),
    ],
)
def test_layers_reach_as_far_as_the_wells(mps, table, grid, size, bottom):
    write("wells.csv", table)
    found = grid_of(mps(*SNESIM, *NAMED, "--grid", grid, "--cell-size", "50,50,2", "--json", "--strict"))
    assert (found[0], found[1][2]) == (size, bottom)


def test_a_flat_cell_size_keeps_a_volumes_layers(mps):
    write_grid("volume.vti", np.zeros((3, 4, 4)), geometry=Geometry((0, 0, -9), (5, 5, 3)))
    for cell_size, layers in (("10,10", 3), ("10,10,1", 9)):
        found = grid_of(mps(*SNESIM, "--grid", "volume.vti", "--cell-size", cell_size, "--json"))
        assert found[:2] == ([2, 2, layers], [0, 0, -9])


def test_the_grid_in_a_parameter_file_and_over_one(mps):
    Path("job").mkdir()
    shutil.move("map.tif", "job")
    write("job/own.txt", "ti # ti.npy\ngrid # map.tif\nfilter # 2x2\n")
    write("job/other.txt", "ti # ti.npy\nsize # 5x5\norigin # 7,7\nfilter # 2x2\n")
    for line in (["job/own.txt"], ["job/other.txt", "--grid", "job/map.tif"]):
        result = mps("texture", *line, "--no-refine", *RUN, "--json")
        assert grid_of(result) == ([10, 6, 1], [562000, 6225200, 0], [50, 25, 1], "EPSG:25832")
        assert "job/map.tif" in json.loads(result.stdout)["inputs"]


def test_superdim_takes_its_depth_from_the_grid(mps):
    write_grid("rock.npy", generate("spheres", (12, 12, 12), scale=4))
    write_grid("slice.npy", read_grid("rock.npy").values[5, :6, :10])
    write_grid("core.vti", np.zeros((3, 6, 10)), geometry=SITE)
    job = ("superdim", "--ti", "rock.npy", "--block", 3, "--grid", "core.vti", *RUN, "--reference")
    mps(*job, "slice.npy")
    assert read_grid("out/rock.npy_sg_0.gslib").shape == (3, 6, 10) and place("out/rock.npy_sg_0.gslib")[0] == SITE
    assert "the other inputs make 24x20x3" in mps(*job, "ti.npy", code=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--grid data --cell-size 5,5", "give --hard"),
        ("--grid data --hard wells.csv", "needs a --cell-size"),
        ("--grid wells.csv", "give --hard wells.csv --grid data"),
        ("--grid absent.tif", "--grid: absent.tif"),
        ("--grid map.tif --crs EPSG:4326", "is in EPSG:25832"),
        ("--grid map.tif --origin 9e6,0", "beyond the end of --grid along x"),
        ("--grid map.tif --cell-size 1e-300,1", "cells along x; check --cell-size"),
    ],
)
def test_a_grid_that_cannot_be_is_refused(refused, flags, message):
    assert message in refused(*SNESIM, *flags.split())


def test_validation_and_its_rivals_share_the_grid(mps):
    flags = ("--grid", "data", "--cell-size", "50,50", "--folds", 2, "-n", 2, "--versus", "genesim")
    assert "1 (sand) in the well" in mps("validate", *SNESIM[:-2], *NAMED, *flags, "--strict").stdout


def test_gslib_keeps_its_title_and_every_command_finds_the_place(mps):
    mps(*SNESIM, *NAMED, "--grid", "map.tif", "-n", 2, "--entropy", "--summary")
    grids = sorted(Path("out").glob("*_sg_*"))
    assert {path.read_text().splitlines()[0] for path in [*grids, *Path("out").glob("*_ent_*")]} == {"10 6 1"}
    assert "share of 1 (sand)" in mps("summarize", *grids, "-o", "maps", "--format", "asc").stdout
    mps("convert", grids[0], "one.nc")
    shutil.copy("out/ti.npy_most_likely.gslib", "away.gslib")
    for path in ("maps/probability_1.asc", "one.nc", "away.gslib", "out/ti.npy_ent_1.gslib"):
        assert place(path) == (SITE, SITE.crs)
    assert read_grid("away.gslib").categories == {0: "clay", 1: "sand"}
    assert "probability_1.prj" in json.loads(Path("maps/summary.json").read_text())["files"]
    table = mps("compare", "ti.npy", *grids, "--hard", "wells.csv", "--strict").stdout.splitlines()
    assert next(row for row in table if row.startswith("share of hard")).split()[6] == "1"
    assert any(row.startswith("proportion of 1 (sand)") for row in table)
    flows = [mps("flow", grids[0], "--conductivity", each, "--json").stdout for each in ("0=1,1=9", "Sand=9,clay=1")]
    assert flows[0] == flows[1] and json.loads(flows[0])["grids"][0]["cell_size"][:2] == [50, 25]
    assert "these are 'clay', 'sand'" in mps("flow", grids[0], "--conductivity", "silt=1", code=2).stderr


def test_filters_and_score_maps_keep_the_place(mps):
    values = generate("texture", (24, 24), scale=3).astype(float)
    write_grid("whole.tif", values, geometry=SITE)
    write_grid("holes.tif", np.where(np.eye(24, k=20), np.nan, values), geometry=SITE)
    mps("infill", "holes.tif", "-o", "fill.tif", "--filter", "2x2", "-n", 2, "--seed", 1, "--summary")
    mps("coherency", "whole.tif", "-o", "energy.gslib", "--filter", "2x2")
    mps("match", "--ti", "whole.tif", "--template-size", 4, "--score-map", "score.tif", "--seed", 1)
    for path in ("fill.tif", "fill_sg_1.tif", "fill_p50.tif", "energy.gslib", "energy_residual.gslib", "score.tif"):
        assert place(path) == (SITE, SITE.crs)


@pytest.mark.parametrize(
    ("flags", "origin", "cell_size", "crs"),
    [
        ("--ti placed.tif", [1000, 2000, 0], [5, 5, 1], "EPSG:32632"),
        ("--ti placed.tif --size 10x6", [0, 0, 0], [5, 5, 1], None),
        ("--ti placed.tif --hard cells.csv", [0, 0, 0], [1, 1, 1], None),
        ("--ti placed.tif --origin 3,4", [3, 4, 0], [1, 1, 1], None),
        ("--ti placed.tif --size 10x6 --mask map.tif", [562000, 6225200, 0], [50, 25, 1], "EPSG:25832"),
        ("--ti ti.npy --size 10x6 --mask map.tif --hard cells.csv", [0, 0, 0], [1, 1, 1], None),
        (
            "--ti ti.npy --size 10x6 --mask map.tif --origin 562000,6225200 --cell-size 50,25",
            [562000, 6225200, 0],
            [50, 25, 1],
            "EPSG:25832",
        ),
    ],
)
def test_a_run_with_no_place_takes_its_inputs_unless_it_has_points(mps, flags, origin, cell_size, crs):
    image = read_grid("ti.npy").values
    write_grid("placed.tif", image, geometry=Geometry((1000, 2000, 0), (5, 5, 1), "EPSG:32632"), categories={1: "sand"})
    write("cells.csv", "x,y,v\n1,1,1\n")
    assert grid_of(mps("snesim-tree", *RUN, *flags.split(), "--json", "--strict"))[1:] == (origin, cell_size, crs)
    (path,) = Path("out").glob("*_sg_*")
    assert read_grid(path).categories == ({1: "sand"} if "placed" in flags else {})


def test_wells_on_the_images_map_get_a_hint(mps):
    write_grid("placed.tif", read_grid("ti.npy").values, geometry=SITE)
    assert "--grid placed.tif takes its place" in mps("snesim-tree", "--ti", "placed.tif", *NAMED, *RUN).stderr


def test_a_run_that_began_with_no_place_is_resumed_with_none(mps):
    write_grid("placed.gslib", read_grid("ti.npy").values, geometry=SITE)
    mps(*(job := ("snesim-tree", "--ti", "placed.gslib", *RUN, "--json")), "--origin", "0,0")
    assert grid_of(mps(*job, "-n", 2, "--resume"))[1:] == ([0, 0, 0], [1, 1, 1], None)


def test_named_depth_intervals_become_a_reservoir_model(mps):
    rows = ["A,562130,6225210,40,0,4,Clay", "A,562130,6225210,40,4,10,sand", "B,562400,6225330,38,0,8,SILT"]
    write("logs.csv", "\n".join(["well,easting,northing,elevation,from,to,lithology", *rows]))
    wells = ("--hard", "logs.csv", "--categories", "clay=0,sand=1,silt=2", "--grid", "data", "--cell-size", "50,50,2")
    mps("snesim-tree", "--ti", ROOT / "TI/channels_3d.dat", "--multiple-grids", 0, *wells, *RUN, "--strict")
    mps("convert", "out/channels_3d.dat_sg_0.gslib", "model.grdecl", "--property", "permx:0=0.1,1=500,2=20")
    model = read_grid("model.grdecl", variable="permx")
    assert model.geometry == ((562100, 6225200, 30), (50, 50, 2)) and model.shape == (5, 3, 7)
    assert model.values[:, 0, 0].tolist() == [500, 500, 500, 0.1, 0.1] and model.values[:4, 2, 6].tolist() == [20] * 4


def test_kasteds_wells_are_found_in_its_probability_map(mps, data):
    files = ("--ti", data / "kasted_ti.dat.gz", "--hard", data / "kasted_wells.dat")
    site = ("--grid", "data", "--cell-size", "50,50", "--crs", "EPSG:25832")
    mps("snesim-tree", *files, "--soft", data / "kasted_soft.dat.gz", *site, "-n", 50, *RUN)
    mps("summarize", *Path("out").glob("*_sg_*"), "-o", "maps", "--format", "geotiff")
    wells = np.loadtxt(data / "kasted_wells.dat", skiprows=6)
    assert len(wells) == 112 and sampled("maps/probability_1.tif", wells[:, :2]) == (wells[:, 3].tolist(), 25832)


@pytest.mark.parametrize(
    ("one", "whole"),
    [
        ("--size 10x6 --origin 562000,6225200 --cell-size 50", "--cell-size 50,50"),
        ("--size 10x6x2 --origin 562000,6225200 --cell-size 50", "--cell-size 50,50,50"),
        ("--grid data --cell-size 50", "--cell-size 50,50"),
        ("--grid map.tif --cell-size 50", "--cell-size 50,50"),
    ],
)
def test_one_number_is_the_side_of_a_square_or_a_cube(mps, one, whole):
    job = (*SNESIM, *NAMED * ("data" in one))
    short, long = (grid_of(mps(*job, *flags.split(), "--json")) for flags in (one, f"{one} {whole}"))
    assert short == long


def test_one_number_never_leaves_a_volumes_cells_1_high(mps, refused):
    mps("generate", "spheres", "--size", "12x12x12", "--scale", 4, "--cell-size", 5, "-o", "rock.nc")
    mps("convert", "rock.nc", "rock.vti", "--cell-size", 2)
    mps("convert", "map.tif", "map.nc", "--cell-size", 2)
    sizes = [read_grid(path).geometry.cell_size for path in ("rock.nc", "rock.vti", "map.nc")]
    assert sizes == [(5, 5, 5), (2, 2, 2), (2, 2, 1)]
    assert "cells of 3 x 3 x 3" in mps("flow", "rock.nc", "--cell-size", 3, "--phase", 0, "--axes", "x").stdout
    assert "--cell-size 4,4,DZ" in refused("snesim-tree", "--ti", "rock.nc", "--cell-size", 4)


@pytest.mark.parametrize("command", ["snesim-tree", "genesim", "patchsim", "anneal"])
def test_the_images_names_serve_for_the_wells_words(mps, command):
    write_grid("named.nc", np.load("ti.npy"), categories={0: "silt/clay", 1: "sand", 2: "absent"})
    mps(command, "--ti", "named.nc", "--hard", "wells.csv", "--grid", "map.tif", *RUN, "--strict")
    grid = read_grid("out/named.nc_sg_0.gslib")
    assert grid.values[[0, 5, 5], [2, 8, 5]].tolist() == [1, 0, 1]
    assert grid.categories == {0: "silt/clay", 1: "sand"}

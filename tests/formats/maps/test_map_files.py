"""GeoTIFF, ESRI ASCII and NetCDF, as rasterio and xarray write and read them, and the place of a run's files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio import Affine

from mps_cli import Geometry, Grid, MpsError, read_grid, write_grid
from mps_cli.formats.runs import listed
from tests.formats.damage import EDITS, read_damaged
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("folder")

CUBE = np.arange(36).reshape(3, 3, 4)
MAP = CUBE[0]
PLACE = Geometry((562000.5, 6225200.1, -30.0), (50.0, 50.0, 0.1), "EPSG:25832")
NAMES = {0: "clay", 1: 'grå "sand" / <nodata 1>'}
WELL = (562175, 6225325)  # in the north-east cell


def raster(path, rows, transform, driver="GTiff", **options):
    with rasterio.open(path, "w", driver, *rows.shape[::-1], 1, dtype="uint8", transform=transform, **options) as file:
        file.write(rows.astype(np.uint8), 1)
    return path


def test_what_grids_know_beside_their_tuples_survives():
    grid = pickle.loads(pickle.dumps(Grid(MAP, PLACE, is_oriented=True, categories=NAMES)))._replace(name="a")
    _, (origin, cell_size), _ = grid
    assert (origin, cell_size) == PLACE and grid.geometry._replace(origin=(0, 0, 0)).crs == "EPSG:25832"
    assert (grid.is_oriented, grid.is_picture, grid.categories) == (True, False, NAMES)


@pytest.mark.parametrize("extension", ["tif", "nc", "grdecl", "modflow", "vti", "gslib"])
@settings(max_examples=8)
@given(shape=st.tuples(*[st.integers(1, 4)] * 3), kind=st.sampled_from(["labels", "same", "gaps"]))
def test_values_place_system_and_names_come_back(extension, shape, kind):
    cells = np.arange(np.prod(shape)).reshape(shape[shape[0] == 1 :])
    values = {
        "labels": cells % 3,
        "same": np.ones_like(cells, np.uint8),
        "gaps": np.where(cells == 1, np.nan, cells / 7),
    }
    write_grid(f"a.{extension}", Grid(values[kind], PLACE, categories=NAMES))
    grid = read_grid(f"a.{extension}")
    np.testing.assert_array_equal(grid.values, values[kind])
    assert (grid.shape, grid.geometry, grid.geometry.crs, grid.categories) == (cells.shape, PLACE, PLACE.crs, NAMES)


@pytest.mark.parametrize("extension", ["png", "tif"])
def test_a_plain_picture_keeps_its_rows_and_names(extension):
    write_grid(path := f"a.{extension}", MAP, geometry=PLACE._replace(crs=None), categories=NAMES)
    grid = read_grid(path)
    assert (grid.values.tolist(), grid.geometry, grid.is_picture) == (MAP.tolist(), Geometry(), True)
    assert grid.categories == NAMES


@pytest.mark.parametrize("path", ["a.tif", "a.asc", "a.nc"])
def test_gdal_finds_a_well_at_its_coordinates(path):
    write_grid(path, np.where(MAP == 1, np.nan, MAP), geometry=PLACE)
    with rasterio.open(path) as file:
        assert next(file.sample([WELL]))[0] == 11 and file.crs.to_epsg() == 25832
        assert file.read(1, masked=True).mask.tolist() == (MAP == 1)[::-1].tolist()
    assert read_grid(path).geometry.crs == "EPSG:25832"


def test_xarray_finds_it_too():
    import xarray

    write_grid("a.nc", CUBE, geometry=PLACE, name="my facies", categories=dict.fromkeys(range(36), "fine sand"))
    facies = xarray.load_dataset("a.nc", engine="scipy").my_facies
    assert facies.sel(x=WELL[0], y=WELL[1], z=-29.75, method="nearest") == 35
    assert facies.flag_meanings.split()[0] == "fine_sand"


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_is_turned_by_its_coordinates(engine):
    import xarray

    coordinates = {"x": [5, 15, 25, 35], "y": np.float32([2.5, 2.3, 2.1]), "depth": [1.0, 3.0, 5.0]}
    values = np.where(CUBE == 3, np.nan, CUBE / 2)
    array = xarray.DataArray(values[::-1, ::-1], coordinates, ("depth", "y", "x"), "k").expand_dims("time")
    packing = {"k": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}}
    array.transpose("time", "x", "depth", "y").to_netcdf("a.nc", engine=engine, encoding=packing)
    np.testing.assert_array_equal((grid := read_grid("a.nc")).values, values)
    assert grid.geometry == ((0, 2, -6), (10, 0.2, 2))


@pytest.mark.parametrize(
    "rows, transform, driver",
    [
        (MAP[::-1], Affine(10, 0, 1000, 0, -10, 2030), "GTiff"),
        (MAP, Affine(10, 0, 1000, 0, 10, 2000), "GTiff"),
        (MAP.T, Affine(0, 10, 1000, 10, 0, 2000), "GTiff"),
        (MAP[::-1], Affine(10, 0, 1000, 0, -10, 2030), "AAIGrid"),
        (MAP[::-1], Affine(10, 0, 1000, 0, -10, 2030), "PNG"),
    ],
)
def test_rasters_are_read_north_up_however_they_are_stored(rows, transform, driver):
    more = {"worldfile": "yes"} if driver == "PNG" else {}
    grid = read_grid(raster(f"a.{driver[:3].lower()}", rows, transform, driver, **more))
    assert (grid.values.tolist(), grid.geometry) == (MAP.tolist(), ((1000, 2000, 0), (10, 10, 1)))


def test_a_rotated_raster_has_its_values_where_gdal_has_them(caplog):
    rows = np.kron(MAP, np.ones((5, 5)))
    transform = Affine(8, 6, 1000, 6, -8, 2000)
    with caplog.at_level("INFO", "mps_cli"):
        grid = read_grid(raster("a.tif", rows, transform))
    with rasterio.open("a.tif") as file:
        for (row, column), value in np.ndenumerate(MAP):
            x, y, _ = grid.geometry.cell_of(np.array([*file.xy(5 * row + 2, 5 * column + 2), 0])).astype(int)
            assert grid.values[y, x] == value
    assert "rotated by 36.9 degrees" in caplog.text and np.isnan(grid.values[0, 0])


ASC = b"NCOLS 2\nNROWS 2\nXLLCENTER 5\nYLLCENTER 15\nCELLSIZE 10\nNODATA_VALUE 7\n1 7\n3.5 4\n"


def test_esri_ascii_is_read_strictly():
    Path("a").write_bytes(ASC)
    np.testing.assert_array_equal(read_grid("a").values, [[3.5, 4], [1, np.nan]])
    assert read_grid("a").geometry.origin == (0, 10, 0)
    for text, message in ((ASC + b"5", "has 5 values"), (ASC.replace(b" 4", b" 4x"), "line 8: '4x' is not a number")):
        Path("a").write_bytes(text)
        with pytest.raises(MpsError, match=message):
            read_grid("a")
    with pytest.raises(MpsError, match="holds one layer"):
        write_grid("a.asc", CUBE)


@pytest.mark.parametrize("extension", ["tif", "asc", "nc", "grdecl", "modflow"])
@settings(max_examples=30)
@given(edits=EDITS)
def test_no_header_is_trusted(extension, edits):
    write_grid(f"a.{extension}", MAP, geometry=PLACE, categories=NAMES)
    read_damaged(Path(f"a.{extension}").read_bytes(), edits)


def test_flip_turns_only_what_does_not_state_its_direction(mps):
    Path("map.csv").write_text("1;1\n0;0\n")
    mps("convert", "map.csv", "a.tif", "--flip", "y", "--crs", "25832")
    assert (read_grid("a.tif").values.tolist(), read_grid("a.tif").geometry.crs) == ([[0, 0], [1, 1]], "EPSG:25832")
    assert read_grid("a.tif", flip="y").values.tolist() == [[0, 0], [1, 1]]
    assert "no cell is reprojected" in mps("convert", "a.tif", "b.tif", "--crs", "EPSG:4326").stderr
    assert "not a known coordinate system" in mps("convert", "a.tif", "b.tif", "--crs", "UTM", code=2).stderr


RUN = f"snesim-tree --ti {ROOT}/TI/mps_ti.dat --size 6x5 --origin 1000,2000 --cell-size 10,20 --seed 1 -o o".split()


@pytest.mark.parametrize("format", ["gslib", "npy", "png"])
def test_realizations_take_their_place_from_their_record(mps, format):
    mps(*RUN, "--format", format, "--first", 3, "-n", 2)
    record, path = Path("o/mps_ti.dat_run_3.json"), Path(f"o/mps_ti.dat_sg_4.{format}")
    assert read_grid(path).geometry == ((1000, 2000, 0), (10, 20, 1)) and not read_grid(path).is_picture
    content = json.loads(record.read_text())
    content["settings"] |= {"crs": "EPSG:25832", "categories": {"clay": 0, "sand": 1}}
    record.write_text(json.dumps(content))
    assert (read_grid(path).geometry.crs, read_grid(path).categories) == ("EPSG:25832", {0: "clay", 1: "sand"})
    write_grid(path, np.ones((5, 6)) * 7)
    assert read_grid(path).geometry == Geometry()
    record.write_text("{")
    assert read_grid(f"o/mps_ti.dat_sg_3.{format}").geometry == Geometry()


def test_a_record_is_read_once_for_all_its_files(mps, monkeypatch):
    mps(*RUN, "-n", 5)
    calls, read_record = [], listed.read_record
    monkeypatch.setattr(listed, "read_record", lambda path: calls.append(path) or read_record(path))
    assert all(read_grid(path).is_oriented for path in Path("o").glob("*_sg_*")) and len(calls) == 1


@pytest.mark.parametrize("format", ["geotiff", "asc", "netcdf", "grdecl", "modflow"])
def test_simulators_write_resume_and_summarize(mps, format):
    mps(*RUN, "-n", 2, "-o", "plain")
    mps(*RUN, "--format", format)
    assert "1 kept" in mps(*RUN, "--format", format, "-n", 2, "--resume", "--summary").stdout
    mean = np.mean([read_grid(path).values for path in Path("plain").glob("*_sg_*")], axis=0)
    (path,) = Path("o").glob("*_probability_1.*")
    assert path.suffix == {"geotiff": ".tif", "netcdf": ".nc"}.get(format, f".{format}")
    assert (read_grid(path).values.tolist(), read_grid(path).geometry.origin) == (mean.tolist(), (1000, 2000, 0))

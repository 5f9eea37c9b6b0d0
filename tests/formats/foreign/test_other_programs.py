"""Other programs' grids: written here as those programs write them, and read with no option."""

import gzip
import io
import itertools
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.io import savemat

from mps_cli import Geometry, MpsError, MpsWarning, read_grid
from mps_cli.formats.reader import read_any
from tests.formats.damage import EDITS, read_damaged

pytestmark = pytest.mark.usefixtures("folder")

CUBE = np.arange(24).reshape(2, 3, 4)
PLACE = Geometry((1000, 2000, -64), (10, 20, 2))
CENTRE = (1005, 2010, -63)


def words(values, separator=" "):
    return separator.join(f"{value:g}" for value in np.ravel(values))


def gslib(cube):
    return f"SGSIM\n 1 {words(cube.shape[::-1])} {words(CENTRE)} 10 20 2 1\nv\n{words(cube, chr(10))}\n".encode()


def geone(cube, sorting="+X+Y+Z"):
    keys = [key + axis for key in "NSO" for axis in "XYZ"]
    head = "".join(f"# {k} {v}\n" for k, v in zip(keys, cube.shape[::-1] + PLACE.cell_size + PLACE.origin, strict=True))
    slowest_first = [(sorting[i + 1], sorting[i]) for i in (4, 2, 0)]
    ranges = [range(cube.shape["ZYX".index(axis)])[:: int(sign + "1")] for axis, sign in slowest_first]
    cells = (dict(zip(sorting[::-2], cell, strict=True)) for cell in itertools.product(*ranges))
    rows = "".join(f"{cube[cell['Z'], cell['Y'], cell['X']]}\n" for cell in cells)
    return f"# GRID - NUMBER OF CELLS\n{head}# SORTING {sorting.lower()}\nv\n{rows}".encode()


def gslibio(cube, head="a title\ngrid", names="1\nv"):
    return f"{head}\n{words(cube.shape[::-1])}\n1000 2000 -64\n10 20 2\n{names}\n{words(cube, chr(10))}\n".encode()


def old_gslibio(cube):
    return gslibio(cube, "# a comment", "v")


def petrel(cube, skipped=()):
    """k counts from the top, and j from the north."""
    names = ["i_index", "j_index", "k_index", "x_coord", "y_coord", "z_coord", "v"]
    rows = [
        words([x + 1, cube.shape[1] - y, len(cube) - z, 1005 + 10 * x, 2010 + 20 * y, -63 + 2 * z, value])
        for (z, y, x), value in np.ndenumerate(cube)
        if value not in skipped
    ]
    return "\n".join(["PETREL: Properties", "7", *(f"{name} unit1 scale1" for name in names), *rows]).encode()


def sgems_strings(*texts):
    return b"".join(struct.pack(">I", len(text) + 1) + text + b"\0" for text in texts)


def sgems(cube):
    numbers = struct.pack(">i3I6fI", 100, *cube.shape[::-1], 10, 20, 2, *CENTRE, 1)
    head = b"\xb2\x11\x17\x5d" + sgems_strings(b"Cgrid", b"grid") + numbers + sgems_strings(b"v")
    return head + cube.astype(">f4").tobytes()


def mhd_header(cube, more, name):
    size = f"NDims = 3\nDimSize =\t{words(cube.shape[::-1])}\nElementSpacing = 10 20 2\nOffset = {words(CENTRE)}\n"
    return f"{size}\nElementType = MET_SHORT\n{more}ElementDataFile = {name}\n".encode()


def mha(cube):
    header = mhd_header(cube, "CompressedData = True\nElementByteOrderMSB = True\n", "LOCAL")
    return header + zlib.compress(cube.astype(">i2").tobytes())


def vtk(cube):
    head = f"# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {words(cube.shape[::-1])}\n"
    body = f"POINT_DATA {cube.size}\nSCALARS v int\nLOOKUP_TABLE default\n{words(cube)}\n"
    return f"{head}SPACING 10 20 2\nORIGIN {words(CENTRE)}\n{body}".encode()


def vti_in_pieces(cube):
    nz, ny, nx = cube.shape
    pieces = "".join(
        f'<Piece Extent="1 {nx + 1} 0 {ny} {z} {z + 1}"><CellData><DataArray type="Int32" Name="v" format="ascii">'
        f"{words(cube[z])}</DataArray></CellData></Piece>"
        for z in range(nz)
    )
    image = f'<ImageData WholeExtent="1 {nx + 1} 0 {ny} 0 {nz}" Origin="990 2000 -64" Spacing="10 20 2">'
    return f'<VTKFile type="ImageData"><!-- pieces -->{image}{pieces}</ImageData></VTKFile>'.encode()


def grdecl(cube):
    """As Petrel writes it: y from a corner of the map and towards the south, and repeats."""
    nz, ny, nx = cube.shape
    pillars = [[10 * i, 20 * j, 0, 10 * i, 20 * j, 99] for j in range(ny + 1) for i in range(nx + 1)]
    faces = " ".join(f"{4 * nx * ny}*{64 - 2 * (nz - k - side)}" for k in range(nz) for side in (0, 1))
    runs = " ".join(f"{len(list(run))}*{value}" for value, run in itertools.groupby(cube[::-1, ::-1].ravel()))
    north = 2000 + 20 * ny
    return (
        f"-- [\nNOECHO  -- a/b\n\nPINCH\n/\nMAPUNITS\n METRES /\nFILEUNIT\nMETRIC /\nMINPORV\n0.1 /\nMAPAXES\n"
        f"1000 {north - 100} 1000 {north} 1100 {north} /\nSPECGRID\n{nx} {ny} {nz} 1 F /\nCOORD\n{words(pillars)} /\n"
        f"ZCORN\n{faces} /\nFAULTS\n'F' 1 1 1 1 1 1 X /\n/\nV -- Generated\n-- Property name : v\n{runs}\n/\nECHO\n"
    ).encode()


WRITERS = [gslib, geone, gslibio, old_gslibio, petrel, sgems, mha, vtk, vti_in_pieces, grdecl]


def read(data, **options):
    Path("grid").write_bytes(data)
    return read_grid("grid", **options)


def check(grid, values, geometry=PLACE):
    np.testing.assert_array_equal(grid.values, values)
    assert (grid.shape, grid.geometry) == (values.shape, geometry)


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=8)
@given(shape=st.tuples(*[st.integers(2, 5)] * 3), seed=st.integers(0, 99))
def test_any_grid_comes_back_in_its_place(write, shape, seed):
    cube = np.random.default_rng(seed).integers(-2, 3, shape)
    check(grid := read(write(cube)), cube)
    assert grid.is_oriented and not grid.is_picture


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=40)
@given(edits=EDITS)
def test_no_header_is_trusted(write, edits):
    read_damaged(write(CUBE), edits)


@pytest.mark.parametrize("write", [each for each in WRITERS if each is not petrel])
def test_a_file_that_is_cut_short_is_refused(write):
    with pytest.raises(MpsError):
        read(write(CUBE)[:-12])


@settings(max_examples=20)
@given(axes=st.permutations("XYZ"), signs=st.tuples(*[st.sampled_from("+-")] * 3))
def test_geones_sorting(axes, signs):
    check(read(geone(CUBE, "".join(map(str.__add__, signs, axes)))), CUBE)


def test_petrel_may_leave_cells_out_and_its_wells_stay_points(mps):
    check(read(petrel(CUBE, skipped=(0, 9)), variable="V"), np.where(np.isin(CUBE, (0, 9)), np.nan, CUBE))
    assert read_any("grid").kind == "grid" and "22 points" in mps("convert", "grid", "cells.csv").stdout
    Path("wells").write_bytes(petrel(CUBE, skipped=range(1, 23)))
    assert read_any("wells").kind == "table"
    with pytest.raises(MpsError, match="listed more than once"):
        read(petrel(CUBE) + b"\n1 1 1 0 0 0 0")


def test_sgems_points():
    head = sgems_strings(b"Point_set", b"wells") + struct.pack(">iII", 100, 2, 1) + sgems_strings(b"facies")
    Path("wells").write_bytes(b"\xb2\x11\x17\x5d" + head + struct.pack(">8f", 1, 2, 3, 4, 5, 6, 7, -9966699))
    np.testing.assert_array_equal(read_any("wells").arrays, [[1, 4], [2, 5], [3, 6], [7, np.nan]])


def test_a_metaimage_finds_its_values_beside_it():
    with pytest.raises(MpsError, match=r"its values are in 'a b\.raw', which is not beside it"):
        read(header := mhd_header(CUBE, "HeaderSize = 3\n", "a b.raw // a comment"))
    Path("a b.raw.gz").write_bytes(gzip.compress(b"abc" + CUBE.astype("<i2").tobytes()))
    check(read(header), CUBE)


def test_eclipse_blocks_inactive_cells_and_lone_properties():
    blocks = b"DIMENS\n2 1 2 /\nDX\n4*10 /\nDY\n4*20 /\nDZ\n4*2 /\nTOPS\n2*60 /\nACTNUM\n0 3*1 /\nPORO\n1 2 3 1* /\n"
    check(read(blocks), np.array([[[3, np.nan]], [[np.nan, 2]]]), Geometry((0, 0, -64), (10, 20, 2)))
    with pytest.warns(MpsWarning, match="MULTIPLY keywords are not applied"):
        read(blocks + b"MULTIPLY\nPORO 2 /\n/\n")
    assert read(b"PORO\n1\n2\n3\n4\n/\n", size=(2, 2)).values.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(MpsError, match="GRDECL file that does not state the grid's size"):
        read_grid("grid")


VTK_SETTINGS = [
    "SetDataModeToAscii",
    "SetDataModeToBinary",
    "SetDataModeToBinary SetCompressorTypeToNone SetByteOrderToBigEndian",
    "SetDataModeToAppended SetHeaderTypeToUInt64",
    "SetDataModeToAppended SetCompressorTypeToNone",
    "SetDataModeToAppended EncodeAppendedDataOff SetCompressorTypeToLZ4",
    "SetDataModeToAppended EncodeAppendedDataOff SetCompressorTypeToLZMA",
    "SetFileTypeToASCII",
    "SetFileTypeToBinary",
]


@pytest.mark.parametrize("calls", VTK_SETTINGS)
@pytest.mark.parametrize("is_cells", [False, True])
def test_what_vtk_itself_writes(calls, is_cells):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    image, grids = vtkImageData(), {"a b": CUBE.astype(np.uint8), "c": CUBE / 4}
    image.SetDimensions(*np.add(CUBE.shape[::-1], is_cells))
    image.SetOrigin(PLACE.origin if is_cells else CENTRE)
    image.SetSpacing(PLACE.cell_size)
    for name, values in grids.items():
        (array := numpy_to_vtk(values.ravel(), deep=True)).SetName(name)
        section = image.GetCellData() if is_cells else image.GetPointData()
        (section.AddArray if name == "c" else section.SetScalars)(array)
    writer = vtkStructuredPointsWriter() if "FileType" in calls else vtkXMLImageDataWriter()
    for call in calls.split():
        getattr(writer, call)()
    if "FileType" not in calls:
        writer.SetBlockSize(64)
    writer.SetInputData(image)
    writer.SetFileName("image")
    writer.Write()
    for name, values in grids.items():
        check(read_grid("image", variable=name), values)
    data = Path("image").read_bytes()
    for where in range(5, 1000, 83):
        read_damaged(data, [("byte", where, b"\xff\xff\xff\x7f")])


def test_matlab_has_its_layers_last():
    savemat("a.mat", {"dx": 5, "note": "text", "ti": np.moveaxis(CUBE, 0, 2)}, do_compression=True)
    check(read_grid("a.mat"), CUBE, Geometry())
    savemat("b.mat", {"ti": np.moveaxis(CUBE, 0, 2), "mask": CUBE[0] > 4})
    check(read_grid("b.mat", variable="mask"), CUBE[0] > 4, Geometry())
    with pytest.raises(MpsError, match="arrays of different shapes"):
        read_grid("b.mat")


def test_hdf5_and_the_matlab_files_that_are_hdf5(monkeypatch):
    import h5py

    with h5py.File("a.h5", "w") as file:
        file["scan/data"], file["voxel"] = CUBE, 2.5
    check(read_grid("a.h5"), CUBE, Geometry())
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["ti"] = np.moveaxis(CUBE, 0, 2).T
        file["ti"].attrs["MATLAB_class"] = np.bytes_("double")
    check(read(b"MATLAB 7.3 MAT-file" + Path("a.mat").read_bytes()[19:]), CUBE, Geometry())
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MpsError, match="pip install h5py"):
        read_grid("a.h5")


def test_slices_go_by_their_numbers_and_share_their_colours():
    Path("scan").mkdir()
    for number, layer in zip((9, 10), CUBE.astype(np.uint8), strict=True):
        Image.fromarray(layer).save(f"scan/s2_{number}.rec.16bit.tif")
    Image.new("L", (9, 9)).save("scan/preview.bmp")
    check(read_grid("scan"), CUBE, Geometry())
    for number, colour in enumerate(("white", "red", "blue")):
        Image.new("RGB", (2, 1), colour).save(f"scan/c{number}.png")
    assert read_grid("scan/c*").values[:, 0, 0].tolist() == [2, 1, 0]
    with pytest.raises(MpsError, match="several series of pictures"):
        read_grid("scan")
    Image.new("L", (2, 2)).save("scan/c3.png")
    with pytest.raises(MpsError, match=r"c3\.png: has 2x2 cells .* slices must be alike"):
        read_grid("scan/c*")


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
def test_bmp_and_jpeg(mode):
    pixels = (CUBE[0] > 4).astype(np.uint8) * 255
    Image.fromarray(pixels).convert(mode).save(bmp := io.BytesIO(), "BMP")
    check(grid := read(bmp.getvalue()), pixels, Geometry())
    Image.fromarray(pixels).convert(mode).save("a.jpg", quality=95)
    with pytest.warns(MpsWarning, match="JPEG blurs edges"):
        assert grid.is_picture and np.abs(read_grid("a.jpg").values - pixels.astype(int)).max() < 20


@pytest.mark.parametrize(
    "data, message",
    [
        (b"DSAA\n2 2\n0 1\n0 1\n0 1\n0 1\n1 0\n", "Surfer grid.*gdal_translate"),
        (b"NRRD0004\ntype: uchar\n", "NRRD volume.*TIFF stack"),
        (b"\0\0\0\x10FILEHEAD\0\0\0\x64INTE", "binary Eclipse file.*GRDECL"),
        (b"\xd0\xcf\x11\xe0\0\0", "Excel workbook.*CSV"),
        (b'<VTKFile type="UnstructuredGrid"/>', "'UnstructuredGrid', not an image.*Resample"),
    ],
)
def test_known_formats_are_refused_by_name(data, message):
    with pytest.raises(MpsError, match=message):
        read(data)


@pytest.mark.parametrize("title", ["GRIB", "-- my image --", "PORO", "BM", "# NX is four"])
def test_a_title_does_not_make_gslib_another_format(title):
    assert read(f"{title}\n1\nv\n1\n2\n".encode(), size=(2, 1)).values.tolist() == [[1, 2]]

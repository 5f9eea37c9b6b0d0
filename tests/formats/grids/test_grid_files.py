"""Grids through every format, and in the shapes that users' files take."""

import contextlib
import gzip
import io
import pickle
import re
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from mps_cli import Geometry, MpsError, MpsWarning, read_grid, write_grid
from mps_cli.formats.dataset import ReadOptions
from mps_cli.formats.reader import read_any
from tests.support import gslib, write

pytestmark = pytest.mark.usefixtures("folder")

Z, Y, X = np.indices((2, 3, 4))
CUBE = X + 10 * Y + 100 * Z
SHEET = np.array([[181, 0.5, -3, 4], [1.25, 6, 7, 8], [9, 10, 11, 1200]])
PLACE = Geometry((600000.5, 6200000.25, -30.0), (25.0, 12.5, 0.1))
TEXT = gslib("4 3 1", ["facies"], [[f"{value:g}"] for value in SHEET.ravel()])
MATRIX = "".join(",".join(f"{value:g}" for value in row) + "\n" for row in SHEET)


def same(path, expected, **options):
    np.testing.assert_array_equal(read_grid(path, **options).values, expected)
    assert read_grid(path, **options).values.shape == expected.shape


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize("extension", ["gslib", "SGEMS", "npy", "tif", "TIFF", "vti"])
@pytest.mark.parametrize(
    "values",
    [
        CUBE,
        CUBE.astype(np.uint8),
        CUBE[0],
        CUBE[:, :1],
        CUBE[:, :, :3],
        CUBE[:1, :1, :1][0],
        np.where(CUBE % 7, CUBE / 7, np.nan),
        CUBE > 11,
    ],
)
def test_grids_survive_and_the_content_tells_the_format(extension, values):
    write_grid(f"a.{extension}", values)
    same(Path(f"a.{extension}").rename("misnamed.csv"), values)


@pytest.mark.parametrize("extension", ["png", "csv", "tsv"])
@pytest.mark.parametrize("factor", [1, 10, 1000])
@pytest.mark.parametrize("width", [1, 2, 4])
@pytest.mark.parametrize("has_gap", [False, True])
def test_flat_formats_keep_a_layer(extension, factor, width, has_gap):
    values = np.where(has_gap & (CUBE[0] == 10), np.nan, factor * CUBE[0])[:, :width]
    write_grid(f"a.{extension}", values)
    same(f"a.{extension}", values)


def test_other_programs_see_the_same_cells():
    for name in ("a.gslib", "a.npy", "a.tif"):
        write_grid(name, CUBE)
    write_grid("a.png", CUBE[0])
    assert Path("a.gslib").read_text().split() == ["4", "3", "2", "1", "value", *map(str, CUBE.ravel())]
    assert np.load("a.npy")[1, 2, 3] == tifffile.imread("a.tif")[1, 2, 3] == 123
    assert Image.open("a.png").getpixel((3, 2)) == 23


@pytest.mark.parametrize(
    "values",
    [CUBE, CUBE.astype(np.uint8)[0], np.where(CUBE, CUBE / 3, np.nan), np.arange(900_000.0).reshape(900, -1)],
)
def test_vtk_reads_our_vti(values):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    name = "φ <a b=\"c\"> & 'd'"
    write_grid("a.vti", values, geometry=PLACE, name=name)
    reader = vtkXMLImageDataReader()
    reader.SetFileName("a.vti")
    reader.Update()
    image = reader.GetOutput()
    assert (image.GetOrigin(), image.GetSpacing()) == PLACE
    assert tuple(points - 1 for points in image.GetDimensions()) == (*values.shape[::-1], 1)[:3]
    np.testing.assert_array_equal(vtk_to_numpy(image.GetCellData().GetArray(name)), values.ravel())


@pytest.mark.parametrize("extension", ["gslib", "vti"])
def test_geometry_and_names_are_kept_as_plain_text(extension):
    write_grid(f"a.{extension}", CUBE, geometry=PLACE, name="two\nlines\x1b <b>")
    assert read_grid(f"a.{extension}")[1:] == (PLACE, "two lines  <b>")


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("a.png", CUBE, "one layer"),
        ("a.png", SHEET, "whole numbers from 0 to 65535"),
        ("a.csv", CUBE, "one layer"),
        ("a.gslib", CUBE + 2**60, "2\\^53"),
        ("a.xyz", CUBE, "which format"),
    ],
)
def test_a_format_that_would_lose_values_is_refused(folder, name, values, message):
    with pytest.raises(MpsError, match=message):
        write_grid(name, values)
    assert not list(folder.iterdir())


COMMON = [
    lambda text: text.replace("\n", "\r\n"),
    lambda text: text.replace("\n", "\r"),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: text.encode("utf-16-le"),
    lambda text: text.encode("utf-32"),
    lambda text: text.rstrip(),
    lambda text: "\n" + text.replace("\n", " \n\n") + "\n \n",
    lambda text: text + "\x1a",
    lambda text: text.replace("181", "1.81e+002").replace("1200", "1.2D+03").replace("7", "7.0"),
    lambda text: text.replace("-3", "\u22123"),
    lambda text: text.replace(",", "\t").replace(" ", "\t"),
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: text.replace(",", " ").replace(".", ","),
    lambda text: gzip.compress(text.encode()),
]


@pytest.mark.parametrize("change", COMMON)
@pytest.mark.parametrize("text", [TEXT, MATRIX])
def test_ordinary_variations(text, change):
    same(write("a.txt", change(text)), SHEET)


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("facies", "porosité").encode("cp1252"),
        TEXT.replace("4 3 1", "4 3"),
        TEXT.replace("4 3 1", "4.0 3.0 1.0 my grid"),
        TEXT.replace("4 3 1", "grid (4x3x1)"),
        TEXT.replace("4 3 1\n1\n", "a title\n1 4 3 1\n"),
        TEXT.replace("facies", ""),
        TEXT.replace("facies", "Real #1"),
        "4 3 1\n1\nv\n" + MATRIX.replace(",", " ").replace("\n", " "),
        "4,3,1\n1,,\nv,,\n" + MATRIX,
        "4,3,1\n1,,\nv,,\n" + "".join(f"{value},,\n" for value in SHEET.ravel()),
        "My model\n" + MATRIX,
        "# rows 3, columns 4\n" + MATRIX,
        MATRIX.replace(",", ", "),
        re.sub(r"[-\d.]+", lambda found: f'"{found[0].replace(".", ",")}"', MATRIX),
        "4\n3\n1\n0\n0\n0\n1\n1\n1\n" + "".join(f"{x};{y};0;{SHEET[y, x]}\n" for x in range(4) for y in range(3)),
    ],
)
def test_dialects(text):
    same(write("a.dat", text), SHEET)


@pytest.mark.parametrize("word", ["nan", "NaN", "-997799", "-9966699", "NA", "-9.97799e+05", "-9999999"])
def test_missing_values(word):
    same(write("a.dat", TEXT.replace("181", word)), np.where(SHEET == 181, np.nan, SHEET))
    same(write("a.csv", MATRIX.replace("181", "")), np.where(SHEET == 181, np.nan, SHEET))
    same(write("a.csv", MATRIX), np.where(SHEET == -3, np.nan, SHEET), missing=-3)


@pytest.mark.parametrize(
    "text",
    [MATRIX.replace("\n", ",\n"), ",0,1,2,3\n" + "".join(f"{i},{row}\n" for i, row in enumerate(MATRIX.split()))],
)
def test_columns_that_are_no_data_are_left_out_with_a_warning(text):
    with pytest.warns(MpsWarning, match="left out"):
        same(write("a.csv", text), SHEET)


def test_geoscene_grids_are_placed_and_may_have_gaps():
    grid = read_grid(write("a.csv", "2\n1\n2\n6200000\n10\n0\n0,1\n5\n2\n6200000,1;10;2;7\n6200000;12;0;3\n"))
    np.testing.assert_array_equal(grid.values, [[[3, np.nan]], [[np.nan, 7]]])
    assert grid.geometry == ((6200000, 10, 0), (0.1, 5, 2))


@pytest.mark.parametrize(
    "content",
    [TEXT.replace("4 3 1", "no size"), TEXT.replace("4 3 1", ""), TEXT[8:], saved(np.save, SHEET.ravel())],
)
def test_the_size_comes_from_an_option(content):
    same(write("a", content), SHEET, size=(4, 3))


@pytest.mark.parametrize("title", ["image of 4 by 3", "TI 4*3", "v2.1 nx 4 ny 3 nz 1", "NX=4, NY=3", "nx,ny,nz: 4 3 1"])
def test_a_title_may_give_the_size_in_words(title):
    same(write("a", TEXT.replace("4 3 1", title)), SHEET)
    same("a", SHEET.reshape(4, 3), size=(3, 4))
    with pytest.raises(MpsError, match="does not state the grid's size"):
        read_grid(write("a", TEXT.replace("4 3 1", title) + "1\n"))


def test_stacked_realizations_are_variables():
    same(write("a", gslib("SNESIM", ["v"], CUBE.reshape(-1, 1))), CUBE[1], size=(4, 3), variable="realization 2")
    with pytest.warns(MpsWarning, match="2 realizations of 4x3"):
        same("a", CUBE[0], size=(4, 3))
    with pytest.raises(MpsError, match=r"needs 15 values, but the file has 24; check `size`$"):
        read_grid("a", size=(5, 3))
    write("a", gslib("4 3 1", ["a", "b"], np.column_stack([CUBE.ravel(), CUBE.ravel() + 1])))
    same("a", CUBE[1] + 1, variable="b, realization 2")


def test_one_array_of_a_mixed_archive():
    np.savez("a.npz", cube=CUBE, stack=np.zeros((2, 2, 2, 2)), sheet=SHEET)
    np.savez("b.npz", cube=CUBE, names=np.array([None, "sand"]), sheet=SHEET)
    for path in ("a.npz", "b.npz"):
        same(path, CUBE, variable="cube")
        same(path, SHEET, variable=3)
        with pytest.raises(MpsError, match="does not name one variable"):
            read_grid(path, variable="rock")
    with pytest.raises(MpsError, match=r"different shapes .*`variable` picks one"):
        read_grid("a.npz")
    np.savez("c.npz", origin=[5, 5], cube=CUBE)
    same("c.npz", CUBE)


def grd3(values, code, highest=0):
    """As MPSlib writes it."""
    numbers = 1.701410009187828e38, *values.shape[::-1], *PLACE.origin, *PLACE.cell_size, 0, highest
    return struct.pack("<4s3id3i8d", b"GRD3", 1, 100, code, *numbers) + values.tobytes()


@pytest.mark.parametrize(
    ("code", "dtype", "blank"),
    [(0, "<f4", 1.70141e38), (0, "<i4", -9999), (1, "<f8", 1.70141e38), (2, "u1", 255), (3, "<u2", 65535)],
)
def test_binary_geoscene_grids(code, dtype, blank):
    content = grd3(np.where(CUBE == 11, blank, CUBE).astype(dtype), code, CUBE.max())
    same(write("a", content), np.where(CUBE == 11, np.nan, CUBE))
    assert read_grid("a").geometry == PLACE
    for length in (50, len(content) - 1):
        with pytest.raises(MpsError, match="grd3"):
            read_grid(write("a", content[:length]))


def test_variables_by_name_or_number():
    path = write("a.dat", gslib("2 1 1", ["R", "Green", "B"], [[1, 2, 3], [4, 5, 6]]))
    for variable in ("green", "2", 2):
        same(path, np.array([[2, 5]]), variable=variable)
    with pytest.warns(MpsWarning, match="several variables.*using the first; `variable`"):
        same(path, np.array([[1, 4]]))
    with pytest.raises(MpsError, match="has 1 'R', 2 'Green', 3 'B'"):
        read_grid(path, variable=0)


def test_binary_arrays():
    same(write("a", saved(np.savez_compressed, grid=CUBE)), CUBE)
    same(write("a", saved(np.savez, first=-CUBE, second=CUBE)), CUBE, variable="second")
    same(write("a", saved(np.save, np.asfortranarray(CUBE.astype(">f4")))), CUBE)
    same(write("a", CUBE.astype(">u2").tobytes()), CUBE, size=(4, 3, 2), dtype=">uint16")
    same(write("a", gzip.compress(CUBE.astype("u1").tobytes())), CUBE, size=(4, 3, 2), dtype="uint8")


def test_pictures():
    grey = CUBE[1].astype(np.uint8)
    for mode in ("L", "RGB", "RGBA", "LA", "P"):
        same(write("a", saved(Image.fromarray(grey).convert(mode).save, "PNG")), grey)
    same(write("a", saved(Image.fromarray(grey > 111).save, "PNG")), grey > 111)
    painted = np.array([[[255, 0, 0], [255, 255, 0], [0, 0, 9]]], np.uint8)
    for format in ("PNG", "TIFF"):
        path = write("a", saved(Image.fromarray(painted).save, format))
        same(path, painted[..., 1], variable="G")
        same(path, np.array([[1, 2, 0]]), variable="colour")
        same(path, np.array([[1, 2, 0]]))


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "tiff_adobe_deflate"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_tiff_stacks_of_other_programs(compression, dtype):
    first, second = map(Image.fromarray, CUBE.astype(dtype))
    first.save("a.tif", save_all=True, append_images=[second], compression=compression)
    same("a.tif", CUBE)
    tifffile.imwrite("b.tif", CUBE.astype(dtype), imagej=True, metadata={"axes": "ZYX"})
    same("b.tif", CUBE)
    for layer in CUBE:
        tifffile.imwrite("c.tif", layer.astype(dtype), append=True)
    same("c.tif", CUBE)


@pytest.mark.parametrize(
    ("text", "comma", "point"),
    [
        ("1,5\n2,25\n", [[1.5], [2.25]], [[1, 5], [2, 25]]),
        ("1,500\t2\n3\t12,250\n", [[1.5, 2], [3, 12.25]], [[1500, 2], [3, 12250]]),
    ],
)
def test_ambiguous_commas_need_the_option(text, comma, point):
    with pytest.raises(MpsError, match="`decimal='comma'` or `decimal='point'`"):
        read_grid(write("a", text))
    same("a", np.array(comma), decimal="comma")
    same("a", np.array(point), decimal="point")


def huge_png():
    header = b"IHDR" + struct.pack(">II5B", 10**6, 10**6, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))


def huge_tiff():
    file = io.BytesIO(saved(tifffile.imwrite, CUBE[0], metadata=None))
    with tifffile.TiffFile(file) as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[tag].overwrite(10**6)
    return file.getvalue()


BAD = {
    "needs 12 values, but the file has 11; it is truncated": TEXT.replace("181\n", ""),
    "needs 12 values, but the file has 13": TEXT + "1\n",
    "needs 1,000,000,000,000,000 values": TEXT.replace("4 3 1", "100000 100000 100000"),
    "line 2: the header promises 999,999,999 variables": TEXT.replace("\n1\n", "\n999999999\n", 1),
    "line 6: 'three' is not a number": TEXT.replace("-3", "three"),
    "line 1: 'l81' is not a number": MATRIX.replace("181", "l81"),
    "line 2: '#DIV/0!' is not a number": MATRIX.replace("1.25", "#DIV/0!"),
    "line 2: 3 values, but line 1 has 4": MATRIX.replace("6,", ""),
    "line 8: '1.25'.*`decimal=": TEXT.replace("0.5", "0,5"),
    "does not state the grid's size; give `size`": TEXT.replace("4 3 1", "title"),
    "holds points": "x,y,v\n1,2,3\n",
    "promises 99999x99999x9 cells": "99999\n99999\n9\n0\n0\n0\n1\n1\n1\n0;0;0;1\n",
    "is a parameter file": "seed # 1\nsize # 3x3\n",
    "is a GeoJSON file": '{\n"type": "FeatureCollection",\n"features": []\n}\n',
    "is an IRAP surface": "-996 2 10.0 10.0\n0.0 10.0 0.0 10.0\n2 0.0 0.0 0.0\n0 0 0 0 0 0 0\n1 2 3 4\n",
    "'130' is not a number": "120 130 140;\n150 160 170;\n",
    "is empty": "\n\n",
    "raw volume needs `size` and `dtype`": bytes(range(24)),
    "truncated gzip": gzip.compress(TEXT.encode())[:-9],
    "promises shape": saved(np.save, CUBE).replace(b"(2, 3, 4), }" + b" " * 12, b"(99999, 99999, 99999), }"),
    "promises 1000000x1000000 cells, more than 33 bytes": huge_png(),
    "promises 1000000x1000000 cells": huge_tiff(),
    "truncated or unsupported PNG": saved(Image.fromarray(CUBE[0].astype("u1")).save, "PNG")[:-25],
    "one to three axes": saved(np.save, np.zeros((2, 2, 2, 2))),
    "complex128": saved(np.save, CUBE * 1j),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_refused_by_name(message):
    with pytest.raises(MpsError, match=f"^bad.dat: .*{message}"):
        read_grid(write("bad.dat", BAD[message]))


def test_nothing_is_unpickled():
    class Marker:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    array = np.array([Marker()])
    for content in (saved(np.save, array), saved(np.savez, array), pickle.dumps(array)):
        with pytest.raises(MpsError):
            read_grid(write("a.npy", content))
    assert not Path("unpickled").exists()


def test_every_public_file_is_read(data):
    shapes = {
        "strebelle.dat": (250, 250),
        "dunes.SGEMS": (114, 114),
        "stonewall.SGEMS": (200, 200),
        "concrete.gslib": (292, 292),
        "turbidite_3d.SGEMS": (116, 59, 78),
    }
    for name, shape in shapes.items():
        same(data / name, np.loadtxt(data / name, skiprows=3).reshape(shape))
    same(data / "rgb.sgems", np.loadtxt(data / "rgb.sgems", skiprows=5)[:, 2].reshape(70, 70), variable="B")
    same(data / "seismic.npz", np.load(data / "seismic.npz")["grid"])


def read_or_refuse(content, **options):
    with contextlib.suppress(MpsError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsWarning)
        dataset = read_any(write("a", content), ReadOptions(**options))
        assert len(dataset.names) == len(dataset.arrays) > 0


PIECES = [
    *'\n\n\n  ,;\t".#-',
    "0",
    "1",
    "2",
    "3",
    "1e999",
    "inf",
    "nan",
    "x",
    "y",
    "é",
    "\r",
    "2 2 1\n1\nv\n",
    "x,y,v\n",
    "1\n" * 9,
]


@settings(max_examples=600)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30),
    st.sampled_from([None, "point", "comma"]),
    st.sampled_from([None, (2, 2)]),
)
def test_any_text_gives_a_result_or_our_error(pieces, decimal, size):
    read_or_refuse("".join(pieces), decimal=decimal, size=size)


@pytest.mark.parametrize("extension", ["gslib", "npy", "npz", "png", "tif", "vti", "csv", "gz", "grd3"])
@given(edits=st.lists(st.tuples(st.integers(0, 600), st.integers(0, 4), st.binary(max_size=4)), min_size=1, max_size=3))
def test_any_damage_gives_a_result_or_our_error(extension, edits):
    if extension == "grd3":
        content = grd3(CUBE.astype("<f4"), 0)
    elif extension in ("npz", "gz"):
        content = saved(np.savez_compressed, CUBE) if extension == "npz" else gzip.compress(TEXT.encode(), mtime=0)
    else:
        write_grid(f"clean.{extension}", CUBE[0])
        content = Path(f"clean.{extension}").read_bytes()
    for position, length, new in edits:
        position %= len(content) + 1
        content = content[:position] + new + content[position + length :]
    read_or_refuse(content)

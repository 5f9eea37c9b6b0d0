"""The table of file formats: how each is recognized, read and written, and what it can hold."""

import re
from collections.abc import Callable, Sequence
from enum import Flag, auto
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

from ..grid import Array
from .dataset import Dataset, ReadOptions
from .source import PathLike

Recognizer = Callable[[bytes, ReadOptions], object]


class Holds(Flag):
    NOTHING = 0
    REALIZATIONS = auto()  # it is offered as a simulator's --format
    FRACTIONS = auto()
    POINTS = auto()
    VARIABLES = auto()  # several of one grid


class Format(NamedTuple):
    name: str
    recognizes: Recognizer | None  # from a file's bytes, never from its name
    read: Callable[[bytes, PathLike, ReadOptions], Dataset] | None
    write: Callable[[BinaryIO, Dataset], None] | None = None
    holds: Holds = Holds.NOTHING  # when it is written
    other_extensions: Sequence[str] = ()
    is_text: bool = False  # its functions get UTF-8, whatever the file's encoding
    check: Callable[[tuple[int, ...], Array], None] | None = None  # refuses a shape or labels before they are made
    write_beside: Callable[[PathLike, Dataset], None] | None = None  # a file that goes with it


class InModule:
    """A function of a module under `formats`, by default in `grids`, which is imported at the first call."""

    def __init__(self, name: str) -> None:
        self.name = name

    def load(self) -> Any:
        module, _, function = self.name.rpartition(".")
        return getattr(import_module(f".{module}" if "." in module else f".grids.{module}", __package__), function)

    def __call__(self, *arguments: Any) -> Any:
        return self.load()(*arguments)


def _starts(*marks: bytes) -> Recognizer:
    return lambda data, _: data.startswith(marks)


def _matches(pattern: bytes) -> Recognizer:
    return lambda data, _: re.match(pattern, data[:4096])


def _is_grdecl(data: bytes, options: ReadOptions) -> object:
    return re.match(rb"\s*(--|[A-Za-z])", data[:4096]) and InModule("flow_models.grdecl.recognizes")(data, options)


def _is_segy(data: bytes, options: ReadOptions) -> object:
    # Its sample format, a small number, spares text files the import.
    return b"\0" in data[3224:3226] and InModule("segy.find_layout")(data)


_GRIDS = Holds.REALIZATIONS | Holds.FRACTIONS
_TABLES = Holds.POINTS | Holds.FRACTIONS

# The first that recognizes a file reads it. All binary formats are tried before any text.
FORMATS = (
    Format(
        "geone",
        _matches(rb"(?i)(\s*+#.*+\n)*?\s*#\s*N[XYZ][ \t]+\d+\s*[\n#]"),
        InModule("foreign.geone.read"),
        is_text=True,
    ),
    Format("vtk text", _matches(rb"(?i)\s*# vtk DataFile"), InModule("foreign.vtk_legacy.read"), is_text=True),
    Format("gslibio", InModule("foreign.gslibio.find_header"), InModule("foreign.gslibio.read"), is_text=True),
    Format(
        "gslib",
        InModule("gslib.recognizes"),
        InModule("gslib.read"),
        InModule("gslib.write"),
        _GRIDS | Holds.POINTS | Holds.VARIABLES,
        ("dat", "sgems", "eas", "txt", "out"),
        is_text=True,
    ),
    Format("npy", _starts(b"\x93NUMPY"), InModule("arrays.read_npy"), InModule("arrays.write_npy"), _GRIDS | _TABLES),
    Format("npz", _starts(b"PK\x03\x04", b"PK\x05\x06"), InModule("arrays.read_npz")),
    Format(
        "tif",
        _starts(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        InModule("tiff.read"),
        InModule("tiff.write"),
        _GRIDS,
        ("tiff",),
    ),
    Format("geotiff", None, None, InModule("maps.geotiff.write"), _GRIDS),
    Format(
        "png",
        _starts(b"\x89PNG\r\n\x1a\n"),
        InModule("images.read_png"),
        InModule("images.write_png"),
        Holds.REALIZATIONS,
        check=InModule("images.check_png"),
    ),
    Format(
        "vti",
        _matches(rb"(\xef\xbb\xbf)?\s*<(\?xml|VTKFile)"),
        InModule("foreign.vtk_image.read"),
        InModule("vti.write"),
        _GRIDS | Holds.VARIABLES,
    ),
    Format("grd3", _starts(b"GRD3\1\0"), InModule("grd3.read")),
    Format("raw", lambda _, options: options.dtype is not None, InModule("arrays.read_raw")),
    Format(
        "nc",
        _starts(b"CDF\1", b"CDF\2"),
        InModule("maps.netcdf.read"),
        InModule("maps.netcdf.write"),
        _GRIDS | Holds.VARIABLES,
    ),
    Format("netcdf", None, None, InModule("maps.netcdf.write"), _GRIDS | Holds.VARIABLES),
    Format("hdf5", _starts(b"\x89HDF\r\n"), InModule("foreign.hdf5.read")),
    Format("matlab", _starts(b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"), InModule("foreign.matlab.read")),
    Format("vtk", _matches(rb"(?i)# vtk DataFile.*\n.*\n\s*BINARY"), InModule("foreign.vtk_legacy.read")),
    Format("sgems", _starts(b"\xb2\x11\x17\x5d"), InModule("foreign.sgems.read")),
    Format("mhd", _matches(rb"(.*\n){0,40}?[ \t]*DimSize[ \t]*="), InModule("foreign.metaimage.read")),
    Format("jpeg", _starts(b"\xff\xd8\xff"), InModule("images.read_jpeg")),
    Format("bmp", _matches(rb"(?s)BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"), InModule("images.read_bmp")),
    Format("segy", _is_segy, InModule("segy.read")),
    Format(
        "grdecl",
        _is_grdecl,
        InModule("flow_models.grdecl.read"),
        InModule("flow_models.grdecl_writer.write"),
        _GRIDS | Holds.VARIABLES,
        is_text=True,
    ),
    Format(
        "modflow",
        lambda data, _: b"\n# MODFLOW array: " in data[-(1 << 16) :],
        InModule("flow_models.modflow.read"),
        InModule("flow_models.modflow.write"),
        _GRIDS,
        is_text=True,
    ),
    Format(
        "asc",
        _matches(rb"(?i)(\s*+#.*+\n)*\s*(ncols|nrows)[ \t;]+\d.*\s+(ncols|nrows|[xy]ll|cellsize)"),
        InModule("maps.esri.read"),
        InModule("maps.esri.write"),
        _GRIDS,
        is_text=True,
        check=InModule("maps.esri.check"),
        write_beside=InModule("maps.sidecars.write_prj"),
    ),
    Format("geoscene", InModule("geoscene.recognizes"), InModule("geoscene.read"), is_text=True),
    Format("csv", lambda *_: True, InModule("delimited.read"), InModule("delimited.write"), _TABLES, is_text=True),
    Format("tsv", None, None, InModule("delimited.write_tabbed"), _TABLES, is_text=True),
)


def writable(holding: Holds = Holds.NOTHING) -> list[str]:
    """The names of the formats that can be written with all of this."""
    return [each.name for each in FORMATS if each.write and holding in each.holds]


def extension_of(format: str) -> str:
    """What the files of this `--format` end in."""
    return {"geotiff": "tif", "netcdf": "nc"}.get(format, format)

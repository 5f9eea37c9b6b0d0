"""VTK image data, for ParaView and PyVista. Values belong to cells, and the origin is the grid's corner."""

import base64
import math
import struct
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array, Geometry, numbers_text, shape_of, size_of
from ..dataset import Dataset, ReadOptions
from ..source import PathLike
from .arrays import grid_dataset, parse_dtype

_CHUNK = 3 << 20  # a multiple of three, so that base64 needs no padding between chunks


def write(file: BinaryIO, dataset: Dataset) -> None:
    extent = " ".join(f"0 {size}" for size in size_of(dataset.arrays[0].shape))
    origin, spacing = (numbers_text(part, " ") for part in dataset.geometry)
    names = [name or "value" for name in dataset.names]
    names = [_escaped(name if names.index(name) == i else f"{name} ({i + 1})") for i, name in enumerate(names)]
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars="{names[0]}">\n'.encode()
    )
    for name, values in zip(names, dataset.arrays, strict=True):
        kind, size = values.dtype.kind.replace("b", "u"), values.itemsize
        size = min(max(size, 4), 8) if kind == "f" else size
        vtk_type = {"u": "UInt", "i": "Int", "f": "Float"}[kind] + str(8 * size)
        raw = np.ascontiguousarray(values, f"<{kind}{size}").reshape(-1).view(np.uint8)
        file.write(f'<DataArray type="{vtk_type}" Name="{name}" format="binary">\n'.encode())
        file.write(base64.b64encode(struct.pack("<Q", len(raw)) + raw[:1].tobytes()))
        for start in range(1, len(raw), _CHUNK):
            file.write(base64.b64encode(raw[start : start + _CHUNK].data))
        file.write(b"\n</DataArray>\n")
    file.write(b"</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n")


def _escaped(text: str) -> str:
    return "".join(f"&#{ord(character)};" if character in "<>&\"'" else character for character in text)


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    """Reads what `write` writes: uncompressed cell data within the XML."""
    unsupported = MpsError("is a .vti file of a kind that mps does not read; export it as .npy or a TIFF stack")
    if b"<!" in data or b"<AppendedData" in data:
        raise unsupported
    try:
        root = ElementTree.fromstring(data)
        image, fields = root.find("ImageData"), root.findall("ImageData/Piece/CellData/DataArray")
        layout = root.get("byte_order"), root.get("header_type"), root.get("compressor")
        if image is None or not fields or layout != ("LittleEndian", "UInt64", None):
            raise unsupported
        extent = [int(word) for word in image.attrib["WholeExtent"].split()]
        if len(extent) != 6 or any(extent[::2]) or any(field.get("format") != "binary" for field in fields):
            raise unsupported
        (x, y, z), (dx, dy, dz) = (map(float, image.attrib[key].split()) for key in ("Origin", "Spacing"))
        arrays = [_values(field, shape_of([max(size, 1) for size in extent[1::2]])) for field in fields]
    except MpsError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise MpsError(f"is a damaged or truncated .vti file ({quoted(str(error))})") from None
    names = [field.get("Name", "value") for field in fields]
    return grid_dataset("vti", names, arrays)._replace(geometry=Geometry((x, y, z), (dx, dy, dz)))


def _values(field: ElementTree.Element, shape: tuple[int, ...]) -> Array:
    dtype, raw = parse_dtype(field.attrib["type"]), base64.b64decode(field.text or "")
    if len(raw) - 8 != math.prod(shape) * dtype.itemsize:
        raise MpsError(f"the extent promises {math.prod(shape):,} cells, but an array has {len(raw) - 8:,} bytes")
    return np.frombuffer(raw, dtype, offset=8).reshape(shape)

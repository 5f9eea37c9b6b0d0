"""VTK's XML image data (.vti) in any of its encodings, and what it shares with the legacy files."""

import base64
import math
import re
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from ...errors import MpsError, note, quoted
from ...grid import Array, shape_of, size_text
from .. import numbers
from ..dataset import Dataset, ReadOptions
from ..facts import facts_in, with_facts
from ..grids.arrays import grid_dataset, parse_dtype
from ..placement import placed, signs_of
from ..source import PathLike, inflated

_BASE64 = re.compile(rb"[A-Za-z0-9+/]+={0,2}")


def components(name: str, values: Array, width: int) -> list[tuple[str, Array]]:
    if not 1 <= width <= len(values) or len(values) % width:
        raise MpsError(f"the {len(values):,} values of {quoted(name)} do not make {width:,} components")
    return [(f"{name} {i + 1}" if width > 1 else name, values[i::width]) for i in range(width)]


def image_dataset(
    format: str,
    variables: Sequence[tuple[str, Array]],
    nodes: Sequence[int],
    origin: Sequence[float],
    spacing: Sequence[float],
    is_cells: bool,
) -> Dataset:
    """Values in the cells between the nodes, or else at the nodes, which are then the centres of our cells."""
    if not variables:
        raise MpsError("is a VTK image with no values")
    if not len(nodes) == len(origin) == len(spacing) == 3 or min(nodes) < 1:
        raise MpsError("is a damaged VTK image: its size, origin and spacing must be three numbers each")
    shape = shape_of([max(count - is_cells, 1) for count in nodes])
    for name, values in variables:
        if len(values) != math.prod(shape):
            raise MpsError(f"the extent promises {size_text(shape)} cells, but {quoted(name)} has {len(values):,}")
    dataset = grid_dataset(format, [name for name, _ in variables], [values.reshape(shape) for _, values in variables])
    steps = [step or float(count == 1) for step, count in zip(spacing, nodes, strict=True)]
    return placed(dataset, origin, steps, not is_cells)._replace(is_oriented=False)


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    markup, appended = data, b""
    if start := re.search(rb"(<AppendedData[^>]*>)\s*_", data):
        markup, appended = data[: start.end(1)] + b"</AppendedData></VTKFile>", data[start.end() :]
    if re.search(rb"<!(?!--)", markup) or b"<VTKFile" not in markup:
        raise MpsError("is XML or HTML, but not a VTK image; export the grid as GeoTIFF, NetCDF or GSLIB")
    try:
        return _read(ElementTree.fromstring(markup), appended, path)
    except MpsError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError) as error:
        raise MpsError(f"is a damaged or truncated .vti file ({quoted(str(error))})") from None


def _read(root: ElementTree.Element, appended: bytes, path: PathLike) -> Dataset:
    if (image := root.find("ImageData")) is None:
        kind = quoted(root.get("type", ""))
        raise MpsError(f"is a VTK file of {kind}, not an image; in ParaView, Resample To Image and save .vti")
    is_cells = image.find("Piece/CellData/DataArray") is not None
    section = "CellData" if is_cells else "PointData"
    whole = np.array(image.attrib["WholeExtent"].split(), np.int64).reshape(3, 2)
    pieces = []
    for piece in image.findall("Piece"):
        extent = np.array(piece.get("Extent", image.attrib["WholeExtent"]).split(), np.int64).reshape(3, 2)
        fields = [each for each in piece.findall(f"{section}/DataArray") if each.get("type") != "String"]
        variables = [
            component
            for each in fields
            for component in components(
                each.get("Name", "value"), _values(each, root, appended), int(each.get("NumberOfComponents", 1))
            )
        ]
        pieces.append((extent, variables))
    extent, variables = pieces[0] if len(pieces) == 1 else (whole, _joined(pieces, whole, is_cells))
    origin, spacing = (np.array(image.get(*key).split(), float) for key in (("Origin", "0 0 0"), ("Spacing", "1 1 1")))
    if not (signs := signs_of(list(map(float, image.get("Direction", "1 0 0 0 1 0 0 0 1").split())), 3)):
        note(f"{path}: is rotated, so it is read cell by cell from the origin 0")
        origin, signs = np.zeros(3), [1.0] * 3
    with np.errstate(all="ignore"):
        steps, nodes = spacing * signs, [high - low + 1 for low, high in extent.tolist()]
        start = origin + extent[:, 0] * steps
    dataset = image_dataset("vti", variables, nodes, start.tolist(), steps.tolist(), is_cells)
    return with_facts(dataset, facts_in(image.get("mps", "")))


def _joined(
    pieces: Sequence[tuple[Array, list[tuple[str, Array]]]], whole: Array, is_cells: bool
) -> list[tuple[str, Array]]:
    def counts(extent: Array) -> list[int]:
        return [max(high - low + 1 - is_cells, 1) for low, high in extent[::-1].tolist()]

    joined = []
    for i, (name, first) in enumerate(pieces[0][1]):
        if sum(len(variables[i][1]) for _, variables in pieces) < math.prod(counts(whole)):
            raise MpsError("is a .vti file whose pieces do not fill its extent")
        values, is_filled = np.zeros(counts(whole), first.dtype), np.zeros(counts(whole), bool)
        for extent, variables in pieces:
            starts = (extent - whole)[::-1, 0].tolist()
            box = tuple(slice(start, start + count) for start, count in zip(starts, counts(extent), strict=True))
            values[box], is_filled[box] = variables[i][1].reshape(counts(extent)), True
        if not is_filled.all():
            raise MpsError("is a .vti file whose pieces do not fill its extent")
        joined.append((name, values.reshape(-1)))
    return joined


def _values(field: ElementTree.Element, root: ElementTree.Element, appended: bytes) -> Array:
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    dtype, text = parse_dtype(order + field.attrib["type"]), "".join([field.text or "", *(x.tail or "" for x in field)])
    if field.get("format") == "ascii":
        return numbers.parse(text.encode(), 0, numbers.Dialect(""))[0]
    raw, is_base64 = text.encode(), True
    if field.get("format") == "appended":
        offset = int(field.attrib["offset"])
        offsets = (int(each.get("offset", 0)) for each in root.iter("DataArray"))
        raw = appended[offset : min((each for each in offsets if each > offset), default=None)]
        is_base64 = root.find("AppendedData[@encoding='base64']") is not None
    if is_base64:  # the header may be encoded apart from the rest
        raw = b"".join(map(base64.b64decode, _BASE64.findall(b"".join(raw.partition(b"<")[0].split()))))
    word = parse_dtype(order + root.get("header_type", "UInt32"))
    count = int(np.frombuffer(raw, word, 1)[0])
    if not (compressor := root.get("compressor")):
        if len(raw) < word.itemsize + count:
            raise MpsError(f"is a truncated .vti file: an array promises {count:,} bytes, and has {len(raw):,}")
        return np.frombuffer(raw, dtype, count // dtype.itemsize, word.itemsize)
    _, usual, last, *sizes = np.frombuffer(raw, word, 3 + count).tolist()
    blocks, position = [], (3 + count) * word.itemsize
    for i, size in enumerate(sizes):
        blocks.append(_unpacked(raw[position : position + size], (i == count - 1 and last) or usual, compressor))
        position += size
    return np.frombuffer(b"".join(blocks), dtype)


def _unpacked(block: bytes, size: int, compressor: str) -> bytes:
    if compressor == "vtkZLibDataCompressor":
        return inflated(block, size)
    import lzma

    from imagecodecs import lz4_decode

    try:
        if compressor == "vtkLZ4DataCompressor" and size <= 256 * len(block):
            return bytes(lz4_decode(block, out=size))
        if compressor == "vtkLZMADataCompressor" and size <= 10_000 * len(block):
            return lzma.LZMADecompressor(memlimit=1 << 28).decompress(block, size)
    except (RuntimeError, lzma.LZMAError) as error:
        raise ValueError(error) from None
    raise ValueError(f"a block of {compressor} cannot be unpacked")

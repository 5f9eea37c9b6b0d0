"""Legacy VTK files of structured points, as text or big-endian binary. Each node or each cell has a value."""

import math
import re
from urllib.parse import unquote

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array
from .. import numbers
from ..dataset import Dataset, ReadOptions
from ..source import PathLike, line_number
from .vtk_image import components, image_dataset

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtktypeint64": "i8", "vtkidtype": "i4"}
_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _TYPES.items()}
_TYPES |= {"float": "f4", "double": "f8", "signed_char": "i1", "vtktypeuint64": "u8"}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9}
_LINE = re.compile(rb"\s*([^\n]{0,1000})\n?")
_NEXT_KEYWORD = re.compile(rb"\n[ \t]*(?!(?i:nan|inf)\b)[A-Za-z_]")


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, data.index(b"\n", data.index(b"\n") + 1)
        self.is_binary = "".join(self.words()).upper() == "BINARY"

    def words(self) -> list[str]:
        """Those of the next line that has any."""
        line = _LINE.match(self.data, self.position)
        assert line is not None
        self.position = line.end()
        return line[1].decode(errors="replace").split()

    def skip(self, pattern: bytes) -> None:
        if found := re.compile(pattern).match(self.data, self.position):
            self.position = found.end()

    def values(self, type: str, count: int) -> Array:
        start, dtype = self.position, np.dtype(">" + _TYPES[type.lower()])
        if self.is_binary:
            self.position = min(start + max(count, 0) * dtype.itemsize, len(self.data))
            values = np.frombuffer(self.data, dtype, (self.position - start) // dtype.itemsize, start)
        else:
            end = _NEXT_KEYWORD.search(self.data, start - 1)
            self.position = end.start() + 1 if end else len(self.data)
            values = numbers.parse(self.data[: self.position], start, numbers.Dialect(""))[0]
        if len(values) != count:
            line = line_number(self.data, start)
            raise MpsError(f"line {line}: the header promises {count:,} values, but {len(values):,} follow")
        self.skip(rb"(?s)\s*METADATA.*?(?:\n\r?\n|\Z)")
        return values


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    try:
        return _read(_Stream(data.lstrip()))
    except MpsError:
        raise
    except (LookupError, ValueError) as error:
        raise MpsError(f"is a damaged, truncated or unsupported VTK file ({quoted(str(error))})") from None


def _read(stream: _Stream) -> Dataset:
    if (kind := stream.words()[1].upper()) != "STRUCTURED_POINTS":
        raise MpsError(f"is a VTK file of {quoted(kind)}, not an image; in ParaView, Resample To Image and save .vti")
    header = {"ORIGIN": ["0"] * 3, "SPACING": ["1"] * 3}
    found: dict[str, list[tuple[str, Array]]] = {"POINT_DATA": [], "CELL_DATA": [], "": []}
    section, count = "", 0
    while words := stream.words():
        keyword = words[0].upper().replace("ASPECT_RATIO", "SPACING")
        if keyword in ("DIMENSIONS", "ORIGIN", "SPACING"):
            header[keyword] = words[1:]
        elif keyword in found:
            section, count = keyword, int(words[1])
        elif keyword in ("SCALARS", *_WIDTHS):
            width = _WIDTHS.get(keyword) or int((*words, "1")[3])
            stream.skip(rb"\s*(?i:LOOKUP_TABLE)[^\n]*\n")
            found[section] += components(unquote(words[1]), stream.values(words[2], count * width), width)
        elif keyword == "COLOR_SCALARS":  # bytes, which text gives as fractions
            values = stream.values("unsigned_char", count * int(words[2]))
            values = values if stream.is_binary else np.round(values * 255)
            found[section] += components(unquote(words[1]), values, int(words[2]))
        elif keyword == "LOOKUP_TABLE":
            stream.values("unsigned_char", 4 * int(words[2]))
        elif keyword == "FIELD":
            for _ in range(int(words[2])):
                name, across, rows, type = stream.words()
                values = stream.values(type, int(across) * int(rows))
                found[section] += components(unquote(name), values, int(across))
        else:
            raise ValueError(f"{words[0]} is no keyword")
    nodes = list(map(int, header["DIMENSIONS"]))
    origin, spacing = (list(map(float, header[key])) for key in ("ORIGIN", "SPACING"))
    is_cells = bool(found["CELL_DATA"])
    variables = found["CELL_DATA" if is_cells else "POINT_DATA"]
    # Some programs count the cells in DIMENSIONS.
    if is_cells and len(variables[0][1]) == math.prod(nodes) > 1:
        nodes = [n + 1 for n in nodes]
    return image_dataset("vtk", variables, nodes, origin, spacing, is_cells)

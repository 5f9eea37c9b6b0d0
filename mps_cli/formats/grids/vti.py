"""Writes VTK image data, for ParaView and PyVista. Values belong to cells, and the origin is the grid's corner."""

import base64
import struct
from typing import BinaryIO

import numpy as np

from ...grid import numbers_text, size_of
from ..dataset import Dataset
from ..facts import facts_text

_CHUNK = 3 << 20  # a multiple of three, so that base64 needs no padding between chunks


def write(file: BinaryIO, dataset: Dataset) -> None:
    extent = " ".join(f"0 {size}" for size in size_of(dataset.arrays[0].shape))
    origin, spacing = (numbers_text(part, " ") for part in dataset.geometry)
    names = [name or "value" for name in dataset.names]
    names = [_escaped(name if names.index(name) == i else f"{name} ({i + 1})") for i, name in enumerate(names)]
    facts = f' mps="{_escaped(text)}"' if (text := facts_text(dataset)) else ""
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}"{facts}>\n'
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

"""MetaImage (.mhd, .mha): lines of "Key = values", and a raw volume that lies beside them or follows them."""

import math
import os
import re

import numpy as np

from ...errors import MpsError, errors_about, note, quoted
from ...grid import shape_of, size_text
from ..dataset import Dataset, ReadOptions
from ..grids.arrays import grid_dataset
from ..numbers import number
from ..placement import placed, signs_of
from ..source import PathLike, as_utf8, inflated, read_bytes

_TYPES = {"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8"}
_TYPES |= {f"U{name}": f"u{code[1]}" for name, code in _TYPES.items()} | {"FLOAT": "f4", "DOUBLE": "f8"}


class _Header:
    def __init__(self, data: bytes) -> None:
        last = re.search(rb"(?m)^[ \t]*ElementDataFile[ \t]*=.*\n?", data[: 1 << 16])
        if last is None:
            raise MpsError("is a MetaImage header that lacks ElementDataFile")
        lines = (line.partition("=") for line in as_utf8(data[: last.end()])[0].decode().splitlines())
        self.entries = {key.strip(): re.sub(r"\s//.*", "", value).strip() for key, _, value in lines}
        self.end = last.end()

    def text(self, *keys: str) -> str:
        return next((self.entries[key] for key in keys if key in self.entries), "")

    def is_true(self, *keys: str) -> bool:
        return self.text(*keys)[:1] in ("T", "t", "1")

    def numbers(self, count: int, default: float | None, *keys: str) -> list[float]:
        words = self.text(*keys).split() or [str(default)] * count
        found = [x for word in words if (x := number(word)) is not None and math.isfinite(x)]
        if len(found) != len(words) or len(found) < count:
            raise MpsError(f"its {keys[0]} must be {count} numbers, not {quoted(self.text(*keys))}")
        return found[:count]


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    header = _Header(data)
    if (axes := len(header.text("DimSize").split())) not in (2, 3):
        raise MpsError(f"its DimSize must be two or three numbers, not {quoted(header.text('DimSize'))}")
    size = [*header.numbers(axes, None, "DimSize"), *header.numbers(1, 1, "ElementNumberOfChannels")]
    if any(n < 1 or n % 1 for n in size):
        raise MpsError("its DimSize and ElementNumberOfChannels must be whole numbers from 1")
    if (code := _TYPES.get(header.text("ElementType").removeprefix("MET_"))) is None:
        raise MpsError(f"its ElementType, {quoted(header.text('ElementType'))}, is not a type of numbers")
    dtype = np.dtype((">" if header.is_true("BinaryDataByteOrderMSB", "ElementByteOrderMSB") else "<") + code)
    shape, channels = shape_of(list(map(int, size[:-1]))), int(size[-1])
    expected = math.prod(shape) * channels * dtype.itemsize
    raw, skipped = _cells(header, data, path), int(header.numbers(1, 0, "HeaderSize")[0])
    raw = raw[-expected:] if skipped == -1 else raw[max(skipped, 0) :]
    if header.is_true("CompressedData") and not header.text("ElementDataFile").endswith(".gz"):
        raw = inflated(raw, expected)
    if len(raw) != expected:
        raise MpsError(f"a {size_text(shape)} volume of {dtype.name} has {expected:,} bytes, but it has {len(raw):,}")
    names = [f"channel {i + 1}" for i in range(channels)] if channels > 1 else ["value"]
    dataset = grid_dataset("mhd", names, list(np.moveaxis(np.frombuffer(raw, dtype).reshape(*shape, channels), -1, 0)))
    start = header.numbers(axes, 0, "Offset", "Origin", "Position")
    steps, signs = header.numbers(axes, 1, "ElementSpacing", "ElementSize"), [1.0] * axes
    if header.text(*(keys := ("TransformMatrix", "Rotation", "Orientation"))):
        if not (stated := signs_of(header.numbers(axes * axes, None, *keys), axes)):
            note(f"{path}: is rotated, so it is read cell by cell from the origin 0")
            return placed(dataset, [0] * axes, steps)
        signs = stated
    return placed(dataset, start, np.multiply(steps, signs).tolist(), is_centre=True)


def _cells(header: _Header, data: bytes, path: PathLike) -> bytes:
    name = header.text("ElementDataFile").replace("\\", "/")
    if name.upper() == "LOCAL":
        return data[header.end :]
    if name.upper().startswith("LIST") or re.search(r"%\d*d", name):
        raise MpsError("is a MetaImage with a file for each slice; save it as one volume, or give a folder of pictures")
    folder = os.path.dirname(path)
    names = (os.path.join(folder, each + ending) for each in (name, os.path.basename(name)) for ending in ("", ".gz"))
    if (beside := next(filter(os.path.isfile, names), None)) is None:
        raise MpsError(f"its values are in {quoted(name)}, which is not beside it")
    with errors_about(beside):
        return read_bytes(beside, unpack=beside.endswith(".gz"))

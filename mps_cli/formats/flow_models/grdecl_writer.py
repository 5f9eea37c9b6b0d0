"""Writes GRDECL: a corner-point grid and its properties. i runs east, j north, and k down from the top.

SPECGRID, COORD and ZCORN are in map coordinates, with depth = -z. Names become keywords of at most eight capitals.
"""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ...errors import MpsError
from ...grid import Array, compact, is_categorical, number_text, size_of, value_counts
from .. import numbers
from ..dataset import Dataset
from ..facts import facts_text
from .grdecl import NO_PROPERTIES


def write(file: BinaryIO, dataset: Dataset) -> None:
    nx, ny, nz = size_of(dataset.arrays[0].shape)
    (x, y, z), (dx, dy, dz) = dataset.geometry
    grids = {
        keyword: values.reshape(nz, ny, nx)[::-1]
        for keyword, values in zip(_keywords(dataset), dataset.arrays, strict=True)
    }
    active = _active(list(grids.values()))
    depths = [number_text(0.0 - (z + dz * layer)) for layer in range(nz, -1, -1)]
    file.write(b"-- i runs east, j north, and k down from the top. Depth is the negative of elevation.\n")
    if facts := facts_text(dataset):
        file.write(f"-- {facts}\n".encode())
    file.write(f"\nSPECGRID\n{nx} {ny} {nz} 1 F /\n\nCOORD\n".encode())
    eastings = [number_text(x + dx * i) for i in range(nx + 1)]
    for north in (number_text(y + dy * j) for j in range(ny + 1)):
        top, bottom = f"{north} {depths[0]}", f"{north} {depths[-1]}"
        file.write("".join(f"{east} {top}\n{east} {bottom}\n" for east in eastings).encode())
    faces = "".join(f"{4 * nx * ny}*{depths[k]} {4 * nx * ny}*{depths[k + 1]}\n" for k in range(nz))
    file.write(f"/\n\nZCORN\n{faces}/\n".encode())
    if "ACTNUM" not in grids and not active.all():
        _write_keyword(file, "ACTNUM", active)
    for keyword, values in grids.items():
        _write_keyword(file, keyword, values if active.all() else np.where(active, values, 0))


def _active(grids: Sequence[Array]) -> Array:
    active = np.asarray(grids[0] == grids[0])
    if any(((values == values) != active).any() for values in grids[1:]):
        raise MpsError("in GRDECL, all properties are missing in the same cells; pick one with `variable`")
    if any(np.isinf(values).any() for values in grids):
        raise MpsError("GRDECL holds no infinite values; write .nc or .npy")
    return active


def _keywords(dataset: Dataset) -> list[str]:
    """The names as distinct keywords, of at most eight capitals and digits."""
    found: list[str] = []
    for name, values in zip(dataset.names, dataset.arrays, strict=True):
        word = re.sub(r"[^A-Z0-9_]", "", name.upper())
        if word in ("", "VALUE"):
            word = "FACIES" if is_categorical(*value_counts(values)) else "VALUE"
        keyword = word = (word if word[0].isalpha() and word[:8] not in NO_PROPERTIES else f"P{word}")[:8]
        count = 1
        while keyword in found:
            keyword = word[: 8 - len(str(count := count + 1))] + str(count)
        found.append(keyword)
    return found


def _write_keyword(file: BinaryIO, keyword: str, values: Array) -> None:
    """Eclipse reads only the first 132 characters of a line."""
    flat = compact(values).reshape(-1)
    width = 30 if flat.dtype == np.uint8 else 5
    file.write(f"\n{keyword}\n".encode())
    whole, rest = np.split(flat, [len(flat) - len(flat) % width])
    for rows in (whole.reshape(-1, width), rest[None]):
        if rows.size:
            numbers.write_rows(file, list(rows.T), " ", "0")
    file.write(b"/\n")

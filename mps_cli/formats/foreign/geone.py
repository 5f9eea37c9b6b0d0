"""geone's text: comments such as "# NX 4" that give the grid, a line of names, and then a row for each cell."""

import re

import numpy as np

from ...errors import MpsError, counted, quoted
from ...grid import number_text
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions
from ..grids.arrays import grid_dataset
from ..placement import placed, reversed_along
from ..source import PathLike

_ENTRY = re.compile(r"\s*#\s*([NSO][XYZ]|SORTING)\s+(\S+)\s*(?:#.*)?", re.IGNORECASE)


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    if (first := next(numbers.data_lines(data, 0), None)) is None:
        raise MpsError("has geone's header, but no values")
    header = {m[1].upper(): m[2] for m in map(_ENTRY.fullmatch, data[: first.start].decode().splitlines()) if m}

    def triple(key: str, default: str) -> list[float]:
        words = [header.get(key + axis, default) for axis in "XYZ"]
        if len(found := [x for word in words if (x := numbers.number(word, "," in word)) is not None]) < 3:
            raise MpsError(f"its {key}X, {key}Y and {key}Z must be numbers, not {quoted(' '.join(words))}")
        return found

    size, is_named = triple("N", "1"), not numbers.is_numeric_line(first.text)
    start = first.end if is_named else first.start
    names = numbers.words(first.text) if is_named else [f"V{i}" for i in range(len(numbers.words(first.text)))]
    values = numbers.parse(data, start, numbers.sniff(data, start, options.decimal, len(names)))[0]
    if any(n < 1 or n % 1 for n in size) or size[0] * size[1] * size[2] * len(names) != len(values):
        raise MpsError(
            f"the header promises {'x'.join(map(number_text, size))} cells of {counted(len(names), 'variable')}, "
            f"but the file has {len(values):,} values"
        )
    sorting = header.get("SORTING", "+X+Y+Z").upper()
    sorting += "+Z" * (len(sorting) == 4 and size[2] == 1)
    if not re.fullmatch(r"([-+][XYZ]){3}", sorting) or len(set(sorting[1::2])) < 3:
        raise MpsError(f"its SORTING is {quoted(header['SORTING'])}, not the axes in some order, as in +X-Y+Z")
    slowest_first = ["XYZ".index(axis) for axis in sorting[::-2]]
    cells = values.reshape(*(int(size[axis]) for axis in slowest_first), len(names))
    cells = cells.transpose(3, *(slowest_first.index(axis) for axis in (2, 1, 0)))
    dataset = grid_dataset("geone", names, list(map(np.asarray, cells)))
    dataset = reversed_along(dataset, [axis for axis in range(3) if f"-{'XYZ'[axis]}" in sorting])
    if min(cell_size := triple("S", "1")) <= 0:
        raise MpsError(f"its cell size, {number_text(min(cell_size))}, is not positive")
    return placed(dataset, triple("O", "0"), cell_size)._replace(no_data=no_data.declared_in(data[: first.start]))

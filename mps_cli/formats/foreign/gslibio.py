"""GslibIO.jl's grids: a line each for the size, the origin and the cell size, the names, and a row for each cell.

Newer files start with a title and the word "grid", and name their variables as GSLIB does. Older ones name them on one
line.
"""

import math
from itertools import islice
from typing import NamedTuple

from ...errors import MpsError, counted
from ...grid import numbers_text, shape_of
from .. import numbers
from ..dataset import Dataset, ReadOptions
from ..grids.arrays import grid_dataset
from ..placement import placed
from ..source import Line, PathLike


class _Header(NamedTuple):
    size: list[float]
    origin: list[float]
    cell_size: list[float]
    last: Line  # it counts the variables, or else names them


def _numbers(line: Line) -> list[float]:
    text = line.text[:400]
    words = text.replace(";", " ").split() if " " in text.strip() and ", " not in text else numbers.words(text)
    found = [numbers.number(word, "," in word) for word in words]
    return [] if None in found else [value for value in found if value is not None]


def find_header(data: bytes, options: ReadOptions) -> _Header | None:
    lines = list(islice(numbers.data_lines(data, 0), 6))
    marks = [i for i, line in enumerate(lines[:2]) if line.text.strip(' \t;,"').lower() == "grid"]
    if len(lines := lines[marks[-1] + 1 if marks else 0 :]) < 4:
        return None
    size, origin, cell_size, count = map(_numbers, lines[:4])
    is_named = not any(map(numbers.is_number, numbers.words(lines[3].text[:4096])))
    if len(size) == len(origin) == len(cell_size) in (2, 3) and (len(count) == 1 if marks else is_named):
        return _Header(size, origin, cell_size, lines[3]) if all(n >= 1 and n.is_integer() for n in size) else None
    return None


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    header = find_header(data, options)
    assert header is not None
    names, start = numbers.words(header.last.text), header.last.end
    if count := _numbers(header.last):
        lines = list(islice(numbers.data_lines(data, start), int(count[0]) if 1 <= count[0] <= len(data) else 0))
        if not lines or len(lines) != count[0] or numbers.is_numeric_line(lines[-1].text):
            raise MpsError(f"line {header.last.number}: this line must count the names below it")
        names, start = [line.text.strip(' \t;,"') for line in lines], lines[-1].end
    values = numbers.parse(data, start, numbers.sniff(data, start, options.decimal, len(names)))[0]
    shape = shape_of(list(map(int, header.size)))
    if math.prod(shape) * len(names) != len(values):
        raise MpsError(
            f"the header promises {numbers_text(header.size, 'x')} cells of {counted(len(names), 'variable')}, "
            f"but the file has {len(values):,} values"
        )
    arrays = [values[i :: len(names)].reshape(shape) for i in range(len(names))]
    return placed(grid_dataset("gslibio", names, arrays), header.origin, header.cell_size)._replace(is_oriented=False)

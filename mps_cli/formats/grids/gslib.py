"""GSLIB, EAS and SGeMS text: a title, the number of variables, a name a line, and then the values.

The title gives "nx ny nz", perhaps with three cell sizes and three origins after it, or has a size among its words,
such as "250x250x1", "250 by 250" or "nx 250 ny 250". Or the second line has the size, the first cell's centre and the
cell size, as GSLIB's programs write it. Stacked realizations are the variables "realization 1", "realization 2" and so
on.
"""

import math
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from ...errors import MpsError, counted, warn
from ...grid import UNIT_GEOMETRY, Array, Geometry, numbers_text, shape_of, size_of, size_text
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions, names_coordinates
from ..facts import MARK, facts_in, facts_text, with_facts
from ..foreign import petrel
from ..placement import placed
from ..source import Line, PathLike, lines_of

_FIELD = 12  # scikit-mps writes columns this wide, with nothing between them
_MOST_REALIZATIONS = 10_000
_BY = r"\s*(?:by|[x×*])\s*"
_WORDED_SIZES = (
    rf"(?<![\d.])(\d{{1,9}}){_BY}(\d{{1,9}})(?:{_BY}(\d{{1,9}}))?(?!\.?\d)",
    r"\bnx\W*(\d{1,9})\W+ny\W*(\d{1,9})(?:\W+nz\W*(\d{1,9}))?",
    r"\bnx\W+ny(?:\W+nz)?\W+(\d{1,9})\W+(\d{1,9})(?:\W+(\d{1,9}))?",
)


class Header(NamedTuple):
    title: str
    counts: list[float]  # the number of variables, and in some dialects the size and the geometry
    line: Line  # the line that has them


def find_header(data: bytes) -> Header | None:
    """The first two lines, if the text is in this format."""
    lines = numbers.first_lines(data, 3)
    for titled in (True, False):
        if len(lines) < 2 + titled or (not titled and lines[0].number == 1):
            continue
        title, line, name = lines[0].text if titled else "", lines[titled], lines[titled + 1].text
        words = numbers.words(line.text[:200])
        counts = [value for value in map(numbers.number, words) if value is not None]
        if not counts or numbers.number(words[0]) is None or not counts[0].is_integer() or "#" in line.text:
            continue
        if len(counts) == 1 and len(_title_numbers(title)) >= 2 + (not title.replace(" ", "").isdigit()):
            return Header(title, counts, line)
        is_named = not any(map(numbers.is_number, numbers.words(name)[:1]))
        if is_named and (len(counts) == 1 or len(counts) == len(words) >= 4):
            return Header(title, counts, line)
    return None


def recognizes(data: bytes, options: ReadOptions) -> bool:
    return find_header(data) is not None


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    header = find_header(data)
    assert header is not None
    title = header.title.partition(MARK + "{")[0]
    dataset = _read(data, header._replace(title=title), options)
    declared = no_data.declared_in(title.encode()) + (petrel.UNDEFINED,) * title.upper().startswith("PETREL:")
    # GSLIB's programs follow the size with the centre of the first cell, and the cell size.
    size, start, steps = header.counts[1:4], header.counts[4:7], header.counts[7:10]
    if dataset.kind == "grid" and len(steps) == 3 and size == list(size_of(dataset.arrays[0].shape)):
        axes = 2 if size[2] == 1 and steps[2] <= 0 else 3
        if min(steps[:axes]) > 0 and not dataset.geometry.is_placed:
            dataset = placed(dataset, start[:axes], steps[:axes], is_centre=True)
    return with_facts(dataset._replace(no_data=declared), facts_in(header.title))


def _read(data: bytes, header: Header, options: ReadOptions) -> Dataset:
    size, geometry, is_guess = _stated_size(header)
    names, start = _names(data, header, allow_numbers=size is not None)
    values, widths = _values(data, start, len(names), options)

    def line_of(row: int) -> int:
        return numbers.line_of_row(data, start, int(np.searchsorted(np.cumsum(widths), row * len(names), "right")))

    def fits(size: tuple[int, ...] | None) -> bool:
        return size is not None and math.prod(size) * len(names) == len(values)

    is_indexed = petrel.is_indexed(Dataset("gslib", "table", names, []))
    given = None if options.size is None or is_indexed else size_of(shape_of(options.size))
    if fits(given) and fits(size) and given != size:
        warn(
            f"the title says {numbers_text(size or (), 'x')}, but {options.argument('size')} says "
            "otherwise and is followed"
        )
    if fits(given) or (size is None and not names_coordinates(names)):
        size = given or next(filter(fits, _worded_sizes(header.title)), None)
    elif is_guess and given and not fits(size):
        size = given
    may_be_points = len(names) >= 3 and (is_guess or names_coordinates(names) or options.kind in ("points", "data"))
    if size is not None:
        expected = math.prod(size) * len(names)
        count, rest = divmod(len(values), expected)
        is_stack = 1 < count <= _MOST_REALIZATIONS and not rest and not may_be_points
        if options.kind != "points" and (fits(size) or is_stack):
            grids = values.reshape(count, *shape_of(size), len(names))
            arrays = [np.ascontiguousarray(grid[..., i]) for grid in grids for i in range(len(names))]
            if not is_stack:
                return Dataset("gslib", "grid", names, arrays, geometry, line_of=line_of)
            stems = [f"{name}, " for name in names] if len(names) > 1 else [""]
            names = [f"{stem}realization {i + 1}" for i in range(count) for stem in stems]
            remedy = f"; if it is not {count:,} realizations of {size_text(shape_of(size))}, the size is wrong"
            return Dataset("gslib", "grid", names, arrays, geometry, remedy=remedy)
        if not may_be_points:
            source = options.argument("size") if size == given else "the size in its title"
            raise MpsError(
                f"a {size_text(shape_of(size))} grid of {counted(len(names), 'variable')} needs {expected:,} values, "
                f"but the file has {len(values):,}; "
                + ("it is truncated, or the size is wrong" if len(values) < expected else f"check {source}")
            )
    if len(values) % len(names) or ((widths % len(names)).any() and (widths != 1).any()):
        row = int(np.argmax(widths % len(names) != 0))
        raise MpsError(
            f"line {numbers.line_of_row(data, start, row)}: {counted(int(widths[row]), 'value')}, but the header "
            f"names {len(names)} columns; write nan for a missing value"
        )
    return Dataset("gslib", "table", names, list(values.reshape(-1, len(names)).T), line_of=line_of)


def _title_numbers(title: str) -> list[float]:
    """The numbers with which a title starts."""
    title = title[:400]
    decimal_comma = bool(re.search(r"\d[\s;]+[-\d]", title)) and "," in title and ", " not in title
    found = []
    for word in re.findall(r'[^\s;"]+' if decimal_comma else r'[^\s;,"]+', title):
        if (value := numbers.number(word, decimal_comma)) is None:
            break
        found.append(value)
    return found


def _stated_size(header: Header) -> tuple[tuple[int, ...] | None, Geometry, bool]:
    """The size and geometry in the header, and whether the size was only picked out of prose."""
    found, is_guess = _title_numbers(header.title), False
    if len(found) < 2 and len(header.counts) >= 4:
        found = header.counts[1:4]
    if len(found) < 2 and (prose := re.search(r"\b(\d{1,9}) ?[x×] ?(\d{1,9})(?: ?[x×] ?(\d{1,9}))?\b", header.title)):
        found, is_guess = [float(size) for size in prose.groups("1")], True
    if len(found) < 2 or not all(size >= 1 and size.is_integer() for size in found[:3]):
        return None, UNIT_GEOMETRY, False
    geometry = UNIT_GEOMETRY
    if len(found) >= 9:
        dx, dy, dz, x, y, z = found[3:9]
        if min(dx, dy, dz) > 0 and all(map(math.isfinite, found[3:9])):
            geometry = Geometry((x, y, z), (dx, dy, dz))
        else:
            warn(f"the cell size in a title ({numbers_text(found[3:6])}) is not positive; using unit cells at 0")
    return (*map(int, found[:3]), 1)[:3], geometry, is_guess


def _worded_sizes(title: str) -> Iterator[tuple[int, ...]]:
    """What may be a size in a title, such as "4 by 3" or "nx 4 ny 3 nz 1". It counts only if the values fit it."""
    for pattern in _WORDED_SIZES:
        for found in re.finditer(pattern, title[:400], re.IGNORECASE):
            if all(size := tuple(map(int, found.groups("1")))):
                yield size


def _names(data: bytes, header: Header, allow_numbers: bool) -> tuple[list[str], int]:
    """The variables' names, and where the values start."""
    count = int(header.counts[0])
    names: list[str] = []
    lines: Iterator[Line] = lines_of(data, header.line.end)
    start, blanks = header.line.end, 0
    while len(names) < count and (line := next(lines, None)):
        if numbers.is_blank(line.text):
            blanks += 1
            continue
        if numbers.is_numeric_line(line.text):
            if blanks >= count - len(names):  # the names were left empty
                names += ["value"] * (count - len(names))
                break
            if not allow_numbers or len(numbers.words(line.text)) > 1 or count > 1000:
                break
        names.append(petrel.without_unit(line.text.strip().rstrip(",;\t ").strip('"')))
        start, blanks = line.end, 0
    if len(names) != count or count < 1:
        raise MpsError(
            f"line {header.line.number}: the header promises {count:,} variables, but {len(names):,} names follow; "
            "this line must count the names below it"
        )
    return names, start


def _values(data: bytes, start: int, width: int, options: ReadOptions) -> tuple[Array, Array]:
    if width > 1 and (spaced := _spaced_out(data, start, width)):
        data = spaced
    dialect = numbers.sniff(data, start, options.decimal, width)
    if dialect.delimiter:  # spreadsheets quote values, and pad rows to the widest line of the header
        body = re.sub(rb"(?m)[;,]+(?=\r?$)", b"", data[start:])
        if b'"' in body:
            body = re.sub(rb'"([^"\n]*)"', lambda field: field[1].replace(b",", b"."), body)
            dialect = dialect._replace(decimal_comma=False)
        data = data[:start] + body
    return numbers.parse(data, start, dialect)


def _spaced_out(data: bytes, start: int, width: int) -> bytes | None:
    """The text with a space between fixed columns, if it has such columns and some of them touch."""
    first = next(numbers.data_lines(data, start), None)
    if first is None or len(first.text) != _FIELD * width:
        return None
    rows = [row for row in data[start:].splitlines() if row.strip()]
    if any(len(row) != _FIELD * width for row in rows) or all(len(row.split()) == width for row in rows):
        return None
    spaced = re.sub(rb"[^\r\n]{%d}" % _FIELD, rb"\g<0> ", data[start:])
    is_aligned = all(len(row.split()) in (0, width) for row in spaced.splitlines())
    return data[:start] + spaced if is_aligned and not re.search(rb"[,;]", spaced) else None


def write(file: BinaryIO, dataset: Dataset) -> None:
    title = "points"
    if dataset.kind != "table":
        title = numbers_text(size_of(dataset.arrays[0].shape), " ")
        if dataset.geometry != UNIT_GEOMETRY:
            title += " " + numbers_text(dataset.geometry.cell_size + dataset.geometry.origin, " ")
            title = f"{title} {facts_text(dataset)}".rstrip()
    # A name that is empty or reads as a number would be taken for data.
    names = [f"v{name}" if numbers.is_blank(name) or numbers.is_numeric_line(name) else name for name in dataset.names]
    file.write("\n".join([title, str(len(names)), *names, ""]).encode())
    numbers.write_rows(file, dataset.arrays, " ", str(no_data.MPSLIB))

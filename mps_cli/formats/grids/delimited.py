"""CSV, TSV and space-separated text: tables under a header, and bare matrices. Also the text files of wells."""

import csv
import io
import math
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from ... import memory
from ...errors import MpsError, counted, warn
from ...grid import Array
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions, names_coordinates
from ..numbers import Dialect
from ..source import Line, PathLike, line_number, lines_of
from ..wells import las, petrel
from ..wells.headers import heading, names_wells, unit_of
from .sheet import Sheet, is_axis, is_numbering

_PREAMBLE = 100  # lines searched for a header
_TALLEST_HEADER = 12  # lines, where its cells have line breaks


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    if las.recognizes(data):
        return las.read(data, path)
    if header := petrel.find_header(data):
        table = read_table(petrel.without_spaced_angles(data, header.start), header.start, header.names, Dialect(""))
        return table._replace(format="petrel", no_data=(petrel.NO_DATA,), units=header.units, well=header.well)
    lines = _unwrapped(data, numbers.first_lines(data, _PREAMBLE))
    if not lines:
        raise MpsError("is empty")
    if len(joined := numbers.without_spaced_thousands(data, _sure_delimiter(lines))) < len(data):
        data, lines = joined, _unwrapped(joined, numbers.first_lines(joined, _PREAMBLE))
    start = next((line.start for line in lines if _is_data(line.text)), 0)
    return _read(data, lines, path, options)._replace(no_data=no_data.declared_in(data[:start]))


def _sure_delimiter(lines: list[Line]) -> str:
    """One that leaves no doubt that a space is inside a field. Tabs need a header that counts the fields."""
    last = lines[-1].text[:4096]
    if len(_names(last, ";")) > 1:  # MATLAB only ends its rows with one
        return ";"
    headers = [names for line in lines if names_coordinates(names := _names(line.text[:4096], "\t"))]
    return "\t" if headers and len(headers[0]) == len(_names(last, "\t")) else ""


def _unwrapped(data: bytes, lines: list[Line]) -> list[Line]:
    """The lines, with those joined that a quoted cell of the header spans."""
    joined: list[Line] = []
    while lines and not _is_data(lines[0].text):
        whole, text = lines[0], ""
        for line in islice(lines_of(data, whole.start), _TALLEST_HEADER):
            text = f"{text} {line.text}" if text else line.text
            if not re.search(r'(^|[,;\t]) *"[^"]*$', re.sub(r'"[^"]*"', "q", text)):
                whole = whole._replace(end=line.end, text=text)
                break
        joined.append(whole)
        lines = [line for line in lines if line.start >= whole.end]
    return joined + lines


def _read(data: bytes, lines: list[Line], path: PathLike, options: ReadOptions) -> Dataset:
    if table := _headed(data, lines, options, names_coordinates) or _headed(data, lines, options, names_wells):
        return table
    first = next((i for i, line in enumerate(lines) if _is_data(line.text)), None)
    if first is None:
        raise MpsError("has no rows of numbers, and is in no known format; save a table as CSV, or a map as GeoTIFF")
    start, above = lines[first].start, lines[first - 1].text if first else ""
    width = len(numbers.words(above)) if 1 <= len(numbers.words(above)) <= 2 else None
    dialect = numbers.sniff(data, start, options.decimal, width, tabs=True)
    names = _names(above, dialect.delimiter)
    if names and not above.startswith("#") and len(names) == len(_names(lines[first].text, dialect.delimiter)):
        return read_table(data, start, names, dialect)
    if first and not above.lstrip().startswith("#") and len(numbers.words(above)) > 1 and _has_numbers(above):
        warn(f"line {lines[first - 1].number} of a matrix is taken as a title, not as data: {above[:60]!r}")
    return _matrix(_without_corner(data, lines[first], dialect), start, dialect, path)


def _headed(
    data: bytes, lines: list[Line], options: ReadOptions, is_header: Callable[[list[str]], bool]
) -> Dataset | None:
    """The table under a header whose names are of the kind that `is_header` tells, if there is one."""
    for line in lines:
        for delimiter in (";", "\t", ",", ""):
            names = _names(line.text, delimiter)
            if len(names) >= 3 and is_header(names) and (start := _rows_under(data, line, delimiter, is_header)):
                if is_header is names_wells and not _has_width(data, start, delimiter, len(names)):
                    continue
                if delimiter == "\t" and numbers.sniff(data, start, "point", None, tabs=True).delimiter == "":
                    delimiter = ""
                dialect = numbers.with_decimal_mark(delimiter, data, start, options.decimal)
                units = _fields(data[line.end : start].decode(errors="replace").strip("\r\n"), delimiter)
                units = [""] * (len(names) - len(units)) * (not delimiter) + units
                stated = {i: unit for i, unit in enumerate(units) if unit_of(unit)}
                return read_table(data, start, names, dialect)._replace(units=stated)
        if numbers.is_numeric_line(line.text) and len(numbers.words(line.text)) > 2:
            break
    return None


def _has_width(data: bytes, start: int, delimiter: str, width: int) -> bool:
    """Whether the first row may belong to a header of so many names, which a title in prose has only by chance."""
    first = next(numbers.data_lines(data, start), None)
    return (
        first is None or len(_fields(first.text, delimiter)) == width or (bool(delimiter) and delimiter in first.text)
    )


def _has_numbers(text: str) -> bool:
    return any(map(numbers.is_number, numbers.words(text)))


def _is_data(text: str) -> bool:
    """Whether at least half of a line is numbers. A row with a typing error must not pass for a title."""
    found = numbers.words(text[:4096])
    has_delimiter = len(found) != 2 or re.search("[,;\t]", text) or numbers.is_number(found[0])
    return not numbers.is_comment(text) and bool(has_delimiter) and 2 * sum(map(numbers.is_number, found)) >= len(found)


def _fields(text: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+', text)]
    try:
        return [field.strip() for field in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [text]


def _names(text: str, delimiter: str) -> list[str]:
    """A header's fields. An apostrophe is how spreadsheets, and `write`, keep a name from being a formula."""
    text = text.lstrip("#% ")
    names = _fields(text if delimiter else re.sub(r"\s+(?=[(\[])", "", text), delimiter)
    while names and not names[-1]:
        names.pop()
    return [re.sub(r"^'(?=[-=+@])", "", name) for name in names]


def _rows_under(data: bytes, header: Line, delimiter: str, is_header: Callable[[list[str]], bool]) -> int | None:
    """Where the rows under a header start, after a row of units if any. None if it is only a title."""
    lines = list(islice(numbers.data_lines(data, header.end), 3))
    rows = [_fields(line.text, delimiter) for line in lines]
    if not rows:
        return header.end
    fewest = 2 if is_header is names_coordinates else 1
    if any(map(is_header, rows)) or all(sum(map(_has_numbers, row)) < fewest for row in rows):
        return None
    is_units = len(rows[0]) > 1 and not any(character.isdigit() for character in lines[0].text)
    return lines[0].end if is_units else header.end


def read_table(data: bytes, start: int, names: list[str], dialect: Dialect) -> Dataset:
    wells = [i for i, name in enumerate(names) if heading(name).role in ("well", "label")]
    try:
        values, widths = numbers.parse(data, start, dialect)
    except MpsError:
        pass
    else:
        # As numbers, the wells 12.1 and 12.10 would be one.
        if (widths == len(names)).all() and not any((values[i :: len(names)] % 1 > 0).any() for i in wells):
            line_of = partial(numbers.line_of_row, data, start)
            return Dataset("csv", "table", names, list(values.reshape(-1, len(names)).T), line_of=line_of)
    rows, lines = _text_rows(data, start, dialect)
    for row, line in zip(rows, lines, strict=True):
        if len(row) < len(names) or any(row[len(names) :]):
            raise MpsError(f"line {line}: {counted(len(row), 'field')}, but the header names {len(names)} columns")
    table, faults = _convert(rows, lines, len(names), dialect)
    texts = {
        column: [row[column] for row in rows]
        for column in {*faults, *(i for i in wells if (table[:, i] % 1 > 0).any())}
    }
    return Dataset("csv", "table", names, list(table.T), faults=faults, line_of=lines.__getitem__, texts=texts)


def _text_rows(data: bytes, start: int, dialect: Dialect) -> tuple[list[list[str]], list[int]]:
    """The slow route, for quotes and text: each row's fields, and its line number."""
    memory.require(30 * (len(data) - start), "reading it")
    if not dialect.delimiter:
        found = [(_fields(line.text, ""), line.number) for line in numbers.data_lines(data, start)]
    else:
        before = line_number(data, start) - 1
        text = io.StringIO(data[start:].decode(errors="replace"), newline="")
        reader = csv.reader(text, delimiter=dialect.delimiter, skipinitialspace=True)
        try:
            found = [([field.strip() for field in row], before + reader.line_num) for row in reader]
        except csv.Error as error:
            raise MpsError(f"line {before + reader.line_num}: {error}; check the quotes") from None
        # A field such as "#12" may name a well, so only a line with no number is a comment.
        found = [
            (r, n) for r, n in found if any(r) and not (numbers.is_comment(r[0]) and not any(map(numbers.is_number, r)))
        ]
    return [row for row, _ in found], [line for _, line in found]


def _convert(rows: list[list[str]], lines: list[int], width: int, dialect: Dialect) -> tuple[Array, dict[int, str]]:
    table, faults = np.full((len(rows), width), np.nan), {}
    for i, row in enumerate(rows):
        for column, field in enumerate(row[:width]):
            plain = numbers.ungrouped(field.encode(), dialect).decode() if dialect.grouped else field
            value = numbers.number(plain, dialect.decimal_comma) if field else math.nan
            if value is not None:
                table[i, column] = value
            elif column not in faults:
                faults[column] = numbers.not_a_number(field, lines[i], dialect)
    return table, faults


def _without_corner(data: bytes, line: Line, dialect: Dialect) -> bytes:
    """The text without the word that a pivot table has in front of its columns' coordinates."""
    corner, *fields = _fields(line.text[:4096], dialect.delimiter)[:8] or [""]
    if not dialect.delimiter or re.search(r"\d", corner) or not corner or numbers.is_number(corner) or len(fields) < 3:
        return data
    if not is_axis(np.array([numbers.number(field, dialect.decimal_comma) for field in fields], float)):
        return data
    return data[: line.start] + data[data.index(dialect.delimiter.encode(), line.start) :]


def _matrix(data: bytes, start: int, dialect: Dialect, path: PathLike) -> Dataset:
    if data.find(b'"', start) >= 0:
        rows, lines = _text_rows(data, start, dialect)
        widths = np.array([len(row) for row in rows], int)
        values, faults = _convert(rows, lines, int(widths[0]) if rows else 0, dialect)
        if faults:
            raise MpsError(next(iter(faults.values())))
    else:
        values, widths = numbers.parse(data, start, dialect)
    line_of = partial(numbers.line_of_row, data, start)
    if not values.size:
        raise MpsError("has no rows of numbers")
    if (widths != widths[0]).any():
        row = int(np.argmax(widths != widths[0]))
        raise MpsError(
            f"line {line_of(row)}: {counted(int(widths[row]), 'value')}, but line {line_of(0)} has {widths[0]}; "
            "every row must be equally long"
        )
    matrix = values.reshape(len(widths), -1)
    first, is_labelled = next(numbers.data_lines(data, start), Line(0, 0, 0, "")), False
    fields = _fields(first.text, dialect.delimiter)
    if len(fields) == matrix.shape[1] > 1:
        if not fields[-1] and np.isnan(matrix[:, -1]).all():
            warn("every row of a matrix ends with a delimiter; the empty last column is left out")
            matrix = matrix[:, :-1]
        if not fields[0] and dialect.delimiter == "\t" and np.isnan(matrix[:, 0]).all():  # indented
            matrix = matrix[:, 1:]
        elif not fields[0] and is_numbering(matrix[0, 1:]) and is_numbering(matrix[1:, 0]):
            warn("the first row and column of a matrix only number the others, and are left out")
            matrix, is_labelled = matrix[1:, 1:], True
    if not matrix.size:
        raise MpsError("has no rows of numbers")
    matrix = np.ascontiguousarray(matrix)
    cells = None if is_labelled else Sheet(path, data, start, dialect.delimiter, matrix).cells
    return Dataset("csv", "matrix", ["value"], [matrix], line_of=line_of, cells=cells)


def write_tabbed(file: BinaryIO, dataset: Dataset) -> None:
    write(file, dataset, "\t")


def write(file: BinaryIO, dataset: Dataset, delimiter: str = ",") -> None:
    """Points under a header, or a 2D grid as a bare matrix."""
    columns = dataset.arrays
    if dataset.kind == "table":
        header = io.StringIO()
        names = [f"'{name}" if name.lstrip()[:1] in tuple("-=+@") else name for name in dataset.names]
        csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(names)
        file.write(header.getvalue().encode())
    elif columns[0].ndim > 2:
        raise MpsError("a text matrix holds one layer; write .gslib, .npy, .tif or .vti")
    else:
        columns = list(columns[0].T)
        if len(columns) == 2 and delimiter == ",":  # "1,5" would read as one number too
            delimiter = ";"
    numbers.write_rows(file, columns, delimiter, "nan")

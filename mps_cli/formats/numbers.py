"""Rows of numbers in text: which delimiter and decimal mark they use, and their values."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from .. import memory
from .._kernels.formats import digits
from ..errors import MpsError, quoted, warn
from ..grid import Array
from .source import Line, line_number, lines_of

_CHUNK = 1 << 18  # bytes or values handled at a time, so that they stay in the cache
_COMMA_NUMBER = re.compile(r"[-+]?\d*(,\d+)?([eEdD][-+]?\d+)?|[a-zA-Z]+")
# A comma that cannot be a thousands separator.
_CLEARLY_DECIMAL = re.compile(rb",(?:(?<=\d{4},)|(?<=\D0,)|(?<=^0,)|(?<=\D,)|(?!\d{3}(?![\deEdD])))\d")
# A whole field such as "562 130,5", as spreadsheets write it in much of Europe.
_SPACED = rb"(?m)(?:^|(?<=[%s]))[ \"]*[-+]?[1-9]\d{0,2}(?: \d{3})++(?:[.,]\d+)?[ \"]*(?=[%s]|\r?$)"


class Dialect(NamedTuple):
    delimiter: str  # empty for white space
    decimal_comma: bool = False
    grouped: bool = False  # whether the other mark separates thousands


def number(text: str, decimal_comma: bool = False) -> float | None:
    return digits.parse_number(text.strip().encode(errors="replace"), decimal_comma)


def is_number(text: str) -> bool:
    return number(text) is not None or number(text, True) is not None


def words(text: str) -> list[str]:
    """A line split at any likely delimiter, for telling numbers from names."""
    return [word for word in re.split(r'[\s;,"]+', text) if word]


def is_blank(text: str) -> bool:
    return not text.strip(' \t\r\v\f;,"')


def is_comment(text: str) -> bool:
    """A spreadsheet's errors, such as #N/A and #DIV/0!, are values that went wrong."""
    return bool(re.match(r"\s*#(?!(?i:n/a)|[^\s,;]*[!?]([\s,;]|$))", text))


def is_numeric_line(text: str) -> bool:
    found = words(text[:4096])
    return bool(found) and all(map(is_number, found[:-1] if len(text) > 4096 else found))


def first_lines(data: bytes, count: int) -> list[Line]:
    """Those that are not empty."""
    return list(islice((line for line in lines_of(data) if not is_blank(line.text)), count))


def data_lines(data: bytes, start: int) -> Iterator[Line]:
    """The lines that are neither empty nor comments."""
    for line in lines_of(data, start):
        if not is_blank(line.text) and not is_comment(line.text):
            yield line


def sniff(data: bytes, start: int, decimal: str | None, width: int | None, tabs: bool = False) -> Dialect:
    """The dialect of rows that may be known to have `width` values. With `tabs`, a tab can mark a gap."""
    sample = [re.sub(r'"[^"]*"', "q", line.text[:4096]) for line in islice(data_lines(data, start), 20)]
    has_comma = data.find(b",", start) >= 0
    if tabs and not _is_tab_separated(sample) and _is_tab_separated(joined := [_unspaced(row) for row in sample]):
        number, row = next((i, row) for i, row in enumerate(sample) if row != joined[i])
        field = next(each for each in row.split("\t") if each not in joined[number].split("\t"))
        warn(f"{quoted(field)} between tabs is read as separate numbers; if its space groups thousands, remove it")
    if any(";" in text for text in sample[:1]):
        delimiter = ";"
    elif tabs and _is_tab_separated(sample):
        delimiter = "\t"
    else:
        delimiter = "," if has_comma and _comma_separates(sample, decimal, width) else ""
    return with_decimal_mark(delimiter, data, start, decimal)


def with_decimal_mark(delimiter: str, data: bytes, start: int, decimal: str | None) -> Dialect:
    if decimal:
        return Dialect(delimiter, decimal == "comma", grouped=True)
    if data.find(b",", start) < 0:
        return Dialect(delimiter)
    # Where commas separate fields, a decimal comma stands in quotes.
    pattern = rb'"([-+]?\d+,\d+)(?:[eE][-+]?\d+)?"' if delimiter == "," else rb'(?<![^\s;"])([-+]?\d*,\d+)'
    found = re.compile(pattern).search(data, start)
    if not found:
        return Dialect(delimiter)
    numbers = b" ".join([b"", *re.compile(pattern).findall(data, start)]) if delimiter == "," else data[start:]
    if delimiter != ";" and not _CLEARLY_DECIMAL.search(numbers):
        raise MpsError(
            f"line {line_number(data, found.start())}: the comma in {quoted(found[1].decode())} could be a decimal "
            "mark or a thousands separator; give `decimal='comma'` or `decimal='point'`"
        )
    return Dialect(delimiter, decimal_comma=True)


def _unspaced(row: str) -> str:
    return without_spaced_thousands(row.encode(), "\t").decode()


def without_spaced_thousands(text: bytes, delimiter: str) -> bytes:
    """The text without spaces between thousands, in fields that this delimiter separates."""
    if not delimiter or not re.search(rb" (?<=\d )\d{3}", text):
        return text
    return re.sub(_SPACED % (delimiter.encode(), delimiter.encode()), lambda found: found[0].replace(b" ", b""), text)


def _is_tab_separated(sample: list[str]) -> bool:
    counts = {text.count("\t") for text in sample if len(text) < 4096} or {text.count("\t") > 0 for text in sample}
    fields = (field.split() for text in sample for field in text.split("\t"))
    return len(counts) == 1 and 0 not in counts and not any(len(f) > 1 and all(map(is_number, f)) for f in fields)


def _comma_separates(sample: list[str], decimal: str | None, width: int | None) -> bool:
    with_commas = [text.split() for text in sample if "," in text]
    if not with_commas:
        return False
    if decimal == "point":
        return not all(len(row) > 1 and not any("," in (w[0], w[-1]) for w in row) for row in with_commas)
    if decimal == "comma":
        return any("q" in text for text in sample)
    if not all(_COMMA_NUMBER.fullmatch(word) for row in with_commas for word in row[:50]):
        return True
    if len(with_commas) < len(sample) or any(len(row) > 1 for row in with_commas):
        return False
    if width is None:
        raise MpsError(
            f"a row such as {quoted(with_commas[0][0])} could be one number with a decimal comma, or two numbers; "
            "give `decimal='comma'` or `decimal='point'`"
        )
    return width > 1


def ungrouped(text: bytes, dialect: Dialect) -> bytes:
    """The text without thousands separators."""
    mark = b"." if dialect.decimal_comma else b","
    if not dialect.grouped or mark not in text:
        return text
    grouping = rb"(?<![\d.,])[1-9]\d{0,2}(?:%s\d{3})+(?!\d)" % re.escape(mark)
    return re.sub(grouping, lambda found: found[0].replace(mark, b""), text)


def not_a_number(token: str, line: int, dialect: Dialect) -> str:
    message = f"line {line}: {quoted(token)} is not a number"
    if re.fullmatch(r"[-+]?[\d.,]+", token) and ("," in token or dialect.decimal_comma):
        return f"{message} as the others are; give `decimal='comma'` or `decimal='point'` to say which mark is decimal"
    return f"{message}; correct it, or write nan for a missing value"


def parse(data: bytes, start: int, dialect: Dialect) -> tuple[Array, Array]:
    """All values from `start` on, and how many each line has. The file's size bounds what is allocated."""
    if dialect.grouped and dialect.delimiter != ",":
        data = data[:start] + ungrouped(data[start:], dialect)
    boundary = re.compile(rb"\n")
    values, widths, count = np.empty(0), [np.zeros(0, np.int32)], 0
    first = start
    while start < len(data):
        found = boundary.search(data, start + _CHUNK)
        stop = found.start() if found else len(data)
        memory.require(6 * (stop - start), "reading it")
        part, lines, bad = digits.parse_rows(data, start, stop, dialect.delimiter.encode(), dialect.decimal_comma)
        if bad >= 0:
            token = re.split(rb"[\s%s]" % dialect.delimiter.encode(), data[bad : bad + 80])[0]
            raise MpsError(not_a_number(token.decode(errors="replace"), line_number(data, bad), dialect))
        if count + len(part) > len(values):
            # Room for the rest of the file at the density seen so far.
            room = int((count + len(part)) * (len(data) - first) / (stop - first) * (1.1 if found else 1)) + 1
            memory.require(8 * room, "reading it")
            values, before = np.empty(room), values
            values[:count] = before[:count]
        values[count : count + len(part)] = part
        count += len(part)
        widths.append(lines.copy())
        start = stop
    return values[:count], np.concatenate(widths)


def line_of_row(data: bytes, start: int, row: int) -> int:
    """The line number of a line of `parse`, counted from 0."""
    return next(islice(data_lines(data, start), row, None), Line(line_number(data, len(data)), 0, 0, "")).number


def write_rows(file: BinaryIO, columns: list[Array], delimiter: str, missing: str) -> None:
    """Write columns of equal length so that they read back exactly."""
    dtype = np.uint8 if all(column.dtype in (np.uint8, np.bool_) for column in columns) else np.float64
    flat = [column.reshape(-1) for column in columns]
    step = _CHUNK // (4 * len(columns)) + 1
    for start in range(0, len(flat[0]), step):
        parts = [column[start : start + step] for column in flat]
        for part in parts:
            if part.dtype.kind in "iu" and part.itemsize == 8 and max(int(part.max()), -int(part.min())) > 2**53:
                raise MpsError("whole numbers beyond 2^53 do not survive as text; write .npy, .tif or .vti")
        table: Array = np.ascontiguousarray(np.column_stack(parts) if len(parts) > 1 else parts[0][:, None], dtype)
        file.write(digits.format_rows(table, ord(delimiter), missing.encode()).data)

"""A text matrix as a grid: its rows of empty fields, and the rows and columns that only label the others.

A row of empty fields is a row of missing cells, but at the start or the end it may be a spreadsheet's padding, and is
left out. So is a first row or column of numbers or coordinates; one of under four cells is recognized only if both are
there and the corner is empty. Rows that are needed to fill a known size are kept.
"""

import re
from typing import NamedTuple

import numpy as np

from ...errors import counted, note, warn
from ...grid import Array
from ..source import PathLike, line_number

_LONG_RUN = 12  # so many cells do not count up by chance


class Sheet(NamedTuple):
    """The text is `data`, and the rows of `matrix` begin at `start`. None of this matters if the rows are points."""

    path: PathLike
    data: bytes
    start: int
    delimiter: str
    matrix: Array

    def cells(self, shape: tuple[int, ...] | None) -> Array:
        """The grid. Of its possible readings, one with as many cells as `shape` is taken without a word."""
        above, inside, below = self._empty_rows()
        whole = _with_rows(self.matrix, inside)
        if shape is not None:
            ends = [[0] * above, [len(whole)] * below, [0] * above + [len(whole)] * below]
            for reading in (whole, self.matrix, *(_with_rows(whole, rows) for rows in ends)):
                if reading.size == np.prod(shape):
                    return reading
        has_row, has_column = _margins(self.matrix)
        if has_column:  # a row of missing cells would have its label too
            whole = self.matrix
        elif inside:
            note(f"{self.path}: the cells of {counted(len(inside), 'row')} of empty fields are missing")
        if above or below:
            warn(
                f"{self.path}: {counted(above + below, 'row')} of empty fields at the start or end of the matrix "
                f"{'is' if above + below == 1 else 'are'} left out; for missing cells, write nan in each"
            )
        if has_row or has_column:
            which = "row and column" if has_row and has_column else "row" if has_row else "column"
            verbs = "label the others, and are" if has_row and has_column else "labels the others, and is"
            warn(f"{self.path}: the first {which} of the matrix only {verbs} left out")
        return np.ascontiguousarray(whole[int(has_row) :, int(has_column) :])

    def _empty_rows(self) -> tuple[int, list[int], int]:
        """How many stand above the matrix, before which of its rows the next ones stand, and how many follow it."""
        rows, width = self.matrix.shape
        lines = line_number(self.data, len(self.data) - 1)
        if not self.delimiter or width < 2 or lines == rows:
            return 0, [], 0
        empty = re.compile(rb'[ "]*(?:%s[ "]*){%d,}\r?' % (self.delimiter.encode(), width - 1))
        above = [line for line in self.data[: self.start].split(b"\n") if line.strip(b" \r")]
        places, row = [], 0
        for line in self.data[self.start :].split(b"\n"):
            if empty.fullmatch(line):
                places.append(row)
            elif line.strip(b' \t\r\v\f;,"') and not re.match(rb"\s*#(?!(?i:n/a))", line):
                row += 1
        inside = [place for place in places if place < rows]
        # Under a title, an empty row is a spacer.
        return len(above) if all(map(empty.fullmatch, above)) else 0, inside, len(places) - len(inside)


def _with_rows(matrix: Array, places: list[int]) -> Array:
    return np.insert(matrix, places, np.nan, axis=0) if places else matrix


def _margins(matrix: Array) -> tuple[bool, bool]:
    """Whether the first row and the first column hold numbers or coordinates of the others."""
    if min(matrix.shape) < 2:
        return False, False
    if np.isnan(matrix[0, 0]) and is_axis(matrix[0, 1:]) and is_axis(matrix[1:, 0]):
        has_both = not _follows(matrix[1, 1:], matrix[0, 1:]) or not _follows(matrix[1:, 1], matrix[1:, 0])
        return has_both, has_both
    return _is_heading(matrix[0], matrix[1:]), _is_heading(matrix[:, 0], matrix[:, 1:].T)


def is_axis(values: Array) -> bool:
    """Whether the values are evenly spaced, but for rounding."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return len(steps) > 0 and steps[0] != 0 and bool((np.abs(steps - steps[0]) <= 0.05 * abs(steps[0])).all())


def _follows(values: Array, axis: Array) -> bool:
    """Whether most steps go the way of the axis, as in the next row of a trend."""
    with np.errstate(all="ignore"):
        return bool(np.mean(np.sign(np.diff(values)) == np.sign(axis[1] - axis[0])) >= 0.75)


def is_numbering(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_heading(first: Array, others: Array) -> bool:
    if len(first) < 4 or not is_axis(first) or all(_follows(row, first) for row in others[:8]):
        return False
    if is_numbering(first) and len(first) >= _LONG_RUN:
        return True
    known = others[others == others]
    if not known.size or np.isin(first[-1], known):
        return False
    is_apart = bool(first.min() > known.max() or first.max() < known.min())
    is_unlike = bool((known != np.floor(known)).any()) or len(np.unique(known)) < len(first)
    if is_numbering(first):
        return len(others) > 2 and (is_apart or is_unlike) and (first[0] == 0 or len(first) > 5)
    return is_apart and len(first) > 5

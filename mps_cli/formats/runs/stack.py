"""The output of Stanford's SNESIM: one GSLIB file in which the realizations follow each other."""

import math
import threading
from typing import BinaryIO

import numpy as np

from ...grid import Array, number_text
from ..no_data import MPSLIB

_HEADER = b"SNESIM Realizations\n2\ncategory\nnumber of CD retained\n"
_PART = 1 << 20  # rows made at once


class Stack:
    """Rows have one width, so that realizations may come in any order, from any thread."""

    def __init__(self, file: BinaryIO, indices: range, shape: tuple[int, ...], labels: Array, most_points: int) -> None:
        """`labels` ascend, and end in NaN if cells may be missing."""
        self._file, self._first, self._labels, self._lock = file, indices[0], labels, threading.Lock()
        self._categories = _column([number_text(label if label == label else MPSLIB) for label in labels], " ")
        self._points = _column(list(map(str, range(most_points + 1))), "\n")
        self._bytes = math.prod(shape) * (self._categories.shape[1] + self._points.shape[1])
        file.write(_HEADER)

    def add(self, index: int, values: Array, points: Array) -> None:
        """`points` are how many neighbours conditioned each cell, and NaN in those that were not drawn."""
        place, values, points = len(_HEADER) + (index - self._first) * self._bytes, values.ravel(), points.ravel()
        for start in range(0, len(values), _PART):
            categories = self._categories[self._labels.astype(float).searchsorted(values[start : start + _PART])]
            rows = np.hstack([categories, self._points[np.nan_to_num(points[start : start + _PART]).astype(int)]])
            with self._lock:
                self._file.seek(place)
                place += self._file.write(rows.tobytes())


def _column(words: list[str], ending: str) -> Array:
    width = max(map(len, words))
    return np.frombuffer("".join(word.rjust(width) + ending for word in words).encode(), np.uint8).reshape(
        -1, width + 1
    )

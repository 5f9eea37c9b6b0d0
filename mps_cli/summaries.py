"""What an ensemble says of each cell, and the volumes of each of its grids."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import memory
from .errors import MpsError, errors_about
from .grid import (
    MAX_CATEGORIES,
    Array,
    Grid,
    as_grid,
    compact,
    is_categorical,
    number_text,
    shape_3d,
    size_text,
    value_counts,
)

PERCENTILES = (10, 50, 90)
_BLOCK_VALUES = 1 << 17  # sorted at a time, unless one grid has more


class Summary(NamedTuple):
    """`maps` are shaped like the grids, and `volumes` has a row for each grid.

    For categories, the maps are `probability_<label>`, `most_likely` and `entropy`, and a row has `cells_<label>`,
    `share_<label>` and `volume_<label>`. For continuous values, `labels` is empty, the maps are `mean`, `std`, `p10`,
    `p50` and `p90`, and a row has `cells`, `volume`, `mean`, `std`, `min`, `max` and `total`.
    """

    labels: tuple[float, ...]
    maps: dict[str, Array]
    volumes: list[dict[str, float]]


def summarize(
    grids: Iterable[ArrayLike | Grid],
    *,
    continuous: bool | None = None,
    cell_size: Sequence[float] | None = None,
    scratch: str | os.PathLike[str] | None = None,
) -> Summary:
    """Each cell's probabilities or percentiles over an ensemble, and the volumes of each of its grids.

    The grids are looked at one at a time. A cell is judged by the grids in which it is known. All figures are exact,
    and the maps do not depend on the order of the grids.

    Args:
        grids: Arrays or `Grid`s of one shape: a stack from `simulate`, a list, or a generator.
        continuous: By default, the grids hold categories if each looks so and they have at most 64 values in all.
        cell_size: (dx, dy[, dz]), for the volumes. By default that of the first `Grid`, or else 1.
        scratch: The folder in which continuous values wait in a temporary file, of up to 8 bytes for each cell of each
            grid; by default the system's.

    Returns:
        A named tuple of `labels`, `maps` (a dict of arrays of the grids' shape) and `volumes` (a dict for each grid).

        - For categories, the maps are "probability_<label>", "most_likely", and "entropy", which is 0 where all grids
          agree and 1 where all labels are equally likely. The volumes are "cells_<label>", "share_<label>" and
          "volume_<label>".
        - For continuous values, `labels` is empty. The maps are "mean", "std", "p10" (the low value), "p50" and "p90".
          The volumes are "cells", "volume", "mean", "std", "min", "max" and "total", the sum of value times cell
          volume.

    Example:
        >>> from mps_cli import summarize
        >>> summary = summarize([[[0, 1]], [[1, 1]]], cell_size=(10, 10, 2))
        >>> summary.maps["probability_1"].tolist(), summary.volumes[0]["volume_1"]
        ([[0.5, 1.0]], 200.0)
    """
    if isinstance(grids, Grid | str | bytes) or not isinstance(grids, Iterable):
        raise MpsError("`grids` must be several grids: a stack, a list or a generator")
    with Summarizer(continuous, scratch) as summarizer:
        for number, grid in enumerate(grids):
            if isinstance(grid, Grid) and cell_size is None and number == 0:
                cell_size = grid.geometry.cell_size
            with errors_about(f"grid {number}"):
                summarizer.add(grid)
        return summarizer.result((1.0,) if cell_size is None else cell_size)


class Summarizer(ExitStack):
    """Categories are counted. Continuous values go to a temporary file, which is read back in blocks of cells."""

    def __init__(self, continuous: bool | None = None, scratch: str | os.PathLike[str] | None = None) -> None:
        super().__init__()
        self._continuous, self._scratch = continuous, scratch
        self._shape: tuple[int, ...] = ()
        self._counts: dict[float, Array] = {}  # for each label, how often each cell had it
        self._cells: list[dict[float, int]] = []  # for each grid that was counted, the cells of each label
        self._moments: list[dict[str, float]] = []  # for each of the others
        self._file: IO[bytes] | None = None
        self._stored: list[np.dtype[np.generic]] = []  # the type of each grid in the file

    def add(self, grid: ArrayLike | Grid) -> None:
        values = as_grid(grid, "a grid")
        self._shape = self._shape or values.shape
        if shape_3d(values.shape) != shape_3d(self._shape):
            raise MpsError(f"has {size_text(values.shape)} cells, but the first grid has {size_text(self._shape)}")
        values = compact(values).reshape(-1)
        if values.dtype.kind == "f" and np.isinf(values).any():
            raise MpsError("has infinite values; make them missing")
        if not self._continuous and not self._count(values):
            self._continuous = True
            self._store_counts()
        if self._continuous:
            self._store(values)
            self._moments.append(_moments(values[values == values].astype(float)))

    def _count(self, values: Array) -> bool:
        """False if the values are no categories."""
        found, cells = value_counts(values)
        labels = [_plain(label) for label in found[: MAX_CATEGORIES + 1].tolist()]
        if len({*self._counts, *labels}) > MAX_CATEGORIES:
            if self._continuous is False:
                raise MpsError(f"takes the grids past {MAX_CATEGORIES} categories; leave out `continuous=False`")
            return False
        if self._continuous is None and not is_categorical(found, cells):
            return False
        self._cells.append({})
        for label, value, count in zip(labels, found, cells.tolist(), strict=True):
            if label not in self._counts:
                memory.require(4 * values.size, "counting one more category")
                self._counts[label] = np.zeros(values.size, np.uint32)
            self._counts[label] += values == value
            self._cells[-1][label] = self._cells[-1].get(label, 0) + count
        return True

    def _store_counts(self) -> None:
        """The first grids passed for categories. Their counts still tell which values each cell had."""
        for row in self._cells:
            values = np.full(math.prod(self._shape), np.nan)
            for label, counts in self._counts.items():
                is_taken = (counts > 0) & np.isnan(values)
                values[is_taken] = label
                counts -= is_taken
            self._store(compact(values))
            self._moments.append(_moments(np.repeat(list(row), list(row.values())).astype(float)))
        self._counts, self._cells = {}, []

    def _store(self, values: Array) -> None:
        import tempfile

        try:
            self._file = self._file or self.enter_context(tempfile.TemporaryFile(dir=self._scratch, buffering=0))  # noqa: SIM115
            data = np.ascontiguousarray(values).view(np.uint8).data
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            folder = self._scratch or tempfile.gettempdir()
            raise MpsError(f"cannot write the percentiles' temporary file to {folder}: {error.strerror}") from None
        self._stored.append(values.dtype)

    def result(self, cell_size: Sequence[float]) -> Summary:
        if not self._shape:
            raise MpsError("there is no grid to summarize")
        if np.ndim(cell_size) != 1 or not 1 <= len(cell_size) <= 3 or not all(0 < s < math.inf for s in cell_size):
            raise MpsError(f"`cell_size` must be one to three numbers above 0, not {cell_size!r}")
        if not self._counts and not any(row["cells"] for row in self._moments):
            raise MpsError("every cell of every grid is missing")
        labels, volume = tuple(sorted(self._counts)), float(math.prod(cell_size))
        memory.require(8 * math.prod(self._shape) * (len(labels) + 8), "the summary")
        if labels:
            maps, rows = self._probabilities(labels), [_category_volumes(row, labels, volume) for row in self._cells]
        else:
            maps, rows = self._percentiles(), [_continuous_volumes(row, volume) for row in self._moments]
        return Summary(labels, {name: values.reshape(self._shape) for name, values in maps.items()}, rows)

    def _probabilities(self, labels: Sequence[float]) -> dict[str, Array]:
        known = sum(self._counts.values(), np.zeros(math.prod(self._shape)))
        known[known == 0] = np.nan
        maps, entropy, most, likeliest = {}, 0 * known, np.zeros(known.size, np.uint32), np.full(known.size, np.nan)
        for label in labels:
            maps[f"probability_{number_text(label)}"] = share = (counts := self._counts[label]) / known
            entropy -= share * np.log(np.where(counts > 0, share, 1))
            likeliest[counts > most] = label
            np.maximum(most, counts, out=most)
        entropy = np.minimum(entropy / math.log(max(len(labels), 2)), 1)
        return maps | {"most_likely": compact(likeliest), "entropy": entropy}

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        """Some cells, and their values in a row for each cell."""
        assert self._file is not None
        cells = math.prod(self._shape)
        step = max(1, max(_BLOCK_VALUES, cells) // len(self._stored))
        for start in range(0, cells, step):
            block, place = np.empty((len(self._stored), min(step, cells - start))), 0
            for row, dtype in zip(block, self._stored, strict=True):
                self._file.seek(place + start * dtype.itemsize)
                row[:] = np.frombuffer(self._file.read(row.size * dtype.itemsize), dtype)
                place += cells * dtype.itemsize
            yield slice(start, start + step), np.ascontiguousarray(block.T)

    def _percentiles(self) -> dict[str, Array]:
        maps = {name: np.empty(math.prod(self._shape)) for name in ("mean", "std", *(f"p{p}" for p in PERCENTILES))}
        for cells, block in self._blocks():
            block.sort(axis=1)  # missing values go last, and sums no longer depend on the order of the grids
            known = np.maximum((block == block).sum(axis=1), 1)
            rows, lowest = np.arange(len(block)), block[:, 0].copy()
            for percent in PERCENTILES:
                below, rest = np.divmod((known - 1) * percent, 100)
                low, high = block[rows, below], block[rows, below + (rest > 0)]
                maps[f"p{percent}"][cells] = low + (high - low) * (rest / 100)
            block -= lowest[:, None]  # so that a cell which never varies, such as a well's, keeps its very value
            mean = np.nansum(block, axis=1) / known
            block -= mean[:, None]
            maps["mean"][cells] = lowest + mean
            maps["std"][cells] = np.sqrt(np.nansum(np.square(block, out=block), axis=1) / known) + 0 * lowest
        return maps


def _plain(label: float) -> float:
    """0.1 is one label, whether a file has it in single or in double precision."""
    is_single = label % 1 != 0 and float(np.float32(label)) == label
    return float(str(np.float32(label))) if is_single else label + 0.0


def _moments(known: Array) -> dict[str, float]:
    figures = (known.mean(), known.std(), known.min(), known.max()) if known.size else [math.nan] * 4
    found = dict(zip(("mean", "std", "min", "max"), map(float, figures), strict=True))
    return {"cells": known.size, **found, "total": float(known.sum())}


def _continuous_volumes(row: dict[str, float], volume: float) -> dict[str, float]:
    return {"cells": row["cells"], "volume": row["cells"] * volume} | row | {"total": row["total"] * volume}


def _category_volumes(cells: dict[float, int], labels: Sequence[float], volume: float) -> dict[str, float]:
    scales = {"cells": 1, "share": 1 / known if (known := sum(cells.values())) else math.nan, "volume": volume}
    return {
        f"{name}_{number_text(label)}": cells.get(label, 0) * scale
        for name, scale in scales.items()
        for label in labels
    }

"""The patterns of a training image on one level of SNESIM, and the form of them that needs no index."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ... import simd
from ..._kernels.snesim.image_search import ImageSearch
from ..._kernels.snesim.search import Search
from ...parallel import Progress

_LANES, _LINE = 8, simd.BLOCK // 8  # the bits of a byte, and the bytes of a block


class Patterns(ABC):
    """Bit rows in blocks, and the rules of a query. It is the `BitRows` of `_kernels.snesim.search`."""

    rows: NDArray[np.uint64]
    row_starts: NDArray[np.int64]  # entry n K + c - 1 is the byte where the row for code c at node n starts
    blocks: int  # in a row
    marginal: NDArray[np.float64]  # the cells of each category
    table_depth, lookup_table = 0, np.zeros(1, np.uint8)  # see `_kernels.snesim.lookup_table`

    def __init__(self, cells: int, nodes: int, min_count: int, max_points: int, skip_conflicts: bool) -> None:
        self.min_count, self.skips_conflicts = min(min_count, cells), skip_conflicts
        self.max_points = min(max_points, nodes) if max_points > 0 else nodes

    @abstractmethod
    def describe(self) -> str:
        """What a query goes through, in a few words."""

    @abstractmethod
    def search(self, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> Search:
        """One thread's searcher, for a flat grid in which the nodes are at `offsets`."""


class ImagePatterns(Patterns):
    """The image itself, as one bit plane for each code. It costs next to nothing to make, but a query reads it all.

    The image is padded, flattened and cut into eight parts, each of which takes one bit of every byte. A node's row
    is then its code's plane from a whole number of bytes further on. `nodes` are (z, y, x) offsets in cells.
    """

    def __init__(
        self,
        image: NDArray[np.uint8],
        categories: int,
        nodes: NDArray[np.int64],
        *,
        min_count: int,
        max_points: int,
        progress: Progress,
        skip_conflicts: bool = False,
    ) -> None:
        super().__init__(image.size, len(nodes), min_count, max_points, skip_conflicts)
        nodes = np.clip(nodes, np.negative(image.shape), image.shape)
        (nz, ny, nx), part, margin = _layout(image.shape, np.abs(nodes).max(axis=0, initial=0).tolist())
        flat = np.zeros(_LANES * part + 2 * margin, np.uint8)
        flat[margin:][: nz * ny * nx].reshape(nz, ny, nx)[tuple(map(slice, image.shape))] = image

        width, self.blocks = part + 2 * margin, part // _LINE
        self.rows, self.marginal = simd.aligned((categories + 1, width // _LINE, 8), np.uint64), np.zeros(categories)
        planes = self.rows.view(np.uint8).reshape(categories + 1, width)
        planes[:] = 0
        for code, plane in enumerate(planes[1:], 1):
            for lane in range(_LANES):
                has_code = flat[lane * part :][:width] == code
                self.marginal[code - 1] += np.count_nonzero(has_code[margin : margin + part])
                plane |= has_code.view(np.uint8) * np.uint8(1 << lane)
                progress(0)
            planes[0] |= plane
        self.centre_starts = margin + width * np.arange(categories + 1, dtype=np.int64)
        self.row_starts = np.add.outer(nodes @ [ny * nx, nx, 1], self.centre_starts[1:]).reshape(-1)
        progress(image.size)

    def describe(self) -> str:
        return "the image itself, since too few cells are drawn to repay a tree or list"

    def search(self, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> Search:
        return ImageSearch(self, offsets, exact, simd_path)


def image_bytes(shape: Sequence[int], reach: Sequence[int], nodes: int, categories: int) -> tuple[float, float]:
    """The memory that an `ImagePatterns` keeps, and what it needs besides while it is made."""
    _, part, margin = _layout(shape, list(map(min, shape, reach)))
    return (categories + 4) * (part + 2 * margin) + 8 * nodes * categories, 12 * part + 8 * margin + 128 * nodes


def _layout(shape: Sequence[int], reach: Sequence[int]) -> tuple[tuple[int, int, int], int, int]:
    """The padded shape, in which no node wraps into another row or layer; a part's bytes; and those on each side."""
    nz, ny, nx = shape[0], shape[1] + reach[1], shape[2] + reach[2]
    farthest = (reach[0] * ny + reach[1]) * nx + reach[2]
    return (nz, ny, nx), _LINE * math.ceil(nz * ny * nx / simd.BLOCK), _LINE * math.ceil(farthest / _LINE)

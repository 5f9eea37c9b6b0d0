"""A training image laid out for GENESIM's scan."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import MpsError
from ..grid import Array, Shape, shape_3d
from .index import BLOCK

UNLIMITED = 2**62


class ScanRules(NamedTuple):
    max_count: int
    max_iterations: int
    threshold: float  # in the units of `ScanImage.levels`
    power: float


def _layout(shape: Shape, reach: Shape) -> tuple[Shape, int, int, int]:
    """The padding along each axis, the strides of a row and a layer, and the margin before the first cell."""
    z, y, x = pads = tuple(map(min, shape, reach))
    row = shape[2] + x
    layer = -(-row * (shape[1] + y) // BLOCK) * BLOCK
    return (z, y, x), row, layer, -(-(pads[0] * layer + y * row + x) // BLOCK) * BLOCK


def scan_bytes(shape: Shape, reach: Shape, categories: int) -> int:
    _, _, layer, margin = _layout(shape, reach)
    return (layer * shape[0] + 2 * margin) * (8 + categories) + 16 * math.prod(shape)


class ScanImage:
    """The image as flat arrays, with enough missing cells around each row that no offset wraps into another.

    `levels` are the numbers whose differences make the distance. `codes` are 1 to K, or all 1 if the image is
    continuous. `reach` is the farthest that a neighbour can be. `_kernels.scan` reads the attributes.
    """

    def __init__(
        self,
        codes: NDArray[np.uint8],
        levels: Array,
        code_levels: Array | None,
        cap: float,
        reach: Shape,
        is_colocated: bool,
    ) -> None:
        self.shape = shape_3d(codes.shape)
        self.pads, self.row, self.layer, self.margin = _layout(self.shape, reach)
        self.cap, self.is_categorical, self.is_colocated = cap, code_levels is not None, is_colocated
        self.code_levels = np.array([0, 0] if code_levels is None else [0, *code_levels], np.float32)
        self.least_cost = float(np.diff(self.code_levels[1:]).min(initial=cap))
        self.codes = self._flat(codes, np.uint8, 0)
        self.levels = self._flat(np.where(codes, levels, np.inf), np.float32, np.inf)

        # Copy s is shifted by s bits, so that any offset is a whole number of bytes into one of the eight.
        categories = len(self.code_levels) - 1 if self.is_categorical else 0
        self.shifted_bits = np.zeros((categories, 8, len(self.codes) // 8), np.uint8)
        for code, copies in enumerate(self.shifted_bits, 1):
            is_code = self.codes == code
            for shift, copy in enumerate(copies):
                copy[:] = np.packbits(is_code[shift:], bitorder="little")

        is_known = (self.codes[self.margin :][: self.layer * self.shape[0]] != 0).reshape(-1, BLOCK)
        self.blocks = np.flatnonzero(is_known.any(axis=1)).astype(np.uint32)
        self.valid = np.packbits(is_known[self.blocks], axis=1, bitorder="little").view(np.uint64)
        self.valid_counts = is_known.sum(axis=1, dtype=np.int32)[self.blocks]
        layers = np.arange(self.shape[0] + 1) if is_colocated else np.array([0, self.shape[0]])
        cuts = self.blocks.searchsorted(layers * (self.layer // BLOCK)).tolist()
        self.ranges = np.array([self._range(*pair) for pair in pairwise(cuts)], np.int64)

    def _flat(self, values: Array, dtype: type, missing: float) -> Array:
        nz, ny, nx = self.shape
        flat: Array = np.full(2 * self.margin + nz * self.layer, missing, dtype)
        layers = flat[self.margin :][: nz * self.layer].reshape(nz, self.layer)
        for layer, source in zip(layers, values, strict=True):
            layer[: ny * self.row].reshape(ny, self.row)[:, :nx] = source
        return flat

    def _range(self, first: int, stop: int) -> tuple[int, int, int, int]:
        """The blocks that one cell scans: the first, how many, the stride between them, and their positions."""
        if first == stop:
            raise MpsError("a co-located variable of the training image is missing everywhere")
        count = stop - first
        stride = int(0.618034 * count)  # the golden ratio spreads any stretch of the scan over the whole image
        while math.gcd(stride, count) != 1:
            stride += 1
        return first, count, stride % count, int(self.valid_counts[first:stop].sum())

    def cells_of(self, positions: Array) -> tuple[Array, Array, Array]:
        """(z, y, x) of positions, which count from the margin."""
        return positions // self.layer, positions % self.layer // self.row, positions % self.layer % self.row

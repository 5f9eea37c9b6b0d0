"""A training image laid out for GENESIM's scan."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import MpsError
from ...grid import Array, Shape
from ...simd import BLOCK

UNLIMITED = 2**62
_SMALLEST_PART = 4096  # cells; smaller parts would leave most of a block's lanes idle


class ScanRules(NamedTuple):
    max_count: int
    max_iterations: int
    threshold: float  # in the units of `ScanImage.values`
    power: float


class ScanLayout:
    """The image split into interleaved parts, each of every `step`-th cell, so that one part is about one scan.

    A scan that is cut short has then still passed close to every place. Whole rows would leave bands unseen, and
    continuous realizations then lose their contrast. Each part is flat, with enough missing cells after each row,
    layer and part that no neighbour, at most `reach` away, wraps into another.
    """

    def __init__(self, shape: Shape, reach: Shape, iterations: int, is_colocated: bool) -> None:
        self.is_colocated = is_colocated
        largest = np.array([1 if is_colocated else shape[0], *shape[1:]])
        step = 1
        while np.prod(-(-largest // step)) > max(iterations, _SMALLEST_PART):
            step += 1
        self.steps, self.reach = np.minimum(largest, step), np.minimum(shape, reach)
        self.part = -(-np.array(shape) // self.steps)
        pads = -(-self.reach // self.steps)
        depth, height, row = (self.part + pads).tolist()
        layer = -(-row * height // BLOCK) * BLOCK
        self.strides, self.volume = np.array([layer, row, 1]), layer * depth
        self.margin = -(-int(pads @ self.strides) // BLOCK) * BLOCK
        self.size = self.margin + math.prod(self.steps.tolist()) * self.volume + BLOCK

    def bytes(self, categories: int) -> int:
        return int(self.size) * (12 + categories)

    def axis_table(self) -> NDArray[np.int64]:
        """Entry [axis, c + reach] is what coordinate c adds to a flat position."""
        coordinates = np.arange((2 * self.reach + self.steps).max()) - self.reach[:, None]
        shift, part = np.divmod(coordinates, self.steps[:, None])
        part_strides = self.volume * np.array([self.steps[1] * self.steps[2], self.steps[2], 1])
        return np.asarray(shift * self.strides[:, None] + part * part_strides[:, None], np.int64)

    def flat(self, values: Array, dtype: type, missing: float) -> Array:
        flat: Array = np.full(self.size, missing, dtype)
        layer, row, _ = self.strides
        for number, corner in enumerate(np.ndindex(*self.steps)):
            part = values[tuple(slice(at, None, step) for at, step in zip(corner, self.steps, strict=True))]
            layers = flat[self.margin + number * self.volume :][: self.volume].reshape(-1, layer)
            for target, source in zip(layers, part, strict=False):
                target[: len(source) * row].reshape(-1, row)[:, : source.shape[1]] = source
        return flat

    def cells_of(self, positions: Array) -> tuple[Array, ...]:
        """(z, y, x) in the image of flat positions."""
        number, rest = np.divmod(positions - self.margin, self.volume)
        z, rest = np.divmod(rest, self.strides[0])
        within, corner = (z, *np.divmod(rest, self.strides[1])), np.unravel_index(number, tuple(self.steps))
        return tuple(at + index * step for at, index, step in zip(corner, within, self.steps, strict=True))


def _golden_stride(count: int) -> int:
    """A step that visits all of `count` things, and spreads any stretch of the visit evenly over them."""
    stride = int(0.618034 * count)
    while math.gcd(stride, count) > 1:
        stride += 1
    return stride % max(count, 1)


class ScanImage:
    """`values` are the numbers whose differences make the distance; a gap costs 1, which is also the most.

    `codes` are 1 to K, or all 1 if the image is continuous. It is the `FlatImage` of `_kernels.genesim.scan`.
    """

    def __init__(self, layout: ScanLayout, codes: NDArray[np.uint8], values: Array, code_values: Array | None) -> None:
        self.layout, self.axis_table, self.is_categorical = layout, layout.axis_table(), code_values is not None
        self.reach, self.is_colocated = layout.reach, layout.is_colocated
        self.code_values = np.array([0, 0] if code_values is None else [0, *code_values], np.float32)
        self.least_cost = float(np.diff(self.code_values[1:]).min(initial=1))
        self.codes = layout.flat(codes, np.uint8, 0)
        self.values = layout.flat(np.where(codes, values, np.inf), np.float32, np.inf)

        # Copy s is shifted by s bits, so that any offset is a whole number of bytes into one of the eight.
        categories = len(self.code_values) - 1 if self.is_categorical else 0
        self.shifted_bits = np.zeros((categories, 8, layout.size // 8), np.uint8)
        for code, copies in enumerate(self.shifted_bits, 1):
            is_code = self.codes == code
            for shift, copy in enumerate(copies):
                copy[:] = np.packbits(is_code[shift:], bitorder="little")

        is_known = (self.codes != 0).reshape(-1, BLOCK)
        self.blocks = np.flatnonzero(is_known.any(axis=1)).astype(np.uint32)
        self.valid = np.packbits(is_known[self.blocks], axis=1, bitorder="little").view(np.uint64)
        self.valid_counts = is_known.sum(axis=1, dtype=np.int32)[self.blocks]

        # A cell scans one group: the whole image, or its own variable. Each has a range of blocks in each part.
        parts = np.array(list(np.ndindex(*layout.steps)))
        groups, extent = (len(codes), layout.strides[0]) if layout.is_colocated else (1, layout.volume)
        starts = layout.margin + np.arange(groups)[:, None] * extent + np.arange(len(parts)) * layout.volume
        first, stop = self.blocks.searchsorted(starts // BLOCK), self.blocks.searchsorted((starts + extent) // BLOCK)
        self.ranges = np.stack(
            [first, stop - first, np.vectorize(_golden_stride)(stop - first)], axis=2, dtype=np.int64
        )
        before = np.concatenate([[0], np.cumsum(self.valid_counts, dtype=np.int64)])
        self.positions = (before[stop] - before[first]).sum(axis=1)
        self.parts, self.part_stride = parts.astype(np.int64), _golden_stride(len(parts))
        if not self.positions.all():
            raise MpsError("a co-located variable of the training image is missing everywhere")

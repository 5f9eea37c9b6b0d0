"""An image laid out for the kernels: its exact values, and bytes whose distances bound theirs from below."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import memory
from .._kernels.matching.query import to_bytes
from ..errors import MpsError
from ..grid import MAX_CATEGORIES, Array, Shape, compact, is_categorical, size_text, value_counts

SAD, BSAD, SSD, CC, NCC = range(5)  # as in _kernels/matching/tiles.h
WHOLE, ROUNDED, HASHED = range(3)
LARGEST = 1e60  # the product of two sums of squares stays finite
_PADDING = 96  # the last tile reads past the image
_SAMPLE = 1 << 14
_TREE_LEVELS = 4


class BytePlane(NamedTuple):
    """A code for each cell. WHOLE codes are the values less an origin, and lose nothing. ROUNDED ones are scaled
    and rounded down. HASHED ones only tell equal values from most others."""

    codes: Array
    coding: int
    origins: Array
    scales: Array
    unit: float  # the least weighted distance that a step of one stands for
    ranks: Array  # 0 for the code that is furthest from a typical cell, and so on
    cap: int  # a difference that already counts as a plain mismatch


class Planes:
    """`variables` have one shape, (z, y, x). Their cells follow each other in one flat, padded array."""

    def __init__(self, variables: Array, weights: Array, center: bool) -> None:
        self.shape: Shape = variables.shape[1:]
        what = f"matching in {size_text(self.shape)} cells"
        memory.require(variables.size * (max(variables.itemsize, 4 * (variables.dtype.kind == "i")) + 3), what)
        small = compact(variables)
        dtype = next((each for each in (np.uint8, np.float32) if np.can_cast(small.dtype, each)), np.float64)
        flat = np.zeros(small.size + _PADDING, dtype)
        self.values = flat[: small.size].reshape(small.shape)
        self.values[...] = small
        self.raw, self.item = flat.view(np.uint8), flat.itemsize
        # Scaling by a power of two rounds nothing, so whole weights keep ties exact.
        is_even = weights.min() == weights.max()
        self.weights = np.ones(len(weights)) if is_even else np.ldexp(weights, -math.frexp(weights.max())[1])
        self.lowest, self.highest = (
            each.reduce(self.values, axis=(1, 2, 3)).astype(float) for each in (np.fmin, np.fmax)
        )
        if np.isnan(self.lowest).any():
            raise MpsError(f"every cell of {'the image' if len(weights) == 1 else 'one variable'} is unknown")
        if max(-self.lowest.min(), self.highest.max()) > LARGEST:
            raise MpsError(f"the image has values that are infinite or beyond {LARGEST:g}; mark unknown cells as NaN")
        self.known: Array | None = None
        if small.dtype.kind == "f" and np.isnan(flat.max()):
            self.known = (flat == flat).view(np.uint8) * np.uint8(255)
        self.shifts = self.means if center else np.zeros(len(weights))
        self._bytes: dict[int, BytePlane] = {}

    @cached_property
    def means(self) -> Array:
        return np.array([each.mean(dtype=float, where=self.known is None or each == each) for each in self.values])

    @cached_property
    def is_whole(self) -> bool:
        return self.item == 1 or not any((np.floor(layer) < layer).any() for each in self.values for layer in each)

    @cached_property
    def is_categorical(self) -> bool:
        # A sample settles most continuous images without sorting them.
        return all(
            len(np.unique(_sample(each))) <= MAX_CATEGORIES and is_categorical(*value_counts(each))
            for each in self.values
        )

    def bytes_for(self, measure: int) -> BytePlane:
        if measure not in self._bytes:
            self._bytes[measure] = self._encode(measure)
        return self._bytes[measure]

    def _encode(self, measure: int) -> BytePlane:
        origins, scales, unit = self.lowest, np.ones(len(self.weights)), float(self.weights.min())
        fits = self.is_whole and (self.highest - origins).max() <= 255 and np.abs(origins).max() < 2**52
        coding = WHOLE if fits and (measure == BSAD or unit == 1) else HASHED if measure == BSAD else ROUNDED
        power = 2 if measure == SSD else 1
        if coding == ROUNDED:
            origins, tops = np.array([_bulk(each) for each in self.values]).T.copy()
            stretch = self.weights ** (1 / power)
            step = max(float(((tops - origins) * stretch).max()) / 255, 1e-100)
            scales, unit = stretch / step, step**power
        if coding == WHOLE and self.item == 1:
            codes, origins = self.raw, np.zeros(len(origins))
        else:
            memory.require(self.values.size, "the image's byte codes")
            codes = np.zeros(self.values.size + _PADDING, np.uint8)
            for v, each in enumerate(self.values):
                to_bytes(each.reshape(-1), origins[v], scales[v], coding, codes[v * each.size :])
        shares = np.bincount(_sample(codes[:-_PADDING]), minlength=256).astype(float)
        shares /= shares.sum()
        levels = np.arange(256, dtype=np.float32)
        gaps = np.abs(levels[:, None] - levels)
        expected = 1 - shares if measure == BSAD else (gaps**power * shares).sum(axis=1)
        ranks = np.argsort(np.argsort(-expected, kind="stable")).astype(np.uint8)
        cap = 1 if measure == BSAD else math.ceil(((gaps * shares).sum(axis=1) * shares).sum() / 3)
        return BytePlane(codes, coding, origins, scales, unit, ranks, cap)

    @cached_property
    def boxes(self) -> tuple[Array, Array]:
        """The least and greatest SSD code in the block of side 1, 2, 4, ... that starts at each cell."""
        codes = self.bytes_for(SSD).codes
        memory.require(codes.size * (2 * _TREE_LEVELS + 1), "the nearest-neighbour tree", "best-ssd needs none")
        least, most = np.empty((2, _TREE_LEVELS, codes.size), np.uint8)
        least[0], most[0] = (codes, codes) if self.known is None else (codes & self.known, codes | ~self.known)
        for levels, extreme in ((least, np.minimum), (most, np.maximum)):
            for level in range(1, _TREE_LEVELS):
                levels[level] = levels[level - 1]
                half = 1 << (level - 1)
                for axis in (1, 2, 3):
                    block = levels[level, :-_PADDING].reshape(self.values.shape).swapaxes(0, axis)
                    extreme(block[:-half], block[half:], out=block[:-half])
        return least, most


def _sample(values: Array) -> Array:
    """Known cells from all over the array."""
    flat = values.reshape(-1)
    some = flat if flat.size <= _SAMPLE else flat[(np.arange(_SAMPLE) * 0.6180339887 % 1 * flat.size).astype(np.intp)]
    return np.asarray(some[some == some])


def _bulk(values: Array) -> tuple[float, float]:
    """A range that leaves out the rarest extremes, which would squeeze all other cells into a few codes."""
    some = np.sort(_sample(values))
    if len(some) and (low := some[len(some) // 500]) < (high := some[-1 - len(some) // 500]):
        return float(low), float(high)
    return float(np.nanmin(values)), float(np.nanmax(values))

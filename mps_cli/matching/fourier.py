"""Shortlists positions for SSD, CC and NCC from convolutions in single precision, one block of the image at a time.

Each estimate comes with a bound on its rounding error, so the shortlist always holds the true best. A block is
transformed as one flat signal: where the template lies wholly inside it, no row wraps into the next.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import memory, simd
from .._kernels.matching.fft import bracket_ratios, convolve, transform
from ..grid import Array
from ..parallel import Progress
from .planes import CC, NCC, SSD, Planes

_KEPT_LENGTH = 1 << 20  # the spectra of an image up to this size are kept between searches
_LONGEST = 1 << 25  # a longer transform would keep Ctrl-C waiting
_GAP = 272  # floats between signals, which would otherwise compete for the same cache sets
# For each measure: the spectra of each side, the convolutions, and the direct comparisons of one cell at one
# position that take as long as one value of one transform.
_COSTS = {SSD: (2, 1, 48), CC: (1, 1, 9), NCC: (2, 4, 4)}


class FftBlocks(NamedTuple):
    work: float  # values transformed
    length: int  # of a transform
    block: tuple[int, ...]


class _Filter(NamedTuple):
    """One variable of a template, scaled so that its convolutions are of moderate size."""

    variable: int
    wanted: Array
    known: Array
    cells: int  # that are known
    norm: float
    unit: float  # the weighted cost that an estimate of 1 stands for
    slack: float  # the rounding of the exact scores


def choose_layout(image: Planes, measure: int, window: tuple[int, ...], comparisons: int) -> FftBlocks | None:
    """None if the direct comparisons are quicker, or the only way."""
    if measure not in _COSTS or image.known is not None:
        return None
    layout, variables = _cheapest(image.shape, window, measure), len(image.weights)
    if layout is None or variables * layout.work * _COSTS[measure][2] > comparisons:
        return None
    return layout if memory.fits(4 * math.prod(image.shape) + (32 + 16 * variables) * layout.length) else None


@lru_cache(maxsize=64)
def _cheapest(shape: tuple[int, ...], window: tuple[int, ...], measure: int) -> FftBlocks | None:
    spectra, convolutions, _ = _COSTS[measure]
    room = [size - side + 1 for size, side in zip(shape, window, strict=True)]
    pieces, steps, layouts = [1, 1, 1], list(room), []
    while True:
        block = tuple(step + side - 1 for step, side in zip(steps, window, strict=True))
        length = max(128, 1 << (math.prod(block) - 1).bit_length())
        is_kept = block == shape and length <= _KEPT_LENGTH
        transforms = spectra + math.prod(pieces) * (convolutions + (0.5 if is_kept else spectra + 2))
        if length <= _LONGEST:
            layouts.append(FftBlocks(transforms * (length * max(1, length / 2**19) ** 0.3 + 12_000), length, block))
        if max(steps) == 1 or length <= 1 << 14:
            return min(layouts, default=None)
        axis = max(range(3), key=lambda axis: (steps[axis] - 1) / window[axis])
        pieces[axis] += 1 + pieces[axis] // 16
        steps[axis] = -(-room[axis] // pieces[axis])


def roots_for(length: int) -> Array:
    """The table of _kernels/matching/fft.h. It also serves all shorter transforms."""
    angles = np.array([0, math.pi / 4])
    while len(angles) < length // 8:
        last = angles[len(angles) // 2 :, None]
        angles = np.append(angles, last / 2 + (0, math.pi / 2))
    table = np.zeros((4, 2, len(angles) + 16), np.float32)
    for row, each in zip(table, (angles, angles / 2, angles / 4, (angles + math.pi) / 4), strict=True):
        row[0, : len(each)], row[1, : len(each)] = np.cos(each), np.sin(each)
    return table.reshape(8, -1)


def _signals(count: int, length: int) -> Array:
    """Rows that start on a cache line. One allocation for all spares most page faults."""
    return simd.aligned((count, length + _GAP), np.float32)[:, :length]


class Spectra:
    """Works on each variable and its square, centred and scaled into -1 to 1."""

    def __init__(self, image: Planes) -> None:
        self._image = image
        self._scales = np.maximum(image.highest - image.means, image.means - image.lowest).clip(1e-100).tolist()
        self._roots = roots_for(128)
        self._kept: dict[int, tuple[Array, list[float]]] = {}

    def shortlist(
        self, template: Array, measure: int, layout: FftBlocks, top: int, progress: Progress
    ) -> tuple[Array, float] | None:
        """A map, and a value that none of the `top` best positions exceeds in it. None if there is no telling."""
        window, (_, length, block), path = template.shape[1:], layout, simd.active()
        filters = [self._filter(v, each, measure) for v, each in enumerate(template) if (each == each).any()]
        if max(each.norm + each.slack for each in filters) > 1e12:
            return None
        if (roots := self._roots).shape[1] < length // 8 + 16:
            roots = self._roots = roots_for(length)
        count, largest = _COSTS[measure][0], max(each.unit for each in filters) or 1.0
        signals = _signals(count * len(filters) + (3 if measure == NCC else 1), length)
        kernels, outputs = signals[: count * len(filters)], signals[count * len(filters) :]
        kernels.view(np.uint8)[...] = 0  # as bytes, this is a memset
        parts = [part for each in filters for part in (each.wanted, each.known)[:count]]
        for signal, part in zip(kernels, parts, strict=True):
            _shaped(signal, block)[tuple(map(slice, window))] = part[::-1, ::-1, ::-1] * (2 / length)
            transform(signal, roots, path)

        gate = np.empty(np.subtract(self._image.shape, window) + 1, np.float32)
        steps, uppers = [size - side + 1 for size, side in zip(block, window, strict=True)], np.zeros(0)
        for corner in itertools.product(*(range(0, size, step) for size, step in zip(gate.shape, steps, strict=True))):
            lower = gate[tuple(slice(at, at + step) for at, step in zip(corner, steps, strict=True))]
            inside = tuple(slice(side - 1, side - 1 + size) for side, size in zip(window, lower.shape, strict=True))
            total = None
            for number, each in enumerate(filters):
                spectra, norms = self._block(each.variable, corner, layout, roots, path)
                own = kernels[count * number : count * (number + 1)]
                low, high, error = self._bracket(each, measure, own, spectra, norms, outputs, roots, path)
                low, high = _shaped(low, block)[inside], _shaped(high, block)[inside]
                if len(filters) == 1:
                    np.subtract(low, error, out=lower)
                else:
                    share = each.unit / largest
                    low, high, error = (low - error) * share - 1e-30, (high + error) * share + 1e-30, 0.0
                    lower[...], total = (low, high) if total is None else (lower + low, total + high)
                    high = total
                progress(0)
            uppers = _least(np.append(uppers, _least(high, top).astype(float) + error), top)
        return gate.reshape(-1), float(uppers.max())

    def _filter(self, v: int, values: Array, measure: int) -> _Filter:
        """Costs are estimated up to a constant: SSD without the template's own squares, CC without the means'."""
        image, known, scale = self._image, values == values, self._scales[v]
        count = int(np.count_nonzero(known))
        origin = image.means[v] if measure == SSD else image.shifts[v] if measure == CC else values[known][0]
        wanted = np.where(known, origin - values, 0)
        if measure == NCC:
            wanted[known] -= wanted[known].mean()
        size = scale / 2 if measure == SSD else _norm(wanted)
        wanted = (wanted / (size or 1)).clip(-1e30, 1e30)
        norm = _norm(wanted)
        if measure == SSD:
            unit, slack = scale**2, norm * norm + count
        elif measure == CC:
            unit, slack = scale * size, math.sqrt(count) * (1 + abs(image.means[v] - image.shifts[v]) / scale)
        else:
            unit, slack = 1.0, count
        return _Filter(v, wanted, known, count, norm, float(unit * image.weights[v]), float(slack) * count * 2.0**-50)

    def _block(
        self, v: int, corner: tuple[int, ...], layout: FftBlocks, roots: Array, path: int
    ) -> tuple[Array, list[float]]:
        """The spectra of a block and of its square, and their norms."""
        is_kept = layout.block == self._image.shape and layout.length <= _KEPT_LENGTH
        if is_kept and v in self._kept:
            return self._kept[v]
        source = self._image.values[v][tuple(slice(at, at + n) for at, n in zip(corner, layout.block, strict=True))]
        signals = _signals(2, layout.length)
        signals[0].view(np.uint8)[...] = 0
        target = _shaped(signals[0], layout.block)[tuple(map(slice, source.shape))]
        np.multiply(np.subtract(source, self._image.means[v], dtype=float), 1 / self._scales[v], out=target)
        np.square(signals[0], out=signals[1])
        # A margin for the rounding of these sums. The floor covers values that are too small for single precision.
        norms = [1.01 * math.sqrt(signals[1].sum()) + 1e-12, 1.01 * math.sqrt(np.square(signals[1]).sum()) + 1e-12]
        for signal in signals:
            transform(signal, roots, path)
        if is_kept:
            self._kept[v] = signals, norms
        return signals, norms

    def _bracket(
        self,
        each: _Filter,
        measure: int,
        kernels: Array,
        spectra: Array,
        norms: list[float],
        outputs: Array,
        roots: Array,
        path: int,
    ) -> tuple[Array, Array, float]:
        """Two signals and an error: costs lie between the first less the error and the second plus it."""
        # The error of a convolution by FFT is below this times the norms of its two sides.
        rounding = 2.0**-24 * (14 * math.log2(outputs.shape[1]) + 32)
        product_error = rounding * each.norm * norms[0]
        sum_error, square_error = (rounding * math.sqrt(each.cells) * norm for norm in norms)
        if measure != NCC:
            convolve(kernels, spectra[: len(kernels)], outputs[0], roots, path)
            return outputs[0], outputs[0], product_error + square_error * (measure == SSD) + each.slack
        for out, (k, s) in zip(outputs, ((0, 0), (1, 0), (1, 1)), strict=True):
            convolve(kernels[k : k + 1], spectra[s : s + 1], out, roots, path)
        # Whole numbers that are not all equal have a sum of squared deviations of at least a half.
        floor = min(max(0.49 / self._scales[each.variable] ** 2 * self._image.is_whole, 1e-36), 1)
        low, high, squares = outputs
        bracket_ratios(low, high, squares, each.cells, product_error, sum_error, square_error, floor, path)
        return low, high, each.slack + 1e-6


def _shaped(signal: Array, block: tuple[int, ...]) -> Array:
    return signal[: math.prod(block)].reshape(block)


def _norm(values: Array) -> float:
    return math.sqrt(np.square(values).sum())


def _least(values: Array, count: int) -> Array:
    if count == 1:
        return np.array([values.min()])
    return values.ravel() if values.size <= count else np.partition(values.ravel(), count - 1)[:count]

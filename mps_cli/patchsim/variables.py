"""Variables as codes from 0 to 127, and the features by which patches of them are compared."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import simd
from .._kernels.patchsim.filters import filter_axis, signed_distance
from ..errors import MpsError
from ..grid import Array, encode, is_categorical, value_counts

Bytes = NDArray[np.uint8]

TOP = 127  # the highest code and feature
_BLUR = 0.4  # the standard deviation for each cell that lies between two nodes
_EVERY_CELL = 1, 1, 1
_ORDER = 1, 2, 0  # of the axes in filters: y first, where a coarse grain skips whole rows
_UNIT = 60  # the squared distance, as a byte, at which a border's feature has mostly faded


class Variable(NamedTuple):
    """Categories have `labels`. Continuous values have `steps`: the lowest value of each code but the first.

    Averaging patches wipes out fine texture and thin bodies. With `has_roughness`, a last channel says how much of
    those lies around each cell, so that coarse levels keep room for them.
    """

    labels: Array | None
    steps: Array | None
    has_roughness: bool = False
    main: int = 0  # the commonest category but for the background; its borders are the roughness
    gain: int = 1  # which is amplified so much, since blurring leaves little of it
    amplitude: float = 1.0  # what its features are multiplied by

    @property
    def categories(self) -> range:
        """The codes that get a channel. Of two categories, one tells all."""
        count = 0 if self.labels is None else len(self.labels)
        return range(count - 1 if count <= 2 else 0, count) if count else range(0)

    @property
    def channels(self) -> int:
        return max(len(self.categories), 1) + self.has_roughness

    def codes(self, values: Array) -> Bytes:
        """Missing values get any code."""
        if self.steps is not None:
            return np.asarray(self.steps.searchsorted(values, "right"), np.uint8)
        assert self.labels is not None
        return np.asarray(np.maximum(encode(values, self.labels), 1) - np.uint8(1))

    def amounts(self, codes: Bytes) -> Array:
        """For each channel but roughness, on a last axis, a number from 0 to 1 whose mean is a share or a value."""
        return np.asarray(codes[..., None] == self.categories if self.categories else codes[..., None] / TOP, float)

    def features(self, codes: Bytes, spacing: Sequence[int], grain: Sequence[int] = _EVERY_CELL) -> Iterator[Bytes]:
        """For each channel, values that suit nodes so far apart, at the middle of each box of `grain` cells.

        A category's is the signed distance to its border, which keeps a thin body visible on a coarse level.
        """
        blur = [_BLUR * (step - 1) for step in spacing]
        if self.categories:
            for cells in _border_distances(codes, self, spacing, grain):
                yield blurred(cells, [each / side for each, side in zip(blur, grain, strict=True)])
        else:
            yield blurred(self._scaled(codes), blur, grain)
        if self.has_roughness and self.categories:
            gain, borders = self.gain if max(spacing) > 1 else 1, faces(codes == self.main)
            borders = borders.clip(0, 3, borders) * np.uint8(TOP // 3)
            density = blurred(borders, [0.7 * step for step in spacing], grain)
            yield self._scaled(density.clip(0, TOP // gain) * np.uint8(gain))
        elif self.has_roughness:
            smooth = blurred(codes, [1.0] * 3)
            apart = np.minimum(np.maximum(codes, smooth) - np.minimum(codes, smooth), TOP // 4) * np.uint8(4)
            yield blurred(self._scaled(apart), [math.hypot(1.5, each) for each in blur], grain)

    def _scaled(self, codes: Bytes) -> Bytes:
        return codes if self.amplitude == 1 else np.round(np.arange(TOP + 1) * self.amplitude).astype(np.uint8)[codes]


def variable_of(images: Sequence[Array], name: str) -> Variable:
    labels, counts = value_counts(np.concatenate([image.reshape(-1) for image in images]))
    if len(labels) == 0 or not np.isfinite(labels).all():
        raise MpsError(f"{name} must have known cells, and no infinite ones")
    if is_categorical(labels, counts):
        # Only volumes lose their thin bodies, and only where borders are scarce do they tell anything.
        main = int(np.argsort(counts, kind="stable")[-2:][0])
        surface = int(faces(images[0] == labels[main]).sum()) / images[0].size if len(images[0]) > 1 else 0
        return Variable(labels, None, 0 < surface < 0.4, main, min(round(0.6 / (surface or 1)), 12))
    # Halfway between the values and their ranks, so that neither a long tail nor a dense mode takes all the codes.
    values, ranks = labels.astype(float), np.cumsum(counts) - counts / 2
    position = (values - values[0]) / ((values[-1] - values[0]) or 1) + ranks / ranks[-1]
    return Variable(None, np.interp(np.arange(1, TOP + 1) * 2 / (TOP + 1), position, values), has_roughness=True)


def faces(inside: NDArray[np.bool_]) -> Bytes:
    """For each cell, how many of its six faces lie on the border of these cells."""
    found = np.zeros(inside.shape, np.uint8)
    for axis in range(3):
        counts, lines = found.swapaxes(0, axis), inside.swapaxes(0, axis)
        differs = (lines[1:] != lines[:-1]).view(np.uint8)
        counts[1:] += differs
        counts[:-1] += differs
    return found


def blurred(cells: Bytes, deviations: Sequence[float], grain: Sequence[int] = _EVERY_CELL) -> Bytes:
    """Values from 0 to 127, at the middle of each box of `grain` cells."""
    for axis in _ORDER:
        if (deviation := deviations[axis]) > 0.3 and cells.shape[axis] > 1:
            bell = [math.exp(-((k / deviation) ** 2) / 2) for k in range(math.ceil(2 * deviation) + 1)]
            bell[0] /= 2
            taps = np.diff(np.round(128 * np.cumsum([0, *bell]) / math.fsum(bell))).astype(np.int64)
            cells = filter_axis(cells, axis, taps, True, simd.active(), grain[axis])
    return cells


def _border_distances(
    codes: Bytes, variable: Variable, spacing: Sequence[int], grain: Sequence[int]
) -> Iterator[Bytes]:
    assert variable.labels is not None
    reaches = {axis: 0.75 * spacing[axis] + 0.5 for axis in _ORDER if codes.shape[axis] > 1}

    def along(squares: Bytes, axis: int) -> Bytes:
        costs = [math.ceil(_UNIT * (k / reaches[axis]) ** 2) for k in range(int(2.06 * reaches[axis]) + 1)]
        return filter_axis(squares, axis, np.minimum(costs, 255), False, simd.active(), grain[axis])

    outside = [reduce(along, reaches, -(codes != code).view(np.uint8)) for code in range(len(variable.labels))]
    inside = reduce(np.minimum, (each - np.uint8(1) for each in outside))  # a cell's own category wraps to 255
    half_cell = 0.5 / max(reaches.values(), default=1)
    fading = np.array([math.tanh(max(math.sqrt(square / _UNIT) - half_cell, 0.01)) for square in range(257)])
    table = np.round(variable.amplitude * TOP / 2 * (1 + np.r_[-fading[:-1] / fading[255], fading[1:] / fading[256]]))
    for code in variable.categories:
        yield signed_distance(outside[code].ravel(), inside.ravel(), table.astype(np.uint8)).reshape(inside.shape)


def filled(values: Array, known: NDArray[np.bool_]) -> Array:
    """Each missing cell with the value of the nearest known one. `values` may have one more axis in front."""
    if known.all():
        return values
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.ascontiguousarray(values[(..., *nearest)])

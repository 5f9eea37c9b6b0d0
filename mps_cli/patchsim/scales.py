"""The levels of a simulation: how far apart their nodes are, and how large their patches."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array, Shape
from .images import Images
from .variables import blurred

_RARE = 0.02  # a category that has a smaller share of the commonest's cells does not set the scale
_MOST_CELLS = 1 << 20  # read for the lengths along one axis


class Scale(NamedTuple):
    spacing: Shape  # cells between nodes
    patch: Shape  # nodes in a patch
    stride: Shape  # nodes between patches

    @property
    def span(self) -> Shape:
        """The cells from a patch's first node to its last."""
        z, y, x = ((nodes - 1) * step + 1 for nodes, step in zip(self.patch, self.spacing, strict=True))
        return z, y, x


def _bodies(images: Images, lines: tuple[slice, ...]) -> Iterator[Array]:
    """Where these lines of the first image have each category, and high or low values once a little smoothed."""
    box = images.boxes[0]
    known = images.known[box][lines]
    for number, variable in enumerate(images.variables[: images.simulated]):
        codes, surveyed = images.planes[number][box], images.surveyed_codes[number]
        if variable.labels is None:
            smooth = blurred(np.ascontiguousarray(codes), [1.0] * 3)[lines]
            middle = np.sort(surveyed, kind="stable")[len(surveyed) // 2]
            yield from (known & side for side in (smooth > middle, smooth <= middle))
        else:
            yield from (known & (codes[lines] == code) for code in range(len(variable.labels)))


def run_lengths(images: Images) -> Array:
    """For each kind of body that is not rare, and each axis, the mean length of its runs."""
    step, cells, runs = -(-images.known.size // _MOST_CELLS), [], []
    for axis in range(3):
        lines = (
            (slice(None), slice(None, None, step)) if axis != 1 else (slice(None), slice(None), slice(None, None, step))
        )
        bodies = [each.swapaxes(0, axis) for each in _bodies(images, lines)]
        cells.append([np.count_nonzero(each) for each in bodies])
        runs.append([np.count_nonzero(each[0]) + np.count_nonzero(each[1:] & ~each[:-1]) for each in bodies])
    lengths = np.maximum(np.divide(cells, np.maximum(runs, 1)), 1).T
    return np.asarray(lengths[np.array(cells[0]) >= _RARE * max(cells[0])])


def choose_scales(image: Sequence[int], grid: Shape, runs: Array, patch: Shape | None) -> list[Scale]:
    """Coarsest first. Its patch spans several of the longest runs, as far as the image and the grid have room.

    A patch much larger would leave nothing to do but copy.
    """
    is_used = [min(have, want) > 1 for have, want in zip(image, grid, strict=True)]
    longest = runs.max(axis=0)
    is_layered = all(is_used) and longest[0] < 0.75 * longest[1:].max()
    sizes, heights = [], []
    for axis in range(3):
        is_across_beds = is_layered and axis == 0
        size = min(3 if is_across_beds else 7 if sum(is_used) > 1 else 15, max(image[axis] // 3, 2))
        wanted = min(5 * longest[axis], 0.35 * image[axis], 0.5 * grid[axis]) / (size - 1)
        if is_across_beds:  # the thickest kind of bed, but for the background, keeps three or four nodes
            wanted = min(wanted, np.sort(runs[:, 0])[:-1].max(initial=1) / 3.5)
        height = max(round(math.log2(wanted)), 0) if is_used[axis] else 0
        size = 1 if not is_used[axis] else patch[axis] if patch else size
        while height and (size - 1 << height) > 0.6 * image[axis]:
            height -= 1
        sizes.append(size)
        heights.append(height)

    scales: list[Scale] = []
    for level in range(max(heights), -1, -1):
        # Fine levels have most of the patches, so there they overlap less.
        if is_layered and not patch and heights[0] and level < 3:
            sizes[0] = min(5, image[0])
        rows = [
            (1 << min(level, height), size, max(round(size / (3 if level > 1 else 2.3)), 1))
            for height, size in zip(heights, sizes, strict=True)
        ]
        if is_layered and not patch and not scales and level > 1:
            for axis in (1, 2):  # spacings only double, so more nodes make up what the first patch lacks in length
                step, size, stride = rows[axis]
                nodes = min(round(min(6 * longest[axis], 0.5 * image[axis], 0.5 * grid[axis]) / step) + 1, 11)
                rows[axis] = step, max(size, nodes), max(stride, nodes // 3)
        scales.append(Scale(*zip(*rows, strict=True)))
    return scales

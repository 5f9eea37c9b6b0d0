"""The levels of a simulation: how far apart their nodes are, and how large their patches."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array, Shape
from .images import Images
from .variables import blurred

_RARE = 0.02  # a category with a smaller share does not set the scale
_MOST_CELLS = 1 << 21  # read for the lengths along one axis


class Scale(NamedTuple):
    spacing: Shape  # cells between nodes
    patch: Shape  # nodes in a patch
    stride: Shape  # nodes between patches

    @property
    def span(self) -> Shape:
        """The cells from a patch's first node to its last."""
        z, y, x = ((nodes - 1) * step + 1 for nodes, step in zip(self.patch, self.spacing, strict=True))
        return z, y, x


def _bodies(images: Images) -> Iterator[Array]:
    """Where the first image has each category, and where its continuous values, a little smoothed, are high or low."""
    box = images.boxes[0]
    for variable, plane, surveyed in zip(
        images.variables[: images.simulated], images.planes, images.surveyed_codes, strict=False
    ):
        if variable.labels is None:
            smooth = blurred(np.ascontiguousarray(plane[box]), [1.0] * 3)
            middle = np.sort(surveyed, kind="stable")[len(surveyed) // 2]
            yield from (images.known[box] & side for side in (smooth > middle, smooth <= middle))
        else:
            yield from (images.known[box] & (plane[box] == code) for code in range(len(variable.labels)))


def run_lengths(images: Images) -> Array:
    """For each kind of body that is not rare, and each axis, the mean length of its runs."""
    found, known = [], np.count_nonzero(images.known[images.boxes[0]])
    for cells in _bodies(images):
        lengths = []
        for axis in range(3):
            lines = np.moveaxis(cells, axis, 0)[:, :, :: -(-cells.size // _MOST_CELLS)]
            runs = np.count_nonzero(lines[0]) + np.count_nonzero(lines[1:] & ~lines[:-1])
            lengths.append(int(np.count_nonzero(lines)) / max(int(runs), 1))
        if np.count_nonzero(cells) >= _RARE * known:
            found.append(lengths)
    return np.array(found or [[1.0] * 3])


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

    scales = []
    for level in range(max(heights), -1, -1):
        # Fine levels have most of the patches, so there they overlap less.
        if is_layered and not patch and level < (3 if heights[0] else 1):
            sizes[0] = min(5, image[0])
        rows = [
            (1 << min(level, height), size, max(round(size / (3 if level > 1 else 2.3)), 1))
            for height, size in zip(heights, sizes, strict=True)
        ]
        scales.append(Scale(*zip(*rows, strict=True)))
    return scales

"""Where one level's nodes and patches lie on the simulation grid."""

import math

import numpy as np

from ..grid import Array, Shape
from .scales import Scale


class Lattice:
    """It reaches past the grid on all sides, so that cells at the edge lie under as many patches as matters."""

    def __init__(self, grid: Shape, scale: Scale) -> None:
        self.grid, self.scale = grid, scale
        spacing, patch, stride = map(np.array, scale)
        inner = -(-(np.array(grid) - 1) // spacing) + 1
        # Bodies survive a vote more easily under few patches. A thin grid is mostly edge, so it gets the whole overlap.
        is_thin = (patch <= 5) & (spacing.max() > 2)
        beyond = (patch - stride) // np.where(is_thin, 1, 2)
        counts = np.maximum(-(-(inner + 2 * beyond - patch) // stride), 0) + 1
        shape = (counts - 1) * stride + patch
        self.margin = np.asarray((shape - inner) // 2, np.int64)  # nodes before the grid
        self.counts, self.shape = tuple(counts.tolist()), tuple(shape.tolist())  # of patches, and of nodes
        self.origin = -self.margin * spacing  # the cell of the first node
        self.cells = [first + step * np.arange(n) for first, step, n in zip(self.origin, spacing, shape, strict=True)]
        self.window = np.zeros((3, patch.max()), np.int64)
        width = 0.25 if patch.min() > 1 else 0.32  # in volumes many more patches are averaged
        for row, size in zip(self.window, scale.patch, strict=True):
            apart = [(node - (size - 1) / 2) / (size * width) for node in range(size)]
            row[:size] = [max(round(16 * math.exp(-each * each / 2)), 1) for each in apart]

    def corners(self) -> list[Array]:
        """Along each axis, the cell of each patch's first node."""
        return [cells[::step][:n] for cells, step, n in zip(self.cells, self.scale.stride, self.counts, strict=True)]

    def is_inside(self) -> Array:
        z, y, x = ((cells >= 0) & (cells < n) for cells, n in zip(self.cells, self.grid, strict=True))
        return np.asarray(z[:, None, None] & y[:, None] & x)

    def at_nodes(self, values: Array) -> Array:
        """The grid's values at the nodes. Beyond the grid, and along an axis of one cell, its edge goes on."""
        return values[np.ix_(*(cells.clip(0, n - 1) for cells, n in zip(self.cells, values.shape, strict=False)))]

    def at_centres(self, nodes: Array) -> Array:
        """The value at each patch's middle node."""
        axes = zip(self.scale.patch, self.scale.stride, self.counts, strict=True)
        return nodes[np.ix_(*(size // 2 + step * np.arange(count) for size, step, count in axes))]

    def means(self, values: Array, reach: Shape | None = None) -> Array:
        """The mean of the cells within `reach` of each node; by default, of those that it stands for."""
        for axis, cells in enumerate(self.cells):
            count, far = values.shape[axis], self.scale.spacing[axis] // 2 if reach is None else reach[axis]
            middle = cells.clip(0, count - 1)
            if far == 0 or count == 1:
                values = values.take(middle, axis)
                continue
            first, stop = np.maximum(middle - far, 0), np.minimum(middle + far + 1, count)
            sums = np.insert(np.cumsum(values, axis, float), 0, 0, axis)
            sizes = (stop - first).reshape(-1, *[1] * (values.ndim - axis - 1))
            values = (sums.take(stop, axis) - sums.take(first, axis)) / sizes
        return values

    def any_under_patches(self, nodes: Array) -> Array:
        for axis, (size, step, count) in enumerate(zip(self.scale.patch, self.scale.stride, self.counts, strict=True)):
            nodes = np.any([nodes.take(first + step * np.arange(count), axis) for first in range(size)], axis=0)
        return nodes

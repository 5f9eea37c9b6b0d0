"""Search templates: which neighbours condition a cell, and in what order."""

import numpy as np
from numpy.typing import NDArray

from ..grid import Shape

Span = tuple[range, range, range]


def template_size(coarsest: Shape, finest: Shape, level: int, multiple_grids: int) -> Shape:
    """The size at a level, interpolated between the two ends and rounded up."""
    if multiple_grids == 0:
        return finest
    nz, ny, nx = (
        fine - level * (fine - coarse) // multiple_grids for coarse, fine in zip(coarsest, finest, strict=True)
    )
    return nz, ny, nx


def template_span(size: Shape, lattice: Shape) -> Span:
    """The offsets along each axis, without those that always point outside the lattice."""
    z, y, x = (
        range(max(-(n // 2), 1 - extent), min(n - n // 2, extent)) for n, extent in zip(size, lattice, strict=True)
    )
    return z, y, x


def template_nodes(span: Span) -> NDArray[np.int64]:
    """The (z, y, x) offsets, nearest first and without the centre.

    Among equally near nodes, those in the cell's own layer come first, and opposite ones are adjacent.
    """
    z, y, x = (axis.ravel() for axis in np.meshgrid(*span, indexing="ij"))
    side = np.sign(np.where(z != 0, z, np.where(y != 0, y, x)))
    order = np.lexsort((side, side * x, side * y, np.abs(z), z * z + y * y + x * x))
    return np.stack([z, y, x], axis=1).astype(np.int64)[order[1:]]

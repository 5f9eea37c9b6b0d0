"""Search templates: which neighbours condition a cell, and in what order."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import memory
from ..errors import MpsError, check_whole
from ..grid import Array, Shape, as_numbers, shape_3d

DEFAULT_NODES = 80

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


def ellipsoid_offsets(
    shape: Sequence[int],
    radii: Sequence[float],
    angles: Sequence[float] = (0.0, 0.0, 0.0),
    cell_size: Sequence[float] = (1.0, 1.0, 1.0),
    nodes: int = DEFAULT_NODES,
) -> NDArray[np.int64]:
    """A template for `Snesim`: the nearest nodes in a search ellipsoid, by its own distance.

    Args:
        shape: The simulation grid's, as (nz, ny, nx) or (ny, nx).
        radii: Major, minor and in 3D vertical, in the units of `cell_size`.
        angles: In degrees, as in GSLIB: the major axis's azimuth, clockwise from +y; its dip, positive upward; and the
            turn about it.
        cell_size: (dx, dy[, dz]).
        nodes: The most nodes to keep.

    Returns:
        Its `offsets`, of shape (n, 3): a row (z, y, x) for each node, the nearest first.

    Example:
        >>> from mps_cli import ellipsoid_offsets
        >>> ellipsoid_offsets((50, 50), (20, 5), (90,), cell_size=(10, 10)).tolist()
        [[0, 0, -1], [0, 0, 1], [0, 0, -2], [0, 0, 2]]
    """
    grid, nodes = shape_3d(shape), check_whole("nodes", nodes, 1)
    lengths = as_numbers([*radii, *cell_size], "`radii` and cell_size")
    if not (2 + (grid[0] > 1) <= len(radii) <= 3 and (lengths > 0).all() and np.isfinite([*lengths, *angles]).all()):
        raise MpsError("`radii` must be three positive lengths, or two on a grid of one layer, with finite angles")
    to_sphere = _axes(*[*angles, 0, 0, 0][:3]) / np.array([*radii, radii[1]][:3])[:, None] * [*cell_size, 1.0][:3]
    is_wide = np.array(grid) > 1
    to_sphere = to_sphere[:, ::-1] * is_wide
    reach = np.sqrt(np.abs(np.diag(np.linalg.pinv(to_sphere.T @ to_sphere, 1e-30))))
    size = min(1 / max(reach.max(), 1e-300), 1)  # of the part that is searched, until it has enough nodes
    while True:
        box = np.minimum(np.floor(size * reach + 1e-6), np.subtract(grid, 1)).astype(int)
        memory.require(150 * math.prod((2 * box + 1).tolist()), "searching this ellipsoid", "use smaller `radii`")
        found = template_nodes(template_span(shape_3d((2 * box + 1).tolist()), grid))
        squares = np.round(((found[:, None] * to_sphere).sum(axis=2) ** 2).sum(axis=1) / size**2, 9)
        if np.count_nonzero(squares <= 1) >= nodes or size == 1:
            break
        size = min(1.5 * size, 1)
    if (
        len(chosen := np.argsort(squares, kind="stable")[: min(nodes, np.count_nonzero(squares <= 1))])
        or max(grid) == 1
    ):
        return found[chosen]
    raise MpsError("the ellipsoid of `radii` holds no neighbour; its radii are in world units, as the `cell_size` is")


def _axes(azimuth: float, dip: float, rake: float) -> Array:
    """The major, minor and third axis, as rows of x, y, z. Rounding makes them the same on every CPU."""
    (ca, sa), (cd, sd), (cr, sr) = ((math.cos(a), math.sin(a)) for a in map(math.radians, (azimuth, dip, rake)))
    major, level, up = np.array([[sa * cd, ca * cd, sd], [-ca, sa, 0], [-sa * sd, -ca * sd, cd]])
    return np.round([major, cr * level + sr * up, cr * up - sr * level], 12)


def checked_offsets(offsets: ArrayLike) -> NDArray[np.int64]:
    """As (z, y, x) rows in their order, without the centre and without repeats."""
    rows = as_numbers(offsets, "offsets")
    if rows.ndim != 2 or not 1 <= rows.shape[1] <= 3 or not ((np.abs(rows) < 2**30) & (rows == np.round(rows))).all():
        raise MpsError("a template's offsets must be whole numbers of cells, with a row for each node")
    rows = np.pad(rows.astype(np.int64), ((0, 0), (3 - rows.shape[1], 0)))
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    return rows[rows.any(axis=1)]


def nodes_in(span: Span, listed: NDArray[np.int64] | None) -> NDArray[np.int64]:
    """The `listed` offsets that the span holds, or else all of its own."""
    if listed is None:
        return template_nodes(span)
    return listed[((listed >= [each.start for each in span]) & (listed < [each.stop for each in span])).all(axis=1)]

"""One phase of a grid, and the axes and lags along which it is measured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MpsError, check_whole
from ..grid import Array, Shape, as_grid, shape_3d

Curves = dict[str, Array]
"""Values from lag 0, for "x", "y", "z" and perhaps "radial". An axis of one cell is left out."""


class Phase:
    """One category of a grid, such as its pores or its sand. Most descriptors take one.

    Args:
        values: Of shape (nz, ny, nx), (ny, nx) or (nx,). NaN cells are left out of every measure.
        label: The category's value; by default the largest.

    Attributes:
        inside: Booleans of shape (nz, ny, nx), which are True in the phase.
        fraction: Its share of the known cells, such as the porosity.

    Example:
        >>> from mps_cli.stats import Phase
        >>> Phase([[0, 1], [1, 1]], 0).fraction
        0.25
    """

    def __init__(self, values: ArrayLike, label: float | None = None) -> None:
        grid = as_grid(values, "the grid")
        grid = grid.reshape(shape_3d(grid.shape))
        self.known = known_cells(grid)
        self.cells = grid.size if self.known is None else int(np.count_nonzero(self.known))
        self.label = float(np.nanmax(grid) if label is None else label)
        self.inside: NDArray[np.bool_] = np.ascontiguousarray(grid == self.label)
        self.shape = shape_3d(grid.shape)
        self.axes = axes_of(self.shape)
        self.fraction = int(np.count_nonzero(self.inside)) / self.cells


def known_cells(grid: Array) -> NDArray[np.bool_] | None:
    """Where the grid is not missing; None if that is everywhere."""
    if grid.dtype.kind != "f" or (known := grid == grid).all():
        return None
    if not known.any():
        raise MpsError("every cell of the grid is missing")
    return np.ascontiguousarray(known)


def axes_of(shape: Shape) -> dict[str, int]:
    return {name: axis for name, axis in (("x", 2), ("y", 1), ("z", 0)) if shape[axis] > 1}


def default_max_lag(shape: Sequence[int]) -> int:
    """Half the longest side, but at least 32, and at most 256, or 100 in 3D."""
    return min(max(max(shape) // 2, 32), 100 if min(shape_3d(shape)) > 1 else 256)


def lag_limits(shape: Shape, max_lag: int | None) -> Shape:
    wanted = default_max_lag(shape) if max_lag is None else check_whole("max_lag", max_lag, 0)
    z, y, x = (min(wanted, size - 1) for size in shape)
    return z, y, x


def ratio(above: Array, below: Array) -> Array:
    """NaN where nothing was counted."""
    return np.asarray(above / np.where(below > 0.5, below, np.nan))

"""The smooth fill: the least sum of squares of the Laplacian, with mirrored edges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import memory
from ..grid import Array
from .helix import spread
from .iteration import Operator, System

_DIRECT = 2000  # unknowns that are few enough to factor
_SWEEPS = (1.07, 1.9, 8.0)  # Jacobi steps, in units of the safe one, near the roots of a Chebyshev polynomial


def laplace_system(cells: Array, gaps: NDArray[np.bool_]) -> System:
    """The equations for the gaps, which hold 0 in `cells`."""
    from scipy import sparse

    per_cell = (400, 900, 2500)[max(sum(size > 1 for size in gaps.shape), 1) - 1]
    memory.require(per_cell * int(np.count_nonzero(gaps)), "the Laplacian fill", "fill a smaller grid")
    rows = np.flatnonzero(spread(gaps, [1] * 3, [1] * 3))
    places, laplacian = np.array(np.unravel_index(rows, gaps.shape)), sparse.csr_array((len(rows), gaps.size))
    for axis in range(3):
        for step in (-1, 1) if gaps.shape[axis] > 1 else ():
            moved = places + step * (np.arange(3) == axis)[:, None]
            columns = np.column_stack([rows, np.ravel_multi_index(tuple(moved), gaps.shape, mode="clip")])
            entries = (np.tile([-1.0, 1.0], len(rows)), columns.ravel(), np.arange(0, columns.size + 1, 2))
            laplacian = laplacian + sparse.csr_array(entries, laplacian.shape)
    unknown = laplacian[:, np.flatnonzero(gaps)]
    matrix = (unknown.T @ unknown).tocsr()
    return System(matrix.dot, _multigrid(matrix, gaps), -(unknown.T @ (laplacian @ cells.reshape(-1))))


def _interpolation(gaps: NDArray[np.bool_]) -> Any:
    """Linear, from the gaps at even places to all gaps."""
    from scipy import sparse

    coarse, count = gaps[::2, ::2, ::2], np.count_nonzero(gaps)
    numbers = np.cumsum(coarse).reshape(coarse.shape) - 1
    places, result = np.nonzero(gaps), sparse.csr_array((count, np.count_nonzero(coarse)))
    corners = list(np.ndindex(*(1 + (size > 1) for size in coarse.shape)))
    for corner in corners:
        at = tuple(np.minimum((p + up) // 2, n - 1) for p, up, n in zip(places, corner, coarse.shape, strict=True))
        rows = np.flatnonzero(coarse[at])
        result = result + sparse.csr_array((np.ones(len(rows)) / len(corners), (rows, numbers[at][rows])), result.shape)
    return result


def _multigrid(matrix: Any, gaps: NDArray[np.bool_]) -> Operator:
    """One symmetric V-cycle. Without it, the iterations grow as the square of a hole's width."""
    from scipy.sparse.linalg import splu

    if matrix.shape[0] <= _DIRECT or sum(size > 1 for size in gaps.shape) == 1:
        direct: Operator = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0).solve
        return direct
    safe, coarse = 1 / abs(matrix).sum(axis=1), gaps[::2, ::2, ::2]
    up = _interpolation(gaps) if coarse.any() else None
    below = None if up is None else _multigrid((up.T @ matrix @ up).tocsr(), coarse)

    def cycle(rest: Array) -> Array:
        result = _SWEEPS[0] * safe * rest
        for sweep in _SWEEPS[1:]:
            result += sweep * safe * (rest - matrix @ result)
        if up is not None and below is not None:
            result += up @ below(up.T @ (rest - matrix @ result))
        for sweep in _SWEEPS:
            result += sweep * safe * (rest - matrix @ result)
        return np.asarray(result)

    return cycle

"""The fill that a prediction-error filter finds least surprising.

With m = x / a, it is the least |x| for which m keeps the known cells: the paper's equations 7 and 8 as ε goes to 0.
The known cells are held fixed while dividing, so only the x of the holes is iterated on, and only near them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .. import memory
from .._kernels.texture.gaussian import fill_normal
from ..grid import Array, size_text
from ..parallel import Progress
from .equations import solve
from .helix import Helix, runs_of, spread, touching
from .iteration import System
from .stability import measure

_MARGIN = (2000, 24, 6)  # the most cells that a hole is continued beyond the grid's edge, in 1D, 2D and 3D
_GENTLER = (0.01, 0.1, 1.0, 1e6)  # dampings of the filters that may precondition in place of the fill's own


class Holes:
    """The gaps of a grid, on a helix with a border around it.

    A hole at an edge goes on into the border. Otherwise its cells would be predicted from zeros next to them.
    """

    def __init__(self, gaps: NDArray[np.bool_], coefficients: Array, normal: Array, progress: Progress) -> None:
        box = coefficients.shape
        near_edge = gaps.copy()
        near_edge[tuple(slice(n - 1, max(size - n + 1, 0)) for n, size in zip(box, gaps.shape, strict=True))] = False
        most = _MARGIN[sum(size > 1 for size in box) - 1] * bool(near_edge.any())
        margins = [min(far, most) for far in measure(coefficients, progress).reach]
        border = [(margin + n, margin + n) if n > 1 else (0, 0) for margin, n in zip(margins, box, strict=True)]
        self.shape = [size + 2 * width for size, (width, _) in zip(gaps.shape, border, strict=True)]
        self.bytes = 40 * math.prod(self.shape) + 100 * int(np.count_nonzero(gaps))
        memory.require(self.bytes, f"filling {size_text(gaps.shape)} cells", "fill a smaller grid")
        self.inside = tuple(slice(width, width + size) for size, (width, _) in zip(gaps.shape, border, strict=True))

        outside = np.pad(np.zeros_like(gaps), border, constant_values=True)
        beyond = spread(np.pad(near_edge, border), margins, margins) & outside
        slowest = next(axis for axis in range(3) if box[axis] > 1)
        np.moveaxis(beyond, slowest, 0)[self.inside[slowest].stop :] = False  # nothing in the grid depends on these
        unknown = np.pad(gaps, border) | beyond
        rows = unknown | (touching(unknown, box) & ~touching(outside & ~beyond, box))
        self.unknown, runs = np.flatnonzero(unknown), runs_of(unknown)
        self.is_gap = ~beyond.reshape(-1)[self.unknown]
        self.at_rows, self.at_unknown = (
            Helix(coefficients, self.shape, runs_of(rows)),
            Helix(coefficients, self.shape, runs),
        )
        self.divider = self._steadiest(
            [Helix(solve(normal, box, each), self.shape, runs) for each in _GENTLER], progress
        )

    def _steadiest(self, gentler: list[Helix], progress: Progress) -> Helix:
        """The filter to precondition with. Its own is best, unless scattered known cells make the division blow up."""
        noise, size = np.empty(len(self.unknown)), math.prod(self.shape)
        fill_normal(noise, 0, 0)

        def growth(helix: Helix) -> float:
            cells = np.zeros(size)
            cells[self.unknown] = noise
            output = self.at_rows.convolve(helix.divide(cells), np.zeros(size))
            progress(0)
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(np.vdot(output, output), nan=math.inf))

        growths = list(map(growth, gentler))
        return self.at_unknown if growth(self.at_unknown) < 1000 * min(growths) else gentler[int(np.argmin(growths))]

    def system(self, cells: Array, progress: Progress) -> System:
        """The equations for the unknown cells, given the known ones. The gaps hold 0."""
        trial, output, gradient = np.zeros((3, math.prod(self.shape)))

        def tick(done: int) -> None:
            progress(0)

        def pull(model: Array) -> Array:
            self.at_rows.convolve(model, output, progress=tick)
            return self.at_unknown.convolve(output, gradient, True, tick).take(self.unknown)

        def multiply(values: Array) -> Array:
            trial[self.unknown] = values
            return pull(trial)

        def precondition(values: Array) -> Array:
            trial[self.unknown] = values
            return self.divider.divide(self.divider.divide(trial, True, tick), progress=tick).take(self.unknown)

        known = np.zeros(self.shape)
        known[self.inside] = cells
        return System(multiply, precondition, -pull(known.reshape(-1)))

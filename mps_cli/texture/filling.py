"""Fills the gaps of a continuous grid, with its smooth estimate or with realizations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, check_choice, check_real, check_whole, counted, warn
from ..grid import Array, as_grid
from ..parallel import Progress, no_progress
from . import equations
from .equations import TooFewEquations, damped, energy_of, standardize
from .holes import Holes
from .iteration import iterate
from .laplace import laplace_system
from .model import TextureModel
from .stability import stable_filter
from .synthesis import Texture

TOLERANCE_BOUNDS = 1e-15, 0.5
METHODS = ("pef", "laplace")
DAMPING = 1e-5  # bounds the condition number: on seismic data it halves the iterations, and costs no accuracy
TOLERANCE = 1e-7
ITERATIONS = 10_000
_MOST_SURPRISE = 4  # a realization's noise is at most this many times the filter's residual


class Fill(NamedTuple):
    values: Array
    iterations: int
    residual: float  # of the normal equations, relative to its start
    converged: bool


class Infill:
    """A continuous grid with gaps, ready to be filled. Known cells never change. `simulate` makes many fills.

    Args:
        grid: Of shape (nz, ny, nx), (ny, nx) or (nx,), with NaN in the gaps.
        image: A training image or a `TextureModel` to take the filter from; by default the grid itself.
        method: "pef" continues the texture into the gaps; "laplace" bridges them smoothly.
        filter_shape, refine: For learning; see `TextureModel`. Only realizations gain from `refine`.
        damping: Fill as if white noise with this share of the variance were in the data.
        tolerance, iterations: Iterate until the relative residual is this small, but at most this often.
        progress: Is told of the cells learned from.

    References:
        Brown, Texture synthesis and prediction error filtering. Stanford Exploration Project.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Infill, generate
        >>> grid = generate("texture", (64, 64))
        >>> grid[30:36, 20:26] = np.nan
        >>> filler = Infill(grid)
        >>> fill = filler.estimate()
        >>> fill.converged, int(np.isnan(fill.values).sum())
        (True, 0)
        >>> int((filler.sample(seed=1) != fill.values).sum())  # they differ only in the hole
        36
    """

    def __init__(
        self,
        grid: ArrayLike,
        image: ArrayLike | TextureModel | None = None,
        *,
        method: str = "pef",
        filter_shape: Sequence[int] | None = None,
        damping: float = DAMPING,
        refine: bool = True,
        tolerance: float = TOLERANCE,
        iterations: int = ITERATIONS,
        progress: Progress = no_progress,
    ) -> None:
        values = as_grid(grid, "the grid")
        check_choice("method", method, METHODS)
        if method == "laplace" and (image is not None or filter_shape is not None):
            raise MpsError(
                "the Laplacian fill learns nothing; leave out `image` and `filter_shape`, or use `method='pef'`"
            )
        if isinstance(image, TextureModel) and filter_shape is not None:
            raise MpsError("the model already has its filter; leave out `filter_shape`")
        self.method, self.shape = method, values.shape
        self.tolerance = check_real("tolerance", tolerance, *TOLERANCE_BOUNDS)
        self.iterations, damping = (
            check_whole("iterations", iterations, 1),
            check_real("damping", damping, *equations.DAMPING_BOUNDS),
        )
        self._known = standardize(values, "the grid")
        self._values = values.astype(np.promote_types(values.dtype, np.float32))
        self.work, self.sample_bytes = int(np.count_nonzero(self._known.gaps)), self._values.nbytes
        self.learned: TextureModel | None = None
        self._holes: Holes | None = None
        if self.work == 0:
            warn("the grid has no missing cells, so there is nothing to fill; `missing` names a value that marks them")
        elif method == "pef" and (image is not None or self._known.std > 0):
            if not isinstance(image, TextureModel):
                try:
                    image = TextureModel(
                        values if image is None else image,
                        filter_shape=filter_shape,
                        damping=damping,
                        refine=refine,
                        progress=progress,
                    )
                except TooFewEquations as error:
                    raise MpsError(
                        f"{error}, learn from another image given as `image`, or use `method='laplace'`"
                    ) from None
            self.learned, box = image, image.filter_for(self.shape).shape
            self._texture = Texture(image, self.shape, rescale=False)
            damping = max(damping, image.damping)
            coefficients = stable_filter(image.normal, box, damping, progress)[0]
            # Where the data are all but predictable, as plane waves are, so are their holes.
            surprise = math.sqrt(abs(energy_of(coefficients, damped(image.normal, damping))))
            self._strength = min(1.0, _MOST_SURPRISE * surprise * self._texture.gain)
            self._holes = Holes(self._known.gaps, coefficients, image.normal, progress)
            self.sample_bytes += self._holes.bytes + self._texture.sample_bytes

    def estimate(self, progress: Progress = no_progress) -> Fill:
        """The most likely fill. Deep in a large hole it fades to the mean. It warns if it did not converge.

        Args:
            progress: Is told of one unit for each missing cell.

        Returns:
            A named tuple: the filled grid as `values`, the `iterations` taken, the relative `residual` that they left,
            and whether it `converged`.
        """
        fill = self._fill(self._known.mean if self.learned is None else self.learned.mean, progress)
        if not fill.converged:
            warn(
                f"the fill did not converge in {counted(fill.iterations, 'iteration')}: the residual is "
                f"{fill.residual:.1e}, not {self.tolerance:g}; raise `iterations` or `tolerance`"
                f"{', or `damping`' if self.method == 'pef' else ''}"
            )
        return fill

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """A fill with the full texture: a free realization, plus the fill of what it misses in the known cells.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of one unit for each missing cell.

        Returns:
            An array of the grid's shape.
        """
        if self.method != "pef":
            raise MpsError("the Laplacian fill has no texture to draw; use `method='pef'` for realizations")
        free: Array | float = self._known.mean
        if self.learned is not None:
            free = self._texture.sample(seed, index, lambda _: progress(0))
            free = self.learned.mean + self._strength * (free - self.learned.mean)
        fill = self._fill(free, progress)
        if not fill.converged:
            warn(f"realizations did not converge in {counted(self.iterations, 'iteration')}; raise `iterations`")
        return fill.values

    def _fill(self, prior: Array | float, progress: Progress) -> Fill:
        """The prior, corrected in the gaps by the fill of the known cells' difference from it."""
        known, values = self._known, self._values.copy()
        gaps, steps, residual = known.gaps.reshape(self.shape), 0, 0.0
        filled = np.broadcast_to(prior, self.shape)[gaps]
        if self._holes is not None and self.learned is not None:
            unit = max(known.std, self.learned.std, abs(known.mean - self.learned.mean))
            cells = np.where(gaps, 0, np.subtract(values, prior, dtype=np.float64) / unit)
            system = self._holes.system(cells.reshape(known.gaps.shape), progress)
            solution, steps, residual = iterate(system, self.tolerance, self.iterations, self.work, progress)
            filled += unit * solution[self._holes.is_gap]
        elif self.work and known.std > 0:
            system = laplace_system(known.cells, known.gaps)
            solution, steps, residual = iterate(system, self.tolerance, self.iterations, self.work, progress)
            filled += known.std * solution
        else:
            progress(self.work)
        limit = np.finfo(values.dtype).max
        values[gaps] = filled.clip(-limit, limit)
        return Fill(values, steps, residual, residual <= self.tolerance)

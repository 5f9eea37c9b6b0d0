"""Realizations of a texture: noise divided by its filter, or its spectrum with a random phase."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from .._kernels.texture.gaussian import fill_normal
from ..errors import MpsError
from ..grid import Array, shape_3d, size_text
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from .helix import Helix, lags_of
from .model import SECTIONS_REMEDY, TextureModel
from .stability import measure

_SLICE = 1 << 22


def _noise(shape: Sequence[int], key: int, progress: Progress) -> Array:
    cells = np.empty(math.prod(shape))
    for start in range(0, len(cells), _SLICE):
        fill_normal(cells[start : start + _SLICE], key, start)
        progress(0)
    return cells.reshape(shape)


def check_fourier_shape(shape: Sequence[int], image_shape: Sequence[int]) -> None:
    sizes, own = ([size for size in each if size > 1] for each in (shape, image_shape))
    if (len(own), len(sizes)) == (2, 3):
        raise MpsError(f"a 2D training image cannot make {size_text(shape)} cells; use a 3D one{SECTIONS_REMEDY}")
    if sizes != own:
        raise MpsError(
            f"the Fourier method keeps the training image's size, {size_text(image_shape)}; "
            f"for {size_text(shape)} cells, use `method='pef'`"
        )


class Texture:
    """Gaussian textures with a training image's spectrum. `simulate` makes many.

    Only two-point statistics carry over, so channels and grains do not.

    Args:
        image: Continuous values of shape (nz, ny, nx), (ny, nx) or (nx,), with NaN for gaps; or a `TextureModel`.
        shape: The realizations', in array order; by default the image's.
        method: "pef", the default, divides noise by the image's prediction-error filter. "fourier" gives the image's
            spectrum a random phase; it needs an image without gaps, and keeps its shape.
        filter_shape, damping, refine, progress: For learning from an image; see `TextureModel`.
        rescale: Give each realization exactly the image's mean and variance. Without it they hold on average.
        histogram: Replace the values by the image's, rank for rank.

    Attributes:
        learned: Its `TextureModel`.

    References:
        Brown, Texture synthesis and prediction error filtering. Stanford Exploration Project.

    Example:
        >>> from mps_cli import Texture, generate
        >>> image = generate("texture", (64, 64))
        >>> grid = Texture(image, (40, 100)).sample(seed=1)
        >>> grid.shape, round(float(grid.std() / image.std()), 3)
        ((40, 100), 1.0)
    """

    def __init__(
        self,
        image: ArrayLike | TextureModel,
        shape: Sequence[int] | None = None,
        *,
        method: str | None = None,
        filter_shape: Sequence[int] | None = None,
        damping: float = 0.0,
        refine: bool = True,
        rescale: bool = True,
        histogram: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        if shape is not None:
            shape_3d(shape)
        if not isinstance(image, TextureModel):
            image = TextureModel(
                image,
                method=method or "pef",
                filter_shape=filter_shape,
                damping=damping,
                refine=refine,
                progress=progress,
            )
        elif method not in (None, image.method) or filter_shape is not None or damping or not refine:
            raise MpsError(
                f"the model is already learned, by the {image.method} method; leave out `method`, `filter_shape`, "
                "`damping` and `refine=False`, or learn again from the training image"
            )
        self.learned, self.rescale, self.histogram = image, rescale, histogram
        self.shape = image.shape if shape is None else tuple(map(int, shape))
        cells = math.prod(self.shape)
        if image.method == "fourier":
            check_fourier_shape(self.shape, image.shape)
            self.work, self.sample_bytes = cells, 40 * cells
        else:
            self._coefficients = image.filter_for(self.shape)
            self.gain, reach = measure(self._coefficients, progress)
            # On the slowest axis the margin takes the start-up; on the others it keeps the edges from meeting.
            margins = [far + size if size > 1 else 0 for far, size in zip(reach, self._coefficients.shape, strict=True)]
            self._padded = [size + margin for size, margin in zip(shape_3d(self.shape), margins, strict=True)]
            self._start = int(lags_of(self._coefficients.shape, self._padded)[-1]) if cells < 2**62 else 0
            self.work = math.prod(self._padded) - self._start
            self.sample_bytes = 8 * math.prod(self._padded) + 8 * cells
        self.sample_bytes += 32 * cells * histogram
        memory.require(self.sample_bytes, f"a texture of {size_text(self.shape)} cells", "use a smaller grid")

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """One realization.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An array of the model's `shape`.
        """
        key, model = realization_key(seed, index), self.learned
        field = (self._divided if model.method == "pef" else self._rephased)(key, progress).reshape(-1)
        if self.histogram:
            # Each rank takes the quantile in the middle of its share.
            shares = (np.arange(len(field)) + 0.5) * (len(model.quantiles) / len(field))
            values = np.empty(len(field), model.quantiles.dtype)
            values[field.argsort()] = model.quantiles[shares.astype(np.intp)]
            return values.reshape(self.shape)
        if self.rescale and len(field) > 1:
            field -= field.mean()
            field /= math.sqrt(np.vdot(field, field) / len(field)) or 1
        field *= model.std
        field += model.mean
        return field.reshape(self.shape)

    def _divided(self, key: int, progress: Progress) -> Array:
        cells = _noise(self._padded, key, progress)
        helix = Helix(self._coefficients, self._padded, np.array([[self._start, cells.size]], np.int64))
        helix.divide(cells.reshape(-1), progress=progress)
        nz, ny, nx = shape_3d(self.shape)
        return np.asarray(cells[-nz:, -ny:, -nx:] / self.gain)

    def _rephased(self, key: int, progress: Progress) -> Array:
        """The phases are those of real noise, which have the symmetry that makes the result real."""
        from scipy import fft

        shape = shape_3d(self.learned.shape)
        spectrum = fft.rfftn(_noise(shape, key, progress))
        spectrum *= self.learned.amplitudes / abs(spectrum)
        progress(self.work)
        return np.asarray(fft.irfftn(spectrum, shape, overwrite_x=True))

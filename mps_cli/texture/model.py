"""What is learned from a continuous training image: a prediction-error filter, or an amplitude spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import MpsError, check_choice, check_real, check_whole, counted, warn
from ..grid import Array, as_grid, compact, shape_3d, size_text
from ..parallel import Progress, no_progress
from . import equations, refinement, stability
from .equations import Standardized
from .helix import lead_index

METHODS = ("pef", "fourier")
USUAL_WIDTHS = (20, 10, 5)  # of the filter in 1D, 2D and 3D
_MOST_QUANTILES = 1 << 20
_BAD_MISFIT = 0.3
SECTIONS_REMEDY = ", or `mps anneal`, which makes a volume of phases from 2D sections"


class TextureModel:
    """A training image's two-point statistics and histogram, for `Texture` and `Infill`. `save_model` writes it.

    Args:
        image: Continuous values of shape (nz, ny, nx), (ny, nx) or (nx,). NaN is missing.
        method: "pef" estimates a prediction-error filter, from the equations that touch only known cells. "fourier"
            keeps the amplitude spectrum, and needs an image without gaps.
        filter_shape: In array order. By default 20 cells in 1D, 10×10 in 2D and 5×5×5 in 3D.
        damping: Estimate the filter as if white noise with this share of the variance were added.
        refine: Adjust a filter whose autocorrelation misses the image's.
        progress: Is told of `image.size` units in all.

    Attributes:
        coefficients: The filter, as (z, y, x). Its leading 1 follows the zeros of its first layer or row.
        is_repaired: Whether the least-squares filter was unstable.
        misfit: The largest error of the filter's autocorrelation at short lags. None without `refine`.

    References:
        Brown, Texture synthesis and prediction error filtering. Stanford Exploration Project.
        Claerbout (1998), Multidimensional recursive filters via a helix. Geophysics 63, 1532.

    Example:
        >>> import numpy as np
        >>> from mps_cli import TextureModel, generate
        >>> image = generate("texture", (48, 48))
        >>> model = TextureModel(image, filter_shape=(3, 5), refine=False)
        >>> model.filter_for(image.shape).shape
        (1, 3, 5)
        >>> bool(np.nanstd(model.residual(image)) < image.std() / 2)  # most of the image is predictable
        True
    """

    kind: ClassVar[str] = "texture"

    def __init__(
        self,
        image: ArrayLike,
        *,
        method: str = "pef",
        filter_shape: Sequence[int] | None = None,
        damping: float = 0.0,
        refine: bool = True,
        progress: Progress = no_progress,
    ) -> None:
        values = as_grid(image, "the training image")
        check_choice("method", method, METHODS)
        self.method, self.shape, self.damping = (
            method,
            values.shape,
            check_real("damping", damping, *equations.DAMPING_BOUNDS),
        )
        standard = equations.standardize(values, "the training image")
        if standard.std == 0:
            raise MpsError(f"every known cell of the training image is {standard.mean:g}, so it has no texture")
        self.mean, self.std, self.quantiles = standard.mean, standard.std, _quantiles(values, standard)
        self.equations, self.is_repaired = 0, False
        self.misfit: float | None = None
        self.coefficients = self.normal = self.amplitudes = np.zeros(0)
        if method == "pef":
            self._learn_filter(standard, filter_shape, refine, progress)
        elif filter_shape is not None or damping:
            raise MpsError(
                "the Fourier method has no filter; leave out `filter_shape` and `damping`, or use `method='pef'`"
            )
        else:
            self._learn_spectrum(standard)
        progress(values.size - self.equations)

    def _learn_spectrum(self, image: Standardized) -> None:
        from scipy import fft

        if gaps := int(np.count_nonzero(image.gaps)):
            raise MpsError(
                f"the Fourier method needs a complete image, and this one has {counted(gaps, 'missing cell')}; "
                "use `method='pef'`, which learns from the known cells"
            )
        memory.require(24 * image.cells.size, "the image's spectrum", "use a smaller image, or `method='pef'`")
        self.amplitudes = abs(fft.rfftn(image.cells))

    def _learn_filter(self, image: Standardized, sizes: Sequence[int] | None, refine: bool, progress: Progress) -> None:
        box = equations.filter_box(sizes, self.shape, USUAL_WIDTHS)
        rows = equations.usable(image.gaps, box)
        self.equations = equations.count_equations(rows, box)
        self.normal = equations.normal_matrix(image.cells, rows, box, progress) / self.equations
        self.coefficients, self.is_repaired = stability.stable_filter(self.normal, box, self.damping, progress)
        if refine:
            target = refinement.autocorrelation(image, box)
            self.coefficients, self.misfit = refinement.refined(
                self.coefficients, self.normal, self.damping, target, progress
            )
            if self.misfit > _BAD_MISFIT:
                warn(
                    f"the filter misses the image's autocorrelation by up to {self.misfit:.2f}, so the texture will "
                    "differ; remove any trend, try a larger `filter_shape`, or use `method='fourier'` for a "
                    "periodic pattern"
                )

    def residual(self, grid: ArrayLike) -> Array:
        """What the filter cannot predict of a grid.

        Args:
            grid: Continuous values, with the image's dimensions and of any size. NaN is missing.

        Returns:
            An array of the grid's shape and units, with NaN where the filter leaves the known cells.
        """
        values = as_grid(grid, "the grid")
        coefficients = self.filter_for(values.shape)
        image = equations.standardize(values, "the grid")
        box = equations.filter_box(coefficients.shape, values.shape, USUAL_WIDTHS)
        result = equations.residual_of(image.cells, coefficients, equations.usable(image.gaps, box))
        result *= image.std
        return result.reshape(values.shape)

    def filter_for(self, shape: Sequence[int]) -> Array:
        """The filter, turned to the axes of a grid that has the image's dimensions.

        Args:
            shape: The grid's, in array order.

        Returns:
            The coefficients, with the axes (z, y, x).
        """
        if self.method != "pef":
            raise MpsError("a Fourier model has no filter; learn one with `method='pef'`")
        axes, own = ([axis for axis, size in enumerate(shape_3d(each)) if size > 1] for each in (shape, self.shape))
        if set(axes) <= set(own):
            return self.coefficients
        if len(axes) != len(own):
            raise MpsError(
                f"a {size_text(self.shape)} training image says nothing of how a {size_text(shape)} grid varies along "
                f"{'zyx'[min(set(axes) - set(own))]}; use an image and a grid with the same dimensions"
                + (SECTIONS_REMEDY if (len(own), len(axes)) == (2, 3) else "")
            )
        return np.moveaxis(self.coefficients, own, axes)

    def to_arrays(self) -> tuple[Mapping[str, Any], Mapping[str, Array]]:
        """The plain values and the arrays that `save_model` writes."""
        facts = ("method", "shape", "mean", "std", "damping", "equations", "is_repaired", "misfit")
        arrays = ("quantiles", "coefficients", "normal", "amplitudes")
        return {name: getattr(self, name) for name in facts}, {name: getattr(self, name) for name in arrays}

    @classmethod
    def from_arrays(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        """The reverse of `to_arrays`, for `load_model`. It refuses damaged ones."""
        self = cls.__new__(cls)
        try:
            self._restore(facts, arrays)
        except MpsError as error:
            raise MpsError(f"is a damaged model ({error})") from None
        return self

    def _restore(self, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self.method, self.shape, self.is_repaired = facts["method"], tuple(facts["shape"]), bool(facts["is_repaired"])
        self.mean, self.std = (
            check_real("mean", facts["mean"], -1e300, 1e300),
            check_real("std", facts["std"], 0, 1e300),
        )
        self.damping = check_real("damping", facts["damping"], *equations.DAMPING_BOUNDS)
        self.equations = check_whole("equations", facts["equations"], 0)
        self.misfit = None if facts["misfit"] is None else check_real("misfit", facts["misfit"], 0, 1e3)
        self.quantiles = arrays["quantiles"]
        self.coefficients, self.normal, self.amplitudes = (
            np.array(arrays[name], np.float64, order="C") for name in ("coefficients", "normal", "amplitudes")
        )
        nz, ny, nx = shape_3d(self.shape)
        if not all((abs(each) < 1e30).all() for each in (self.coefficients, self.normal, self.amplitudes)):
            raise MpsError("it holds values that are not finite")
        ranks = self.quantiles
        if ranks.ndim != 1 or len(ranks) < 2 or not np.isfinite(ranks).all() or (ranks[1:] < ranks[:-1]).any():
            raise MpsError("its histogram is out of order")
        if self.method not in METHODS or self.std == 0:
            raise MpsError("its method or its variance is unusable")
        if self.method == "fourier":
            if list(self.amplitudes.shape) != [nz, ny, nx // 2 + 1]:
                raise MpsError("its spectrum does not fit its size")
            return
        box = self.coefficients.shape
        if len(box) != 3 or math.prod(box) < 2 or any(n > size for n, size in zip(box, (nz, ny, nx), strict=True)):
            raise MpsError("its filter does not fit its size")
        taps, lead = self.coefficients.reshape(-1), lead_index(box)
        if taps[:lead].any() or taps[lead] != 1 or self.normal.shape != (len(taps) - lead,) * 2:
            raise MpsError("its filter is out of shape")
        lowest = np.linalg.eigvalsh(self.normal)[0]
        if not np.allclose(self.normal, self.normal.T) or lowest < -1e-9 * self.normal.trace():
            raise MpsError("its equations are not those of an image")
        if not stability.is_stable(self.coefficients):
            raise MpsError("its filter is unstable")


def _quantiles(values: Array, image: Standardized) -> Array:
    """The known values in order: all of them, or evenly spaced ones from the least to the greatest."""
    known = values[~image.gaps.reshape(values.shape)] if image.gaps.any() else values.flatten()
    known.sort(kind="stable" if known.itemsize <= 2 else None)  # which is a radix sort for these types
    if len(known) > _MOST_QUANTILES:
        known = known[np.arange(_MOST_QUANTILES) * (len(known) - 1) // (_MOST_QUANTILES - 1)]
    return compact(known)

"""The settings, file names and words that `mps texture`, `mps infill` and `mps coherency` share."""

import os
from collections.abc import Callable

from ...errors import MpsError, counted
from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, optional
from ...formats.table import Holds
from ...formats.writer import format_of
from ...grid import Shape, shape_of, size_text
from ...texture import TextureModel
from ...texture.equations import DAMPING_BOUNDS


def filter_setting(
    target: Callable[..., object], defaults: str = "20 in 1D, 10x10 in 2D and 5x5x5 in 3D"
) -> Passed[Shape | None]:
    help = f"The prediction-error filter's size; by default {defaults}."
    return Passed(target, optional(kinds.SIZE), help, keyword="filter_shape", convert=shape_of)


def damping_setting(target: Callable[..., object]) -> Passed[float]:
    help = "Estimate the filter as if white noise with this share of the variance were added."
    return Passed(target, kinds.real(*DAMPING_BOUNDS), help)


def check_output(path: str) -> None:
    """Refuse, before any work, a file that cannot hold fractions."""
    if Holds.FRACTIONS not in (format := format_of(path)).holds:
        raise MpsError(
            f"cannot write {path}: a {format.name.upper()} holds no fractions; write .tif, and give "
            "--plot for a picture"
        )


def beside(path: str, tag: str, extension: str | None = None) -> str:
    """A file that belongs with this one: fill.npy has fill_panels.png."""
    stem, own = os.path.splitext(path)
    return f"{stem}_{tag}{extension or own}"


def describe_filter(model: TextureModel) -> str:
    repair = " It was unstable, and has been repaired." if model.is_repaired else ""
    return (
        f"The {size_text(model.coefficients.shape)} filter comes from {counted(model.equations, 'equation')}.{repair}"
    )

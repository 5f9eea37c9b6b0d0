"""The settings, file names and words that `mps texture`, `mps infill` and `mps coherency` share."""

import os
from collections.abc import Sequence

from ..errors import MpsError, counted
from ..formats import settings as kinds
from ..formats.settings import Setting
from ..formats.writer import format_of
from ..grid import shape_of, size_text
from ..texture import TextureModel

FILTER = Setting("filter", kinds.SIZE, None, "The filter's size; by default 20 in 1D, 10x10 in 2D and 5x5x5 in 3D.")
DAMPING = Setting(
    "damping",
    kinds.real(0, 1),
    0.0,
    "Estimate the filter as if white noise with this share of the variance were added.",
)


def shape_given(size: Sequence[int] | None) -> tuple[int, ...] | None:
    return None if size is None else shape_of(size)


def check_output(path: str) -> None:
    """Refuse, before any work, a file that cannot hold fractions."""
    if format_of(path) == "png":
        raise MpsError(f"cannot write {path}: a PNG holds no fractions; write .tif, and give --plot for a picture")


def beside(path: str, tag: str, extension: str | None = None) -> str:
    """A file that belongs with this one: fill.npy has fill_panels.png."""
    stem, own = os.path.splitext(path)
    return f"{stem}_{tag}{extension or own}"


def describe_filter(model: TextureModel) -> str:
    repair = " It was unstable, and has been repaired." if model.is_repaired else ""
    return (
        f"The {size_text(model.coefficients.shape)} filter comes from {counted(model.equations, 'equation')}.{repair}"
    )

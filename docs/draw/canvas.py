"""What all pictures share: their colours, rows of panels, and small files."""

from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from PIL import Image

from mps_cli.grid import Array
from mps_cli.palette import category_colours
from mps_cli.plotting import drawing

DOCS = Path(__file__).resolve().parent.parent
COLOURS = np.array(category_colours(4)) / 255
_WIDEST = 1300  # pixels


def show(axes: Axes, values: Array, title: str = "") -> None:
    """Draws categories, continuous values of unit variance, or a finished picture."""
    if values.ndim == 3:
        axes.imshow(values)
        axes.set_frame_on(False)
    elif values.dtype.kind == "f":
        axes.imshow(values, "viridis", vmin=-3, vmax=3, interpolation="nearest", origin="lower")
    else:
        axes.imshow(values, ListedColormap(COLOURS), vmin=0, vmax=3, interpolation="nearest", origin="lower")
    axes.set(title=title, xticks=[], yticks=[])


def row(panels: Mapping[str, Array], inches: float = 7.5) -> BinaryIO:
    """Panels of one height, side by side under their titles."""
    widths = [values.shape[1] / values.shape[0] for values in panels.values()]
    with drawing((inches, (inches - 0.1 * len(widths)) / sum(widths) + 0.35), has_long_labels=True) as (
        figure,
        picture,
    ):
        for axes, (title, values) in zip(
            figure.subplots(1, len(widths), width_ratios=widths), panels.items(), strict=True
        ):
            show(axes, values, title)
    return picture


def save(name: str, picture: BinaryIO | Path) -> None:
    """With a palette, which takes a third of the bytes."""
    path = DOCS / "pictures" / f"{name}.png"
    with Image.open(picture) as image:
        image.thumbnail((_WIDEST, _WIDEST), Image.Resampling.BOX)
        image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")

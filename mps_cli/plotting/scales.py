"""A picture of the scales of an annealed realization, with their energies and unfrozen shares."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..formats.naming import label_text
from ..grid import Array, size_text
from .figures import drawing, render
from .frames import CELLS, Frame
from .panels import Panel, cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 5
_INCHES = 2.8


class Annealed(NamedTuple):
    panel: Panel
    unfrozen: float
    energies: Array


def scale_panel(cells: Array) -> Panel:
    """All that the picture needs of a scale, whose cells are 0 (black), 1 (white), 2 (grey) or more (missing)."""
    return cut(size_text(cells.shape), cells)


def scale_picture(
    index: int, scales: Sequence[Annealed], image: Sequence[Panel], labels: Array, frame: Frame = CELLS
) -> bytes:
    """Realization `index` under the training image's scales, if there are any. Both run from the finest."""
    rows = {"training image": image[: len(scales)], f"realization {index}": [scale.panel for scale in scales]}
    rows = {name: panels for name, panels in rows.items() if panels}
    bands = -(-len(scales) // _COLUMNS)
    columns = -(-len(scales) // bands)
    with drawing((_INCHES * max(columns, 4), _INCHES * (bands * len(rows) + 1.2))) as (figure, picture):
        black, white = (label_text(label, frame.names) for label in labels)
        figure.suptitle(f"Black is {black}, white is {white}, and grey is left to a finer scale")
        halves = figure.add_gridspec(2, 1, height_ratios=[bands * len(rows), 1.1])
        above, below = map(figure.add_subfigure, (halves[0], halves[1]))
        grid = above.add_gridspec(bands * len(rows), columns)
        for row, (name, panels) in enumerate(rows.items()):
            for number, panel in enumerate(panels, 1):
                band, column = divmod(len(scales) - number, columns)
                _draw_cells(axes := above.add_subplot(grid[band * len(rows) + row, column]), name, number, panel)
                axes.yaxis.set_inverted(frame.is_picture)
        _draw_curves(below.subplots(1, 3), scales)
    return picture.getvalue()


def level_picture(levels: Sequence[Panel], labels: Array, frame: Frame) -> bytes:
    """Sampled levels, coarsest first. Their cells are phases from 0."""
    panels, in_nodes = [], Frame(is_picture=frame.is_picture, names=frame.names)
    for number, panel in zip(range(len(levels), 0, -1), levels, strict=True):
        slices = [part._replace(values=labels[part.values.astype(int)].astype(float)) for part in panel.slices]
        panels.append(panel._replace(title=f"level {number}: {panel.title}", slices=slices, frame=in_nodes))
    return render(panels)


def _draw_cells(axes: "Axes", name: str, number: int, panel: Panel) -> None:
    from matplotlib.colors import ListedColormap

    part, colours = panel.slices[0], ListedColormap(["black", "white", "0.55", "#f2c9a0"])
    width, height = part.extent
    aspect = 1.0 if 0.1 < height / width < 10 else None
    axes.imshow(part.values, colours, vmin=0, vmax=3, interpolation="nearest", extent=(0, width, height, 0))
    axes.set_aspect(aspect or "auto")
    axes.set(
        title=f"{name}\nscale {number}: {', '.join(filter(None, [panel.title, part.where]))}", xticks=[], yticks=[]
    )


def _draw_curves(panes: Array, scales: Sequence[Annealed]) -> None:
    from matplotlib import colormaps
    from matplotlib.ticker import NullFormatter

    energy, counts, shares = panes
    numbers = range(1, len(scales) + 1)
    for number, scale in zip(numbers, scales, strict=True):
        if len(scale.energies) and scale.energies[0] > 0:
            relative = np.maximum(scale.energies / scale.energies[0], 1e-6)
            colour = colormaps["viridis"](0.9 * number / len(scales))
            energy.loglog(np.arange(1, len(relative) + 1), relative, color=colour, label=str(number))
    if energy.lines:
        energy.legend(title="scale", ncols=2, fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5))
    energy.set(xlabel="sweep", ylabel="energy / energy after the first sweep")
    counts.plot(numbers, [max(scale.unfrozen * math.prod(scale.panel.shape), 1) for scale in scales], "o-")
    counts.set(ylabel="unfrozen cells", yscale="log")
    shares.plot(numbers, [100 * scale.unfrozen for scale in scales], "o-")
    shares.set(ylabel="unfrozen share (%)", ylim=(0, 105))
    for axes in (counts, shares):
        axes.set(xlabel="scale", xticks=numbers, xlim=(len(scales) + 0.5, 0.5))
    for axis in (energy.xaxis, energy.yaxis, counts.yaxis):  # their usual labels are markup, which is turned off
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())

"""A picture of the flow through one grid, and of the spread over several."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import plain_text
from ..grid import Array
from ..stats.description import Facts
from ..stats.flow import ALONG_AXES, Fields
from ..stats.summary import figure as figure_text
from .figures import aspect_of, drawing
from .frames import CELLS, Frame
from .panels import Slice, cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = 3.4
_FLUX_RANGE = (0.01, 30)


class _Maps(NamedTuple):
    heads: Slice
    flux: Slice


class FlowPicture:
    """A column for each axis: heads, then flux. A 3D grid is seen from above, or from the side for flow along z."""

    def __init__(self, title: str, format: str) -> None:
        self._title, self._format = plain_text(title), format
        self._maps: dict[str, _Maps] = {}

    def add(self, fields: Fields, frame: Frame = CELLS) -> None:
        normal = 0 if fields.axis != "z" else 1
        if (depth := fields.heads.shape[normal]) > 1 == fields.heads.shape[1 if fields.axis == "x" else 2]:
            normal, depth = 1 if fields.axis == "x" else 2, 1  # a vertical section is shown whole
        where = f", mean over {'zyx'[normal]}" * (depth > 1)

        def flat(values: Array) -> Slice:
            return cut("", values, frame=frame).slices[0]._replace(axes="xyz".replace("zyx"[normal], ""), where=where)

        live = np.count_nonzero(fields.heads == fields.heads, axis=normal)
        live = np.where(live, live, np.nan)
        flux = np.maximum(fields.flux.mean(axis=normal), _FLUX_RANGE[0] / 2) + 0 * live
        self._maps[fields.axis] = _Maps(flat(np.nansum(fields.heads, axis=normal) / live), flat(flux))

    def draw(self, grids: Sequence[Facts], key: str) -> bytes:
        """`key` is the quantity to show, and the maps are of the first grid."""
        names, is_ensemble = list(grids[0][key]), len(grids) > 1
        height = max((aspect_of(maps.heads) for maps in self._maps.values()), default=0.3) + 0.2
        heights = [height, height, *[0.6] * is_ensemble]
        with drawing(((_INCHES + 1.1) * len(names), _INCHES * sum(heights) + 0.5), self._format) as (figure, picture):
            figure.suptitle(self._title)
            panes = figure.subplots(len(heights), len(names), squeeze=False, height_ratios=heights)
            for name, column in zip(names, panes.T, strict=True):
                if name in self._maps:
                    _draw_maps(column[0], column[1], self._maps[name])
                    column[0].set_title(f"along {name}: {ALONG_AXES[key]} {figure_text(grids[0][key][name])}")
                else:
                    column[0].set_title(f"along {name}: does not percolate")
                    column[0].set_axis_off()
                    column[1].set_axis_off()
                if is_ensemble:
                    _draw_spread(column[2], [grid[key].get(name) for grid in grids], f"{ALONG_AXES[key]} along {name}")
        return picture.getvalue()


def _draw_maps(above: "Axes", below: "Axes", maps: _Maps) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm, LogNorm

    for axes, part, ramp, norm, label in (
        (above, maps.heads, "viridis", BoundaryNorm(np.linspace(0, 1, 21), 256), "head"),
        (below, maps.flux, "magma", LogNorm(*_FLUX_RANGE), "flux / mean flux"),
    ):
        colours = colormaps[ramp].with_extremes(bad="0.85")
        image = part.frame.show(
            axes, part.values, part.axes, part.extent, cmap=colours, norm=norm, interpolation="nearest"
        )
        ticks = [0, 0.5, 1] if axes is above else [0.01, 0.1, 1, 10]
        place = axes.inset_axes((1.03, 0, 0.04, 1))
        axes.figure.colorbar(image, place, ticks=ticks, format="{x:g}", label=label + part.where).minorticks_off()


def _draw_spread(axes: "Axes", values: Sequence[float | None], label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    if found := sorted(value for value in values if value is not None):
        axes.plot(found, np.arange(1, len(found) + 1), "o-", drawstyle="steps-post", markersize=3)
        axes.axvline(float(np.mean(found)), color="0.4", linestyle="--", label=f"mean of {len(found)}")
        axes.legend(loc="lower right")
    axes.set(xlabel=label, ylabel="grids up to this value", ylim=(0, len(values) * 1.05))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))

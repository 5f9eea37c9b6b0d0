"""Draws panels. Each has a frame, which says in which units and which way up."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import MpsError, plain_text
from ..formats.naming import label_text, with_names
from ..grid import Array, is_categorical, value_counts
from ..palette import category_colours
from .panels import Panel, Slice, flat_values
from .views import Relief

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_COLUMNS = 4
_INCHES = 3.6
_TURN = threading.RLock()  # Matplotlib's settings belong to the whole process


class Colours:
    """One scale for all data panels: a colour for each category, or a ramp over the range."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap, Normalize

        data = [flat_values(panel) for panel in panels if panel.scale == "data" and panel.slices]
        data += [view.picture.labels for panel in panels for view in panel.views if isinstance(view.picture, Relief)]
        points = [part.points[:, 2] for panel in panels for part in panel.slices]
        self.names = {label: name for panel in panels[::-1] for label, name in panel.frame.names.items()}
        self.labels, labels = _categories_among(data)
        # Facies keep their own colours on continuous grids, such as probabilities or a seismic attribute.
        self.facies = np.zeros(0)
        if self.labels is None and (named := [label for panel in panels for label in panel.facies]):
            self.facies = np.unique(np.concatenate([named, *points]))
        elif any(map(len, points)):
            self.labels, labels = _categories_among(data + points)
        if self.labels is None:
            ramp, norm = colormaps["viridis"], Normalize(*(labels[[0, -1]] if len(labels) else (0, 1)))
        else:
            ramp, norm = (
                ListedColormap(np.array(category_colours(len(labels))) / 255),
                Normalize(-0.5, len(labels) - 0.5),
            )
        self.style: dict[str, Any] = {"cmap": ramp.with_extremes(bad="0.85"), "norm": norm}

    def position(self, values: Array) -> Array:
        return (
            values if self.labels is None else np.where(np.isfinite(values), self.labels.searchsorted(values), np.nan)
        )


def _categories_among(parts: Sequence[Array]) -> tuple[Array | None, Array]:
    """The categories, or None if the values are continuous; and the distinct values."""
    values = np.concatenate([np.zeros(0), *parts])
    labels, counts = value_counts(values[np.isfinite(values)])
    are_shares = len(labels) > 5 and bool((labels % 1).any())  # such as the probabilities from a small ensemble
    return labels if len(labels) and is_categorical(labels, counts) and not are_shares else None, labels


def format_of(path: str) -> str:
    if (format := path.rpartition(".")[2].lower()) not in FORMATS:
        raise MpsError(f"cannot tell which kind of picture {path} is; end its name in .{', .'.join(FORMATS)}")
    return format


@contextmanager
def drawing(
    inches: tuple[float, float], format: str = "png", has_long_labels: bool = False
) -> Iterator[tuple["Figure", io.BytesIO]]:
    """A figure to draw on, and the buffer that holds its file once the block has ended."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Titles are users' file names: never markup, and not always in the font.
    style: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
    with _TURN, rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, picture = Figure(figsize=inches, dpi=130, layout="constrained"), io.BytesIO()
        yield figure, picture
        # The layout alone clips long tick labels, such as map coordinates.
        has_long_labels |= any(axes.images and abs(axes.get_ylim()[1]) >= 1e4 for axes in figure.axes)
        figure.savefig(picture, format=format, bbox_inches="tight" if has_long_labels else None)


def render(panels: Sequence[Panel], format: str = "png") -> bytes:
    """A column for each panel, with its slices and then its views. A single panel is spread over three."""
    columns = [[(panel, row) for row in range(len(panel.slices) + len(panel.views))] for panel in panels]
    depth = max(map(len, columns))
    if len(panels) == 1:
        rows = [dict(enumerate(columns[0][start : start + 3])) for start in range(0, depth, 3)]
    else:
        bands = -(-len(panels) // (_COLUMNS if depth == 1 else 6))
        across = -(-len(panels) // bands)
        rows = [
            {at: column[row] for at, column in enumerate(columns[start : start + across]) if row < len(column)}
            for start in range(0, len(panels), across)
            for row in range(depth)
        ]
        rows = [row for row in rows if row]
    heights = [max(_aspect(*cell) for cell in row.values()) + 0.17 for row in rows]
    colours, across = Colours(panels), max(max(row) for row in rows) + 1
    margins = 0.9 + 0.4 * any(panel.frame.geometry.is_placed for panel in panels) + 0.6 * bool(colours.names)
    inches = (_INCHES + margins) * across, _INCHES * sum(heights) + 0.2
    with drawing(inches, format, bool(colours.names)) as (figure, picture):
        grid = figure.add_gridspec(len(rows), across, height_ratios=heights)
        for down, cells in enumerate(rows):
            for at, (panel, row) in cells.items():
                draw = draw_slice if row < len(panel.slices) else _draw_view
                draw(figure, figure.add_subplot(grid[down, at]), panel, row, colours)
    return picture.getvalue()


def _aspect(panel: Panel, row: int) -> float:
    if row < len(panel.slices):
        return aspect_of(panel.slices[row])
    extent = panel.views[row - len(panel.slices)].extent
    return 0.85 if extent is None else min(max(panel.frame.tallness("xy", extent), 0.2), 1.6)


def _draw_view(figure: "Figure", axes: "Axes", panel: Panel, row: int, colours: Colours) -> None:
    view = panel.views[row - len(panel.slices)]
    axes.set_title("\n".join([_short(panel.title)] * (row == 0) + [with_names(view.title, colours.names)]))
    if isinstance(view.picture, Relief):
        axes.imshow(view.picture.coloured(view.picture.labels if colours.labels is None else colours.labels))
        axes.set_axis_off()
    elif view.extent is not None:
        panel.frame.show(axes, view.picture, "xy", view.extent, interpolation="nearest")


def _short(title: str) -> str:
    title = plain_text(title)
    return title if len(title) <= 44 else "..." + title[-41:]


def aspect_of(part: Slice) -> float:
    return min(max(part.frame.tallness(part.axes, part.extent), 0.2), 1.6)


def draw_slice(figure: "Figure", axes: "Axes", panel: Panel, row: int, colours: Colours) -> None:
    from matplotlib import colormaps

    part = panel.slices[row]
    values, style = colours.position(part.values), colours.style
    if panel.scale != "data":
        highest = 1 if panel.scale == "probability" else float(np.fmax.reduce(flat_values(panel), initial=0)) or 1
        ramp = colormaps["cividis" if panel.scale == "probability" else "magma"].with_extremes(bad="0.85")
        values, style = part.values, {"cmap": ramp, "vmin": 0, "vmax": highest}
    frame = part.frame
    image = frame.show(axes, values, part.axes, part.extent, interpolation="nearest", **style)
    if len(part.points):
        x, y, value = part.points.T
        x, y = frame.at(part.axes[0], x), frame.at(part.axes[1], y)
        area = min(28, 5000 / math.sqrt(len(x)) ** 1.7)
        rim: dict[str, Any] = {"edgecolors": "white", "linewidths": area / 35}
        for label, colour in zip(colours.facies, category_colours(len(colours.facies)), strict=True):
            own, name = value == label, label_text(label, colours.names)
            axes.scatter(x[own], y[own], area, [np.array(colour) / 255], label=name, **rim)
        if len(colours.facies) and not any(len(earlier.points) for earlier in panel.slices[:row]):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False)
        elif not len(colours.facies):
            axes.scatter(x, y, area, colours.position(value), **rim, **colours.style)
    if panel.box:
        outline(axes, part, panel.box[:2], panel.box[2:] * 2, edgecolor="red", linewidth=1.5)
    axes.set_title(", ".join(filter(None, [_short(panel.title) if row == 0 else "", part.where])))
    if row == 0:
        bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        if panel.scale == "data" and colours.labels is not None:
            ticks = range(0, len(colours.labels), len(colours.labels) // 17 + 1)
            bar.set_ticks(ticks, labels=[label_text(float(f"{colours.labels[i]:g}"), colours.names) for i in ticks])


def outline(axes: "Axes", part: Slice, first: Sequence[int], cells: Sequence[int], **style: Any) -> None:
    """Draw a box around so many cells across and up, from the `first`."""
    from matplotlib.patches import Rectangle

    x, y = (part.frame.at(axis, at - 0.5) for axis, at in zip(part.axes, first, strict=True))
    width, height = (part.frame.step(axis) * count for axis, count in zip(part.axes, cells, strict=True))
    axes.add_patch(Rectangle((x, y), width, height, fill=False, **style))

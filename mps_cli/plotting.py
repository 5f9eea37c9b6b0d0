"""Pictures of grids. Positions are in cells; y = 0 is at the top, as in PNG files, and z points up."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .errors import MpsError, plain_text
from .grid import (
    MAX_CATEGORIES,
    Array,
    CellData,
    is_categorical,
    number_text,
    shape_3d,
    size_text,
    value_counts,
)
from .palette import category_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_MOST_PIXELS = 1200  # along one side of a slice; larger grids are thinned
_MOST_MARKERS = 2000
_COLUMNS = 4
_INCHES = 3.6


class Slice(NamedTuple):
    values: Array
    axes: str  # across, then down
    extent: tuple[int, int]  # cells across and down, before thinning
    where: str
    points: Array  # hard data in this slice: across, down, value


class Panel(NamedTuple):
    """One grid's slices. Panels on the "data" scale share their colours; the others are from 0 upward."""

    title: str
    shape: tuple[int, ...]
    slices: list[Slice]
    scale: str = "data"  # or "probability", or "spread"
    box: tuple[int, int, int] | None = None  # a square to outline: x, y and side


def cut(title: str, values: Array, hard: CellData | None = None, through: Sequence[int] | None = None) -> Panel:
    """A 2D grid whole, or three slices through the cell (x, y, z) of a 3D one."""
    volume = values.reshape(shape_3d(values.shape))
    centre = [size // 2 for size in volume.shape] if through is None or len(volume) == 1 else list(through)[::-1]
    if any(at >= size for at, size in zip(centre, volume.shape, strict=True)):
        raise MpsError(f"--slice lies outside {title}, which is {size_text(volume.shape)}; cells count from 0")
    hard = hard or CellData(np.zeros(0, int), np.zeros(0))
    places = np.unravel_index(hard.cells, volume.shape)
    slices = []
    for normal in range(1 if len(volume) == 1 else 3):
        plane = np.moveaxis(volume, normal, 0)[centre[normal]]
        down, across = (axis for axis in range(3) if axis != normal)
        points = np.column_stack([places[across], places[down], hard.values])[places[normal] == centre[normal]]
        rows, columns = (-(-size // _MOST_PIXELS) for size in plane.shape)
        slices.append(
            Slice(
                plane[::rows, ::columns].astype(np.float64),
                "zyx"[across] + "zyx"[down],
                (plane.shape[1], plane.shape[0]),
                "" if len(volume) == 1 else f"{'zyx'[normal]} = {centre[normal]}",
                points[:: len(points) // _MOST_MARKERS + 1],
            )
        )
    return Panel(title, values.shape, slices)


def _flat(panel: Panel) -> Array:
    return np.concatenate([part.values.ravel() for part in panel.slices])


class Summary:
    """The mean and spread of panels of one shape, in memory that does not grow with their number."""

    def __init__(self) -> None:
        self._first: Panel | None = None
        self._members = 0
        self._counts: dict[float, Array] | None = {}  # for each category, until there are too many

    def add(self, panel: Panel) -> None:
        values = _flat(panel)
        if self._first is None:
            self._first = panel
            self._known, self._mean, self._squares = np.zeros((3, len(values)))
        self._members += 1
        known = np.isfinite(values)
        self._known += known
        change = np.where(known, values - self._mean, 0)
        self._mean += change / np.maximum(self._known, 1)
        self._squares += change * np.where(known, values - self._mean, 0)
        labels, counts = value_counts(values)
        if self._counts is None or not is_categorical(labels, counts) or len({*self._counts, *labels}) > MAX_CATEGORIES:
            self._counts = None
            return
        for label in labels.tolist():
            self._counts.setdefault(label, np.zeros(len(values), np.int32))
            self._counts[label] += values == label

    def panels(self) -> list[Panel]:
        """Labels are names, not amounts: categories get shares in place of a mean."""
        known, of = np.where(self._known > 0, self._known, np.nan), f"of {self._members}"
        if not self._counts or len(self._counts) == 1:
            return [
                self._panel(f"mean {of}", self._mean + 0 * known, "data"),
                self._panel(f"standard deviation {of}", np.sqrt(self._squares / known), "spread"),
            ]
        labels = sorted(self._counts)
        shares = np.stack([self._counts[label] for label in labels]) / known
        if len(labels) == 2:
            return [
                self._panel(f"mean {of}: share of {number_text(labels[1])}", shares[1], "probability"),
                self._panel(f"standard deviation {of}", np.sqrt(shares[0] * shares[1]), "spread"),
            ]
        return [
            self._panel(f"most frequent {of}", np.array(labels)[shares.argmax(axis=0)] + 0 * known, "data"),
            self._panel("spread: share that differs from it", 1 - shares.max(axis=0), "spread"),
        ]

    def _panel(self, title: str, values: Array, scale: str) -> Panel:
        assert self._first is not None
        parts = np.split(values, np.cumsum([part.values.size for part in self._first.slices])[:-1])
        slices = [
            old._replace(values=new.reshape(old.values.shape))
            for old, new in zip(self._first.slices, parts, strict=True)
        ]
        return Panel(title, self._first.shape, slices, scale)


class Overview:
    """The training image, the first realizations, and the ensemble's mean and spread. Threads may add to it."""

    def __init__(self, image: Array | None, indices: range, hard: CellData | None) -> None:
        self._image = [] if image is None else [cut("training image", image)]
        self._indices, self._hard = indices, hard
        self._shown: dict[int, Panel] = {}
        self._summary, self._lock = Summary(), threading.Lock()

    def add(self, index: int, values: Array) -> None:
        panel = cut(f"realization {index}", values, self._hard)
        with self._lock:
            self._summary.add(panel)
            if index in self._indices[:3]:
                self._shown[index] = panel

    def render(self) -> bytes:
        summary = self._summary.panels() if len(self._indices) > 1 else []
        return render([*self._image, *(self._shown[index] for index in sorted(self._shown)), *summary])


def probability_picture(image: Array, probabilities: Array, titles: Sequence[str], hard: CellData | None) -> bytes:
    maps = [
        cut(title, probabilities[..., k], hard)._replace(scale="probability") for k, title in enumerate(titles[:11])
    ]
    return render([cut("training image", image), *maps])


class Colours:
    """One scale for all data panels: a colour for each category, or a ramp over the range."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap, Normalize

        data = [_flat(panel) for panel in panels if panel.scale == "data"]
        values = np.concatenate([np.zeros(0), *data, *(s.points[:, 2] for panel in panels for s in panel.slices)])
        labels, counts = value_counts(values[np.isfinite(values)])
        self.labels = labels if len(labels) and is_categorical(labels, counts) else None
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


def format_of(path: str) -> str:
    if (format := path.rpartition(".")[2].lower()) not in FORMATS:
        raise MpsError(f"cannot tell which kind of picture {path} is; end its name in .{', .'.join(FORMATS)}")
    return format


@contextmanager
def drawing(inches: tuple[float, float], format: str = "png") -> Iterator[tuple["Figure", io.BytesIO]]:
    """A figure to draw on, and the buffer that holds its file once the block has ended."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Titles are users' file names: never markup, and not always in the font.
    with rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, picture = Figure(figsize=inches, dpi=130, layout="constrained"), io.BytesIO()
        yield figure, picture
        figure.savefig(picture, format=format)


def render(panels: Sequence[Panel], format: str = "png") -> bytes:
    depth = max(len(panel.slices) for panel in panels)
    bands = -(-len(panels) // (_COLUMNS if depth == 1 else 6))
    columns = -(-len(panels) // bands)
    heights = [
        max((aspect_of(p.slices[row]) for p in panels[band * columns :][:columns] if row < len(p.slices)), default=0)
        + 0.17
        for band in range(bands)
        for row in range(depth)
    ]
    colours = Colours(panels)
    with drawing(((_INCHES + 0.9) * columns, _INCHES * sum(heights) + 0.2), format) as (figure, picture):
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        for number, panel in enumerate(panels):
            for row in range(len(panel.slices)):
                axes = figure.add_subplot(grid[number // columns * depth + row, number % columns])
                draw_slice(figure, axes, panel, row, colours)
    return picture.getvalue()


def aspect_of(part: Slice) -> float:
    return min(max(part.extent[1] / part.extent[0], 0.2), 1.6)


def draw_slice(figure: "Figure", axes: "Axes", panel: Panel, row: int, colours: Colours) -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import MaxNLocator

    part = panel.slices[row]
    values, style = colours.position(part.values), colours.style
    if panel.scale != "data":
        highest = 1 if panel.scale == "probability" else float(np.fmax.reduce(_flat(panel), initial=0)) or 1
        ramp = colormaps["cividis" if panel.scale == "probability" else "magma"].with_extremes(bad="0.85")
        values, style = part.values, {"cmap": ramp, "vmin": 0, "vmax": highest}
    width, height = part.extent
    is_sliver = not 0.1 < height / width < 10
    image = axes.imshow(
        values,
        origin="upper",
        interpolation="nearest",
        aspect="auto" if is_sliver else "equal",
        extent=(-0.5, width - 0.5, height - 0.5, -0.5),
        **style,
    )
    if len(part.points):
        x, y, value = part.points.T
        area = min(28, 5000 / math.sqrt(len(x)) ** 1.7)
        axes.scatter(x, y, area, colours.position(value), edgecolors="white", linewidths=area / 35, **colours.style)
    if panel.box:
        left, top, side = panel.box
        axes.add_patch(Rectangle((left - 0.5, top - 0.5), side, side, fill=False, edgecolor="red", linewidth=1.5))
    if part.axes[1] == "z":
        axes.set_ylim(-0.5, height - 0.5)
    title = plain_text(panel.title)
    title = title if len(title) <= 44 else "..." + title[-41:]
    axes.set_title(", ".join(filter(None, [title if row == 0 else "", part.where])))
    axes.set(xlabel=part.axes[0], ylabel=part.axes[1])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if row == 0:
        bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        if panel.scale == "data" and colours.labels is not None:
            ticks = range(0, len(colours.labels), len(colours.labels) // 17 + 1)
            bar.set_ticks(ticks, labels=[f"{colours.labels[i]:g}" for i in ticks])

"""Pictures of a template's match, and of a study of the methods."""

from collections.abc import Callable, Sequence

from ..errors import plain_text
from ..grid import Array, shape_3d
from ..matching.matcher import METHODS
from ..matching.study import Row
from ..matching.trials import window
from .figures import Colours, aspect_of, draw_slice, drawing, outline
from .frames import CELLS, Frame
from .panels import cut

_MOST_BOXES = 50
_SWEEPS = {"size": "template side (cells)", "known": "known cells (%)", "noise": "noise (%)"}
_LINES = {"exhaustive": "-o", "threshold": ":v", "entropy": "-.D", "tree": "-.s", "best": "--x"}


def match_picture(
    image: Array,
    template: Array,
    corners: Sequence[tuple[int, ...]],
    truth: tuple[int, ...] | None,
    method: str,
    frame: Frame = CELLS,
) -> bytes:
    """The template, its best match, and boxes on the image. A volume is cut through the middle of the match."""
    image, template = (each.reshape(shape_3d(each.shape)) for each in (image, template))
    boxes = [((0, 0, *corner)[-3:], "orange", "-", "next best") for corner in corners[1:_MOST_BOXES]]
    unplaced = frame._replace(geometry=CELLS.geometry)
    panels, middle = [cut("template", template, frame=unplaced)], None
    if corners:
        boxes.append((best := (0, 0, *corners[0])[-3:], "red", "-", "match"))
        middle = [at + side // 2 for at, side in zip(best, template.shape, strict=True)][::-1]
        panels.append(cut(f"match by {method}", window(image[None], best, template.shape)[0], frame=unplaced))
    if truth is not None:
        boxes.append(((0, 0, *truth)[-3:], "white", ":", "truth"))
    panels.append(cut("location" if corners else f"no match by {method}", image, through=middle, frame=frame))
    heights = [aspect_of(part) + 0.25 for part in panels[-1].slices]
    colours = Colours(panels)
    with drawing((4.5 * len(panels), 3.6 * sum(heights) + 0.3)) as (figure, picture):
        grid = figure.add_gridspec(len(heights), len(panels), height_ratios=heights)
        for column, panel in enumerate(panels):
            for row, part in enumerate(panel.slices):
                draw_slice(figure, axes := figure.add_subplot(grid[row, column]), panel, row, colours)
                across, down = map("zyx".index, part.axes)
                for at, colour, style, label in boxes if panel is panels[-1] else []:
                    corner, size = (at[across], at[down]), (template.shape[across], template.shape[down])
                    outline(axes, part, corner, size, ec=colour, ls=style, lw=1.8, label=label)
        if handles := {patch.get_label(): patch for patch in axes.patches}:
            figure.legend(handles=list(handles.values()), loc="outside lower right", ncols=3, facecolor="0.6")
    return picture.getvalue()


def study_picture(rows: Sequence[Row], title: str) -> bytes:
    """A column for each sweep, with the error on the raw and the centered image, the time and the memory."""
    from matplotlib import colormaps

    lines: list[tuple[str, bool, Callable[[Row], float]]] = [
        ("error, raw image (%)", False, lambda row: row.error_percent),
        ("error, centered image (%)", True, lambda row: row.error_percent),
        ("time over the fastest method's", False, lambda row: row.relative_time),
        ("peak memory (MB)", False, lambda row: row.peak_bytes / 1e6),
    ]
    with drawing((12.5, 11)) as (figure, picture):
        figure.suptitle(plain_text(title))
        grid = figure.subplots(len(lines), len(_SWEEPS), sharex="col", sharey="row")
        for column, (varied, label) in enumerate(_SWEEPS.items()):
            for method in dict.fromkeys(row.method for row in rows):
                measure, search = METHODS[method]
                for axes, (_, centered, value) in zip(grid[:, column], lines, strict=True):
                    own = [row for row in rows if (row.varied, row.method, row.centered) == (varied, method, centered)]
                    x = [getattr(row, varied) * (1 if varied == "size" else 100) for row in own]
                    colour = colormaps["tab10"](measure)
                    axes.plot(x, list(map(value, own)), _LINES[search], color=colour, mfc="none", lw=1.1, label=method)
                    axes.grid(True, alpha=0.3)
            grid[-1, column].set(xlabel=label, xticks=x)
        for axes, (label, *_) in zip(grid[:, 0], lines, strict=True):
            axes.set_ylabel(label)
        for axes in grid[:2, 0]:
            axes.set_ylim(-3, 103)
        grid[2, 0].set_yscale("log")
        grid[2, 0].yaxis.set_major_formatter("{x:g}")
        grid[2, 0].tick_params(which="minor", labelleft=False)
        grid[3, 0].set_ylim(bottom=0)
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center", handlelength=3)
    return picture.getvalue()

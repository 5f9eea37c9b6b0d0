"""The glossary's figures."""

from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.lib.stride_tricks import sliding_window_view

import mps_cli
from mps_cli.plotting import drawing

from .canvas import COLOURS, show

_EVENT = {(3, 0): 1, (4, 3): 1, (0, 1): 0, (1, 4): 0}  # the category at (y, x) of a 5×5 template


def _squares(axes: Axes, title: str, colours: dict[tuple[int, int], object], centre: str) -> None:
    for y, x in np.ndindex(5, 5):
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colours.get((y, x), "white"), edgecolor="0.4"))
    axes.text(2, 2, centre, ha="center", va="center", fontsize=16)
    axes.set(title=title, xlim=(-0.6, 4.6), ylim=(-0.6, 4.6), aspect="equal", xticks=[], yticks=[], frame_on=False)


def template() -> BinaryIO:
    image = mps_cli.generate("channels", (24, 24), scale=3.5, fraction=0.3, seed=4)
    windows = sliding_window_view(image, (5, 5))
    places = np.argwhere(np.all([windows[..., y, x] == label for (y, x), label in _EVENT.items()], axis=0)) + 2
    sand = int(image[tuple(places.T)].sum())
    with drawing((7.5, 3.05), has_long_labels=True) as (figure, picture):
        left, middle, right = figure.subplots(1, 3)
        _squares(left, "template", {at: "0.85" for at in np.ndindex(5, 5) if at != (2, 2)}, "?")
        left.set_xlabel("the neighbours of the cell to draw")
        _squares(middle, "data event", {at: COLOURS[label] for at, label in _EVENT.items()}, "?")
        middle.set_xlabel("those that are known so far")
        show(right, image, "replicates in the training image")
        right.plot(places[:, 1], places[:, 0], "o", color=COLOURS[3], markersize=3)
        y, x = places[len(places) // 2]
        right.add_patch(Rectangle((x - 2.5, y - 2.5), 5, 5, fill=False, edgecolor=COLOURS[3], linewidth=1.5))
        right.set_xlabel(f"{sand} of {len(places)} centres are yellow: P = {sand / len(places):.2f}")
    return picture


def multiple_grids() -> BinaryIO:
    image = mps_cli.generate("channels", scale=6)
    realization = mps_cli.Snesim(image, (41, 41), multiple_grids=2).sample(2)
    with drawing((7.5, 2.85), has_long_labels=True) as (figure, picture):
        for axes, level in zip(figure.subplots(1, 3), (2, 1, 0), strict=True):
            step = 2**level
            drawn = np.ma.masked_all_like(realization)
            drawn[::step, ::step] = realization[::step, ::step]
            show(axes, drawn, f"level {level}: every {('', '2nd ', '4th ')[level]}cell")
            corner, side = 19.5 - 2 * step, 4 * step + 1
            axes.add_patch(Rectangle((corner, corner), side, side, fill=False, edgecolor=COLOURS[3], linewidth=1.5))
        figure.supxlabel("The same 5×5 template (red) reaches less far on each finer grid.", fontsize=9)
    return picture


DRAWINGS = {"template": template, "multiple-grids": multiple_grids}

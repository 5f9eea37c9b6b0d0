"""Pictures of descriptors: a reference's curves, and an ensemble's envelope around its mean."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..grid import Array
from ..stats.description import Facts
from .figures import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLES = {
    "s2": "Two-point probability S2",
    "variogram": "Variogram",
    "autocorrelation": "Normalized autocorrelation",
    "lineal_path": "Lineal path",
    "chords": "Chord lengths",
    "c2": "Two-point cluster function C2",
    "euler_curve": "Euler number under erosion",
    "quantiles": "Quantiles",
}
_AXIS_LABELS = {
    "chords": ("length (cells)", "share of chords"),
    "euler_curve": ("erosions", "per million cells"),
    "quantiles": ("share of cells below", "value"),
}


def _curves(descriptors: Facts, key: str) -> dict[str, Array]:
    if key == "euler_curve":
        return {"": np.array(descriptors[key]) * 1e6 / (math.prod(descriptors["size"]) - descriptors["missing"])}
    if key == "quantiles":
        return {"": np.array(list(descriptors[key].values()), float)}
    curves = {name: np.array(curve, float) for name, curve in descriptors[key].items() if len(curve) > 1}
    return {name: curve / curve.sum() for name, curve in curves.items()} if key == "chords" else curves


def _draw(axes: "Axes", key: str, name: str, reference: Facts, members: Sequence[Facts]) -> None:
    own = _curves(reference, key).get(name, np.zeros(0))
    others = [curves[name] for descriptors in members if name in (curves := _curves(descriptors, key))]
    length = max(map(len, [own, *others]))
    steps = np.array(list(map(float, reference[key]))) if key == "quantiles" else np.arange(length)
    if others:
        stack = np.full((len(others), length), 0.0 if key == "chords" else np.nan)
        for row, curve in zip(stack, others, strict=True):
            row[: len(curve)] = curve
        counts = np.isfinite(stack).sum(axis=0)
        axes.fill_between(
            steps,
            np.fmin.reduce(stack),
            np.fmax.reduce(stack),
            color="#4d9078",
            alpha=0.3,
            lw=0,
            label="lowest to highest",
        )
        axes.plot(steps, np.nansum(stack, axis=0) / np.where(counts, counts, np.nan), color="#2f6b56", label="mean")
    axes.plot(steps[: len(own)], own, color="#d1495b" if members else "#2b4162", label="reference")
    if key == "chords":  # the longest hundredth would take most of the width
        axes.set_xlim(0, max(int(np.searchsorted(curve.cumsum(), 0.99)) for curve in [own, *others]) + 2)
    across, down = _AXIS_LABELS.get(key, ("lag (cells)", ""))
    axes.set(xlabel=across, ylabel=down, title=", ".join(filter(None, [TITLES[key], name])))
    axes.grid(alpha=0.25)


def curve_picture(reference: Facts, members: Sequence[Facts], keys: Sequence[str], format: str = "png") -> bytes:
    """A row for each descriptor and a column for each direction."""
    rows = [
        (key, list(dict.fromkeys(name for descriptors in (reference, *members) for name in _curves(descriptors, key))))
        for key in keys
    ]
    columns = max(len(names) for _, names in rows) or 1
    with drawing((3.4 * columns + 0.4, 2.6 * len(rows)), format) as (figure, picture):
        grid = figure.add_gridspec(len(rows), columns)
        for row, (key, names) in enumerate(rows):
            for column, name in enumerate(names):
                _draw(figure.add_subplot(grid[row, column]), key, name, reference, members)
        if members and figure.axes:
            figure.axes[0].legend(frameon=False)
    return picture.getvalue()

"""The picture of attributes that were calibrated at the wells."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..conditioning.attributes import Calibration
from ..errors import counted, plain_text
from ..formats.naming import NO_NAMES, Names, label_text
from ..grid import Array
from ..palette import category_colours
from .figures import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_A_BIN, _MOST_BINS, _MOST_MARKS = 8, 12, 2000


def calibration_picture(calibrations: Sequence[Calibration], labels: Array, names: Names = NO_NAMES) -> bytes:
    """For each attribute the curves, the shares that the wells show, and below them the wells' own values."""
    titles = [plain_text(label_text(label, names)) for label in labels]
    colours = 0.8 * np.array(category_colours(len(labels))) / 255  # the lightest must show on white
    heights = [3.2, 0.3 + 0.18 * len(labels)]
    with drawing((5.6 * len(calibrations), sum(heights) + 1)) as (figure, picture):
        axes = figure.subplots(2, len(calibrations), sharex="col", squeeze=False, height_ratios=heights)
        for calibration, (above, below) in zip(calibrations, axes.T, strict=True):
            _draw_curves(above, calibration, titles, colours)
            for k, colour in enumerate(colours):
                values = calibration.well_values[calibration.well_categories == k]
                values = values[:: len(values) // _MOST_MARKS + 1]
                below.plot(values, np.full(len(values), k), "|", color=colour)
            below.set_yticks(range(len(titles)), titles)
            below.set(xlabel=plain_text(calibration.name), ylabel="wells", ylim=(-0.6, len(titles) - 0.4))
    return picture.getvalue()


def _draw_curves(axes: "Axes", calibration: Calibration, titles: Sequence[str], colours: Array) -> None:
    count = min(max(int(calibration.beds.sum()) // _IN_A_BIN, 1), _MOST_BINS)
    bins = np.array_split(np.argsort(calibration.well_values, kind="stable"), count)
    middles = [np.median(calibration.well_values[each]) for each in bins]
    lines = []
    for k, colour in enumerate(colours):
        lines += axes.plot(calibration.values, calibration.probabilities[:, k], color=colour)
        axes.plot(middles, [np.mean(calibration.well_categories[each] == k) for each in bins], "o", color=colour)
    worth = f"Brier score {calibration.skill:.0%} lower" if calibration.is_telling else "it tells nothing"
    axes.set(title=f"Calibration at {counted(calibration.wells, 'well')}: {worth}", ylim=(-0.03, 1.03))
    axes.set_ylabel("probability (dots: share in the wells)")
    axes.legend(lines[:12], titles[:12], title="category", frameon=False)
    axes.grid(color="0.92")

"""A picture of how grey images were divided into phases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import plain_text
from ..grid import Array
from ..palette import category_colours
from .figures import Colours, draw_slice, drawing
from .frames import Frame
from .panels import cut

_INCHES = 3.8
_MOST_ROWS = 12


class Row(NamedTuple):
    name: str
    grey: Array
    phases: Array  # from 0, and NaN where missing
    thresholds: Sequence[float]
    is_picture: bool  # whether row 0 is drawn on top


def segmentation_picture(rows: Sequence[Row]) -> bytes:
    """For each image: itself, its phases and its histogram. Of a volume, the middle layer is shown."""
    rows = rows[:_MOST_ROWS]
    with drawing((3.4 * _INCHES, _INCHES * len(rows))) as (figure, picture):
        for row, (left, middle, right) in zip(rows, figure.subplots(len(rows), 3, squeeze=False), strict=True):
            layer = cut(row.name, row.grey).slices[0]
            left.imshow(
                layer.values, cmap="gray", interpolation="nearest", origin="upper" if row.is_picture else "lower"
            )
            left.set(title=plain_text(row.name)[-44:], xticks=[], yticks=[])
            panel = cut("phases", row.phases, frame=Frame(is_picture=row.is_picture))
            every_phase = cut("", np.arange(len(row.thresholds) + 1.0))
            draw_slice(figure, middle, panel, 0, Colours([every_phase]))

            is_known = np.isfinite(row.grey)
            grey, phases = row.grey[is_known].astype(np.float64), row.phases[is_known]
            low, high = grey.min(), grey.max()
            width = np.ceil((high - low + 1) / 128) if row.grey.dtype.kind != "f" else 0  # whole values fall evenly
            edges = np.arange(low - 0.5, high + width, width) if width else np.linspace(low, high, 129)
            for phase, colour in enumerate(category_colours(len(row.thresholds) + 1)):
                own = grey[phases == phase]
                label = f"{phase}: {own.size / grey.size:.1%}"
                right.stairs(*np.histogram(own, edges), fill=True, facecolor=np.array(colour) / 255, label=label)
            right.stairs(*np.histogram(grey, edges), color="0.3", linewidth=0.8)
            for threshold in row.thresholds:
                right.axvline(threshold, color="red", linewidth=1)
            right.set(title=f"divided at {', '.join(f'{each:.5g}' for each in row.thresholds)}", xlabel="value")
            right.legend(title="phase")
    return picture.getvalue()

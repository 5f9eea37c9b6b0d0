"""What is known on the simulation grid, sorted by the way in which it acts.

Hard data are points that patches must match. Where they are dense, as around a gap, they fix the field. Soft
data that cover an area are target proportions there. Scattered ones are drawn, and then act as points.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.common.rng import uniform
from ..conditioning import Conditioning
from ..grid import Array, CellData, Shape
from .images import Images
from .points import NO_POINTS, Points, boxes_of, first_in_each, joined
from .variables import Bytes, blurred, filled

_COVERED = 0.1  # of the cells around, from which soft data are a map


class Site(NamedTuple):
    """Arrays are (z, y, x), perhaps with one cell along an axis on which they do not vary."""

    shape: Shape
    free: NDArray[np.bool_]  # the cells to simulate
    zones: Bytes | None
    auxiliary: Bytes  # codes by variable
    targets: Array | None  # the first variable's proportions, on a last axis
    soft: Array | None = None  # likewise its probabilities over the image's proportions; 1 where there are none
    # By variable: codes that go on into the gaps, and where hard data are dense.
    dense: Mapping[int, tuple[Bytes, NDArray[np.bool_]]] = {}
    scattered: Points = NO_POINTS  # the other hard data
    is_open: NDArray[np.bool_] | None = None  # whether a cell's box of a body's size has none of them
    reach: Shape = (0, 0, 0)  # how far a datum tells: two bodies' lengths
    rim: Points = NO_POINTS  # the outermost dense data of categories, which the finest patches must continue exactly


def _share_around(chosen: NDArray[np.bool_], deviations: Sequence[float]) -> Array:
    return blurred(chosen * np.uint8(127), deviations) / np.float32(127)


def with_hard(site: Site, data: Sequence[Conditioning], images: Images) -> Site:
    """`data` are those of each simulated variable."""
    dense, rim, scattered, complete = {}, [], [], np.ones(site.shape, bool)
    for number, (given, variable) in enumerate(zip(data, images.variables, strict=False)):
        cells, codes = given.hard.cells, variable.codes(given.hard_values)
        known = np.zeros(site.shape, bool)
        known.flat[cells] = True
        complete &= known
        around = _share_around(known, [0.8] * 3).take(cells) if len(cells) else np.zeros(0)
        if (is_dense := around > 0.7).any():
            whole, holds = np.zeros(site.shape, np.uint8), np.zeros(site.shape, bool)
            whole.flat[cells], holds.flat[cells[is_dense]] = codes, True
            dense[number] = filled(whole, known), holds
            is_dense = _share_around(holds, [0.8] * 3).take(cells) > 0
        every = Points(cells, np.full(len(cells), number), codes)
        rim.append(Points(*(each[is_dense & (around < 0.85) & (variable.labels is not None)] for each in every)))
        scattered.append(Points(*(each[~is_dense] for each in every)))
    return site._replace(free=site.free & ~complete, dense=dense, rim=joined(*rim), scattered=joined(*scattered))


class SoftPoints(NamedTuple):
    cells: Array
    sums: Array  # the running sums of each one's probabilities
    boxes: Array  # those in one box of a body's size share their random number, so that they agree if they can

    def draw(self, key: int) -> Points:
        numbers = uniform(key, int(self.boxes.max(initial=0)) + 1)[self.boxes]
        codes = (self.sums[:, :-1] <= numbers[:, None]).sum(axis=1)
        return Points(self.cells, np.zeros(len(self.cells), np.int64), codes.astype(np.uint8))


def split_soft(soft: CellData, site: Site, prior: Array, body: Array) -> tuple[Array | None, SoftPoints]:
    """The map for `Site.soft`, and the scattered data. `body` has a body's length along each axis."""
    cells, values, ratios = soft.cells, soft.values, None
    if len(cells):
        has_soft = np.zeros(site.shape, bool)
        has_soft.flat[cells] = True
        boxes = boxes_of(np.arange(has_soft.size), site.shape, 2 * body + 3)
        open_cells = box_sizes(site.free, 2 * body + 3)
        is_covered = (np.bincount(boxes[cells], minlength=len(open_cells)) >= _COVERED * open_cells)[boxes]
        if is_covered[cells].any():
            rows = np.zeros(site.shape, np.int32)
            rows.flat[cells] = np.arange(len(cells))
            table = np.vstack([values / np.maximum(prior, 1e-9), np.ones(len(prior))]).astype(np.float32)
            ratios = table[np.where(is_covered.reshape(site.shape), filled(rows, has_soft), -1)]
        # Of scattered data that are close together the most telling one speaks, unless a hard datum is among them.
        cells, values = cells[~is_covered[cells]], values[~is_covered[cells]]
        near = boxes_of(cells, site.shape, (body + 1) // 2)
        kept = first_in_each(near, -np.abs(values - prior).max(axis=1, initial=0))
        kept = kept[~np.isin(near[kept], boxes_of(site.scattered.cells, site.shape, (body + 1) // 2))]
        cells, values = cells[kept], values[kept]
    boxes = np.unique(boxes_of(cells, site.shape, body), return_inverse=True)[1] if len(cells) else cells
    return ratios, SoftPoints(cells, values.cumsum(axis=1), boxes)


def box_sizes(free: NDArray[np.bool_], sides: Array) -> Array:
    """The cells to simulate in each box of `boxes_of`."""
    sizes: Array = free
    for axis, side in enumerate(sides):
        sizes = np.add.reduceat(sizes, np.arange(0, sizes.shape[axis], side), axis, np.int64)
    return sizes.reshape(-1)


def without_data(site: Site, body: Array) -> NDArray[np.bool_] | None:
    """For `Site.is_open`."""
    if not len(cells := site.scattered.cells[site.scattered.variables == 0]):
        return None
    is_open = np.ones(-(-np.array(site.shape) // body), bool)
    is_open.flat[boxes_of(cells, site.shape, body)] = False
    return is_open[np.ix_(*(np.arange(size) // side for size, side in zip(site.shape, body, strict=True)))]

"""Hard data, as the search and the field of one level meet them."""

import math
from typing import NamedTuple

import numpy as np

from ..grid import Array, Shape
from .images import DataTables
from .lattice import Lattice


class Points(NamedTuple):
    cells: Array  # in the flattened grid
    variables: Array
    codes: Array


def joined(*parts: Points) -> Points:
    return Points(*(np.concatenate(each) for each in zip(*parts, strict=True)))


NO_POINTS = Points(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.uint8))


def first_in_each(groups: Array, ranks: Array) -> Array:
    """The position of the lowest rank in each group."""
    order = np.lexsort((ranks, groups))
    return np.asarray(order[np.diff(groups[order], prepend=-1) != 0])


def boxes_of(cells: Array, grid: Shape, sides: Array) -> Array:
    """The number of the box of these sides that holds each cell."""
    place = np.stack(np.unravel_index(cells, grid), axis=1) // sides
    return np.asarray(np.ravel_multi_index(tuple(place.T), tuple(-(-np.array(grid) // sides))))


class LevelPoints:
    """The data that a level's patches are held against, at their own cells: for each node, at most the nearest."""

    def __init__(self, points: Points, lattice: Lattice, image: DataTables, miss_cost: float) -> None:
        spacing, patch, stride = map(np.array, lattice.scale)
        place = np.stack(np.unravel_index(points.cells, lattice.grid), axis=1) - lattice.origin
        nodes = (2 * place + spacing) // (2 * spacing)
        flat = np.ravel_multi_index(tuple(nodes.T), lattice.shape)
        kept = first_in_each(
            flat + points.variables * math.prod(lattice.shape), ((place - nodes * spacing) ** 2).sum(1)
        )
        shape = (np.array(lattice.shape) - 1) // stride + 1
        buckets = np.ravel_multi_index(tuple((place[kept] // (stride * spacing)).T), tuple(shape))
        kept = kept[np.argsort(buckets, kind="stable")]
        self.rows = np.column_stack([place[kept], points.variables[kept], points.codes[kept]]).astype(np.int32)
        counts = np.bincount(buckets, minlength=shape.prod())
        self.bucket_starts = np.append(0, counts.cumsum()).astype(np.int32)
        self.most_in_patch = int(counts.max() * ((patch - 1) // stride + 1).prod())
        # The kernel multiplies this by the window (up to 2**12) and the miss (up to 2**8), and divides by 2**20.
        self.image, self.miss_unit = image, round(miss_cost)
        self.nodes = flat[kept]

"""The training images, side by side along y in one array, so that a place is three numbers whatever its image."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.common.rng import stream_key, uniform
from ..grid import Array, Shape
from .variables import TOP, Bytes, Variable, faces

_SURVEYED = 1 << 16  # cells that stand for the images in histograms


class Part(NamedTuple):
    """One image as its zone sees it, with its gaps filled from the nearest known cells."""

    zone: int
    codes: Bytes  # by variable, the auxiliary ones last
    known: NDArray[np.bool_]
    values: dict[int, Array]  # those of the continuous variables


def spread_evenly(count: int, most: int, key: int) -> Array:
    """All numbers below `count`, or else one at random from each of `most` equal stretches."""
    if count <= most:
        return np.arange(count)
    return np.asarray((np.arange(most) + uniform(key, most)) * (count / most), np.int64).clip(0, count - 1)


def spread_over(chosen: NDArray[np.bool_], most: int, key: int) -> Array:
    """At most so many of the chosen cells, flat."""
    cells = spread_evenly(int(np.count_nonzero(chosen)), most, key)
    return cells if chosen.all() else np.flatnonzero(chosen)[cells]


class Images:
    """The first `simulated` of the `variables` are simulated, and the others are auxiliary."""

    def __init__(self, parts: Sequence[Part], variables: Sequence[Variable], simulated: int) -> None:
        self.variables, self.simulated = variables, simulated
        self.first_channels = np.cumsum([0, *(variable.channels for variable in variables)]).tolist()
        self.zones = [part.zone for part in parts]
        ends = np.cumsum([part.known.shape[1] for part in parts]).tolist()
        nz, _, nx = np.max([part.known.shape for part in parts], axis=0).tolist()
        self.shape: Shape = nz, ends[-1], nx
        self.boxes = [
            (slice(0, len(part.known)), slice(end - part.known.shape[1], end), slice(0, part.known.shape[2]))
            for part, end in zip(parts, ends, strict=True)
        ]
        self.planes, self.known = np.zeros((len(variables), *self.shape), np.uint8), np.zeros(self.shape, bool)
        dtypes = {number: np.result_type(*(part.values[number] for part in parts)) for number in parts[0].values}
        self.values = {number: np.zeros(self.shape, dtype) for number, dtype in dtypes.items()}
        for part, box in zip(parts, self.boxes, strict=True):
            self.planes[(slice(None), *box)], self.known[box] = part.codes, part.known
            for number, values in part.values.items():
                self.values[number][box] = values
        # What the simulated channels are steered by: their first one, a plane of codes, and each code's amounts.
        # Those are shares of categories, values from 0 to 1, and shares of a cell's faces on a border.
        codes = np.arange(TOP + 1, dtype=np.uint8)
        self.measures = [
            (first, plane, each.amounts(codes))
            for first, plane, each in zip(self.first_channels, self.planes, variables[:simulated], strict=False)
        ]
        if variables[0].categories and variables[0].has_roughness:
            borders = faces(self.planes[0] == variables[0].main)
            self.measures.append((variables[0].channels - 1, borders, codes[:, None] / 6))
        self.has_gaps = not all(part.known.all() for part in parts)

        cells = self.surveyed_cells = spread_over(self.known, _SURVEYED, stream_key(1))
        self.surveyed = np.stack(np.unravel_index(cells, self.shape), axis=1).astype(np.int32)
        self.surveyed_codes = self.planes.reshape(len(variables), -1)[:, cells]
        self.surveyed_amounts = np.zeros((len(cells), self.first_channels[simulated]), order="F")
        for first, plane, amounts in self.measures:  # the roughness of values has 0
            self.surveyed_amounts[:, first : first + amounts.shape[1]] = amounts.take(plane.take(cells), axis=0)
        self.tables = DataTables(self)
        self.surveyed_zones = np.array(self.zones)[np.searchsorted(ends, self.surveyed[:, 1], "right")]

    @property
    def channels(self) -> int:
        return int(self.first_channels[-1])

    def values_at(self, variable: int, cells: Array) -> Array:
        labels = self.variables[variable].labels
        if labels is None:
            return self.values[variable].take(cells)
        return np.asarray(labels[self.planes[variable].take(cells)])


class DataTables:
    """What the search needs to hold a place against hard data."""

    def __init__(self, images: Images) -> None:
        self.planes = images.planes.reshape(-1)
        apart = np.abs(np.arange(-TOP - 1, TOP + 1))
        self.miss_costs = np.zeros((images.simulated, len(apart)), np.int32)
        for costs, variable, codes in zip(self.miss_costs, images.variables, images.surveyed_codes, strict=False):
            far = 1.5 * max(math.sqrt(np.mean(codes.astype(np.int64) ** 2) - np.mean(codes) ** 2), 1)
            costs[:] = np.round(256 * np.minimum(apart / far, 1) ** 2) if variable.labels is None else 256 * (apart > 0)
        keys = (images.surveyed_codes[: images.simulated] + (TOP + 1) * np.arange(images.simulated)[:, None]).ravel()
        order = np.argsort(keys.astype(np.uint16), kind="stable")
        self.examples = images.surveyed[order % len(images.surveyed)]
        self.example_starts = keys[order].searchsorted(np.arange((TOP + 1) * images.simulated + 1)).astype(np.int32)

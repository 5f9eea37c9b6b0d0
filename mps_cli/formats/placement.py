"""Turns the ways in which files state their place into ours: from the outer corner, with every axis ascending."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import MpsError
from ..grid import Array, Geometry, numbers_text, size_of
from .dataset import Dataset


def shortest(value: float, tolerance: float) -> float:
    """The number with the fewest digits this near the value, which undoes the rounding of a file's arithmetic."""
    roundings = (float(f"{value:.{digits}g}") for digits in range(1, 17))
    return 0.0 if abs(value) <= tolerance else next((x for x in roundings if abs(x - value) <= tolerance), value)


def reversed_along(dataset: Dataset, axes: Sequence[int]) -> Dataset:
    """The grid with these axes reversed, where x is 0."""

    def flip(array: Array) -> Array:
        return np.ascontiguousarray(np.flip(array, tuple(-1 - axis for axis in axes if axis < array.ndim)))

    colours = None if dataset.colours is None else flip(dataset.colours)
    return dataset._replace(arrays=list(map(flip, dataset.arrays)), colours=colours) if axes else dataset


def placed(
    dataset: Dataset, start: Sequence[float], steps: Sequence[float], is_centre: bool = False, precision: float = 4e-16
) -> Dataset:
    """A grid whose first stored cell has this corner or centre, and whose cells follow at these steps, of either sign.

    Both are (x, y[, z]). `precision` is the relative one of the file's numbers. Unit cells centred on 0 are what
    programs write when they know no place, and are taken so.
    """
    if not all(map(math.isfinite, (*start, *steps))) or not all(steps):
        raise MpsError(f"its header gives the origin {numbers_text(start)} and the cell size {numbers_text(steps)}")
    if is_centre and not any(start) and all(step == 1 for step in steps):
        return dataset
    origin, cell_size = [0.0] * 3, [1.0] * 3
    for axis, (first, step, count) in enumerate(zip(start, steps, size_of(dataset.arrays[0].shape), strict=False)):
        shift = step * (count * (step < 0) - is_centre / 2)
        if not math.isfinite(first + step * count):
            raise MpsError(f"its header gives the cell size {numbers_text(steps)}, which is out of range")
        tolerance = precision * max(abs(first), abs(shift))
        origin[axis] = shortest(float(first + shift), tolerance) if shift else float(first)
        cell_size[axis] = abs(float(step))
    (x, y, z), (dx, dy, dz) = origin, cell_size
    dataset = reversed_along(dataset, [axis for axis, step in enumerate(steps) if step < 0])
    return dataset._replace(geometry=Geometry((x, y, z), (dx, dy, dz), dataset.geometry.crs), is_oriented=True)


def even_step(positions: Array, slack: float = 0.0) -> float | None:
    """The step between two or more positions, if they are evenly spaced to within the slack or a 100th of it."""
    with np.errstate(all="ignore"):
        step = (float(positions[-1]) - float(positions[0])) / (len(positions) - 1)
        error = np.abs(positions - (float(positions[0]) + step * np.arange(len(positions)))).max()
        if not (step and math.isfinite(step) and error <= max(abs(step) / 100, slack)):
            return None
    rounding = float(np.spacing(np.abs(positions).max())) if positions.dtype.kind == "f" else 0.0
    return shortest(step, min(max(rounding, slack, error) / (len(positions) - 1), abs(step) / 100))


def signs_of(directions: Sequence[float], axes: int) -> list[float] | None:
    """The diagonal of a matrix of axis directions, or None if it rotates the grid."""
    if len(directions) != axes * axes:
        return None
    matrix = np.reshape(directions, (axes, axes))
    return np.sign(np.diag(matrix)).tolist() if np.allclose(np.abs(matrix), np.eye(axes), atol=1e-6) else None


def centres(dataset: Dataset, axis: int) -> Array:
    count = size_of(dataset.arrays[0].shape)[axis]
    return np.asarray(dataset.geometry.origin[axis] + dataset.geometry.cell_size[axis] * (np.arange(count) + 0.5))

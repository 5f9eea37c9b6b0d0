"""Checks the training images, their variables and the auxiliary ones, and lays them out as `Images`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, counted, note
from ..grid import Array, Shape, as_grid, as_numbers, shape_3d, size_text, value_counts
from ..zones import Zone, nearest_cells, transformed
from .images import Images, Part
from .variables import TOP, Bytes, Variable, filled, variable_of

Auxiliary = tuple[ArrayLike | str, ArrayLike | str]

AXES = ("z", "y", "x")


def stacked(image: ArrayLike | Mapping[str, ArrayLike], names: Sequence[str] | None, what: str) -> list[Array]:
    """An image's variables as (z, y, x) arrays. With `names` it is a mapping that has those."""
    if isinstance(image, Mapping) != (names is not None) or (
        isinstance(image, Mapping) and set(names or ()) - set(image)
    ):
        raise MpsError(
            f"{what} must be {'one array' if names is None else 'a dict with ' + ', '.join(map(str, names))}"
        )
    given = [image[name] for name in names or ()] if isinstance(image, Mapping) else [image]
    arrays = [as_grid(each, what) for each in given]
    if len({shape_3d(each.shape) for each in arrays}) != 1:
        raise MpsError(f"{what} needs at least one variable, and all of one shape")
    return [each.reshape(shape_3d(each.shape)) for each in arrays]


def _auxiliary_values(given: ArrayLike | str, shape: Shape, where: str) -> Array:
    """A coordinate runs from 0 to 1. A 2D map holds for every layer."""
    if isinstance(given, str):
        if given not in AXES or shape[axis := AXES.index(given)] == 1:
            raise MpsError(
                f"{given!r} is no axis of {where}, which is {size_text(shape)}; `aux` takes x, y, z or values"
            )
        return np.broadcast_to((np.arange(shape[axis]) / (shape[axis] - 1)).reshape(-1, *[1] * (2 - axis)), shape)
    values = as_grid(given, "an auxiliary variable").astype(float)
    if shape_3d(values.shape) not in (shape, (1, *shape[1:])):
        raise MpsError(f"an auxiliary variable is {size_text(values.shape)}, but {where} is {size_text(shape)}")
    if np.isinf(values).any() or np.isnan(values).all():
        raise MpsError(f"an auxiliary variable on {where} must have known cells, and no infinite ones")
    return np.broadcast_to(values.reshape(shape_3d(values.shape)), shape)


def _stretched(values: Array, lowest: float, highest: float) -> Array:
    return np.asarray((values - lowest) / ((highest - lowest) or 1))


def auxiliary_pair(pair: Auxiliary, images: Sequence[Shape], grid: Shape) -> tuple[list[Array], Array]:
    """Its values on each image and on the grid, scaled so that the images' run from 0 to 1."""
    if isinstance(pair, str) or not isinstance(pair, Sequence) or len(pair) != 2:
        raise MpsError("`aux` is a list of pairs: a variable on the training image, and the same on the grid")
    on_images = [_auxiliary_values(pair[0], shape, "the training image") for shape in images]
    on_grid = _auxiliary_values(pair[1], grid, "the grid")
    ranges = [(min(map(np.nanmin, each)), max(map(np.nanmax, each))) for each in (on_images, [on_grid])]
    if isinstance(pair[0], str) != isinstance(pair[1], str):
        lowest, highest = ranges[isinstance(pair[0], str)]
        if lowest < 0 or highest > 1:  # it cannot be in the coordinate's units
            note(f"the auxiliary values from {lowest:g} to {highest:g} stand for the whole length of the coordinate")
            return [_stretched(each, *ranges[0]) for each in on_images], _stretched(on_grid, *ranges[1])
    (lowest, highest), (low, high) = ranges
    if low > highest or high < lowest:
        raise MpsError(
            f"an auxiliary variable runs from {lowest:g} to {highest:g} on the training image, but from {low:g} to "
            f"{high:g} on the grid; give both in the same units"
        )
    return [_stretched(each, lowest, highest) for each in on_images], _stretched(on_grid, lowest, highest)


AUXILIARY = Variable(None, np.arange(1, TOP + 1) / (TOP + 1))


def lay_out(
    sources: Sequence[Sequence[Array]],
    auxiliary: Sequence[Sequence[Array]],
    zones: Sequence[Zone],
    is_pooled: bool,
    weights: ArrayLike | None,
) -> Images:
    """`sources` has each zone's variables, and `auxiliary` each such variable's values for each zone."""
    simulated = [variable_of(each, "the training image") for each in zip(*sources, strict=True)]
    # The first variable's borders alone are followed.
    simulated[1:] = [each._replace(has_roughness=each.labels is None) for each in simulated[1:]]
    variables, parts = [*simulated, *[AUXILIARY] * len(auxiliary)], []
    for number, (source, zone) in enumerate(zip(sources, zones, strict=True)):
        arrays = [*source, *(each[number] for each in auxiliary)]
        parts.append(_part(0 if is_pooled else number, arrays, variables, len(simulated), zone))
    shares = _weights(weights, len(simulated), len(auxiliary))
    spreads = [_spread(variable, parts[0].codes[i][parts[0].known]) for i, variable in enumerate(variables)]
    amplitudes = [math.sqrt(share / spread) for share, spread in zip(shares, spreads, strict=True)]
    scaled = [each._replace(amplitude=size / max(amplitudes)) for each, size in zip(variables, amplitudes, strict=True)]
    return Images(parts, scaled, len(simulated))


def _part(number: int, arrays: list[Array], variables: Sequence[Variable], simulated: int, zone: Zone) -> Part:
    known: Any = np.all([each == each for each in arrays], axis=0)
    codes = np.stack([variable.codes(each) for variable, each in zip(variables, arrays, strict=True)])
    values = {i: arrays[i] for i in range(simulated) if variables[i].labels is None}
    if (cells := nearest_cells(shape_3d(known.shape), zone)) is not None:
        smooth = transformed((codes[0] + np.uint8(1)) * known, zone) if simulated == 1 and not values else None
        codes, known = codes.reshape(len(codes), -1)[:, cells], known.take(cells) & (cells >= 0)
        values = {i: each.take(cells) for i, each in values.items()}
        if smooth is not None:
            codes[0] = np.where(smooth, smooth - np.uint8(1), codes[0])
    if not known.any():
        raise MpsError("a training image has no cell in which all its variables are known")
    if not known.all():
        cells = filled(np.arange(known.size).reshape(known.shape), known)
        codes, values = codes.reshape(len(codes), -1)[:, cells], {i: each.take(cells) for i, each in values.items()}
    return Part(number, codes, known, values)


def _weights(weights: ArrayLike | None, simulated: int, auxiliary: int) -> list[float]:
    given = np.ones(simulated) if weights is None else as_numbers(weights, "`weights`").astype(float)
    if given.shape not in ((simulated,), (simulated + auxiliary,)) or not ((given > 0) & np.isfinite(given)).all():
        more = f", and perhaps then for each of {auxiliary} auxiliary" if auxiliary else ""
        raise MpsError(f"`weights` needs a number above 0 for each of {counted(simulated, 'variable')}{more}")
    usual = math.fsum(given[:simulated])
    return [*given.tolist(), *[usual] * (simulated + auxiliary - len(given))]


def _spread(variable: Variable, codes: Bytes) -> float:
    """About the variance of a variable's features, summed over its channels."""
    found, counts = value_counts(codes)
    shares = counts / counts.sum()
    if variable.labels is None:
        return max(math.fsum(shares * (found - math.fsum(shares * found)) ** 2), 25)
    return max(0.6 * TOP**2 * math.fsum(shares * (1 - shares)) / (2 if len(variable.categories) == 1 else 1), 25)

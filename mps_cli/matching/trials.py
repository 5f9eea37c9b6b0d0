"""Templates drawn from an image, so that a method's answer can be held against the truth."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import memory
from .._kernels.common.rng import stream_key, uniform
from ..errors import MpsError
from ..grid import Array, size_text
from ..seeds import realization_key
from .matcher import Match

_ATTEMPTS = 200


class Trial(NamedTuple):
    template: Array  # with the variables along its first axis
    corner: tuple[int, ...]  # where it was cut from


def window(image: Array, index: Sequence[int], shape: Sequence[int]) -> Array:
    """A part of every variable. The variables of `image` lie along its first axis, here and below."""
    return image[(slice(None), *(slice(at, at + side) for at, side in zip(index, shape, strict=True)))]


def window_shape(image_shape: Sequence[int], share: float) -> tuple[int, ...]:
    """A square or cube whose side is this share of the image's mean side, cut down to fit."""
    sides = [size for size in image_shape if size > 1] or [1]
    return square(image_shape, max(1, _rounded(share * sum(sides) / len(sides))))


def square(image_shape: Sequence[int], side: int) -> tuple[int, ...]:
    return tuple(min(side, size) for size in image_shape)


def draw_trials(image: Array, shape: Sequence[int], known: float, noise: float, seed: int, count: int) -> list[Trial]:
    """Cut windows at random, keep the share `known` of their cells, and give the share `noise` of those the
    value of a random cell of the image. Trial i has the same window whatever the shares."""
    if len(shape) != image.ndim - 1 or any(side > size for side, size in zip(shape, image.shape[1:], strict=True)):
        raise MpsError(
            f"a template of {size_text(shape)} cells does not fit in the image, of {size_text(image.shape[1:])}"
        )
    memory.require(count * (8 * len(image) * math.prod(shape) + 400), "drawing the templates", "draw fewer")
    cells = image.reshape(len(image), -1)
    is_known = (cells == cells).all(axis=0)
    donors = None if is_known.all() else np.flatnonzero(is_known)
    trials = []
    for number in range(count):
        key = realization_key(seed, number)
        index, truth, usable = _cut(image, shape, key)
        order = usable[np.argsort(uniform(stream_key(key, 1), len(usable)), kind="stable")]
        kept = order[: max(1, _rounded(known * math.prod(shape)))]
        noisy = kept[: _rounded(noise * len(kept))]
        picks = (uniform(stream_key(key, 2), len(noisy)) * (is_known.size if donors is None else len(donors))).astype(
            int
        )
        template = np.full(truth.shape, np.nan)
        template[:, kept] = truth[:, kept]
        template[:, noisy] = cells[:, picks if donors is None else donors[picks]]
        trials.append(Trial(template.reshape(-1, *shape), index))
    return trials


def _cut(image: Array, shape: Sequence[int], key: int) -> tuple[tuple[int, ...], Array, Array]:
    """A window that is at least half known, or else the fullest one tried: its place, cells and known cells."""
    room = np.subtract(image.shape[1:], shape) + 1
    tried: list[tuple[tuple[int, ...], Array, Array]] = []
    for attempt in range(_ATTEMPTS):
        index = tuple((uniform(stream_key(key, 0, attempt), len(shape)) * room).astype(int).tolist())
        truth = window(image, index, shape).reshape(len(image), -1)
        usable = np.flatnonzero((truth == truth).all(axis=0))
        tried = [max([*tried, (index, truth, usable)], key=lambda each: len(each[2]))]
        if 2 * len(usable) >= truth.shape[1]:
            break
    if len(tried[0][2]) == 0:
        raise MpsError("the image has too few known cells to draw templates from")
    return tried[0]


def error_of(image: Array, trial: Trial, match: Match | None) -> float:
    """The percentage of the true window's cells that the matched window gets wrong. No match counts as 100."""
    if match is None:
        return 100.0
    truth, found = (window(image, index, trial.template.shape[1:]) for index in (trial.corner, match.index))
    return 100 * float((truth != found)[truth == truth].mean())


def _rounded(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)

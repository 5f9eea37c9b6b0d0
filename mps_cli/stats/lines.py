"""Measures along the grid's lines: pairs of cells, chords, the lineal path and the specific surface."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._kernels.stats import runs
from ..grid import Array
from .phase import Curves, Phase, lag_limits, ratio

_CHUNK = 1 << 18


def _lines(grid: Array, axis: int) -> Iterator[Array]:
    """The lines along an axis as contiguous rows, a cacheful at a time."""
    size = grid.shape[axis]
    view = grid.view(np.uint8) if grid.dtype == bool else grid
    view = view.reshape(math.prod(grid.shape[:axis]), size, -1)
    across = min(view.shape[2], max(_CHUNK // size, 64))
    deep = max(_CHUNK // (size * across), 1)
    for i in range(0, view.shape[0], deep):
        for j in range(0, view.shape[2], across):
            yield np.ascontiguousarray(view[i : i + deep, :, j : j + across].transpose(0, 2, 1)).reshape(-1, size)


def equal_pairs(labels: Array, axis: int, max_lag: int) -> Array:
    """At each lag from 0, the pairs of cells along an axis that have one label other than 0."""
    bends = np.zeros(max_lag + 1, np.int64)
    for lines in _lines(labels, axis):
        runs.add_pairs(lines, bends)
    return bends.cumsum().cumsum()


def pair_shares(labels: Array, phase: Phase, max_lag: int | None) -> Curves:
    """Along each axis, `equal_pairs` as a share of the pairs of known cells."""
    limits, curves = lag_limits(phase.shape, max_lag), {}
    for name, axis in phase.axes.items():
        size = phase.shape[axis]
        if phase.known is None:
            possible = (size - np.arange(limits[axis] + 1)) * (phase.cells // size)
        else:
            possible = equal_pairs(phase.known, axis, limits[axis])
        curves[name] = ratio(equal_pairs(labels, axis, limits[axis]), possible)
    return curves


class Chords(NamedTuple):
    """How many runs of the phase have each length, as `chords` counts them along one axis.

    Attributes:
        whole: The counts, indexed by length in cells.
        cut: The same for runs that end at the border or at a missing cell, and so may be longer.

    Example:
        >>> from mps_cli.stats import Phase, chords
        >>> found = chords(Phase([1, 0, 1, 1, 0]))["x"]
        >>> found.whole.tolist(), found.cut.tolist()
        ([0, 0, 1, 0, 0, 0], [0, 1, 0, 0, 0, 0])
    """

    whole: Array
    cut: Array  # those that end at the border or at a missing cell, and so may be longer

    @property
    def mean(self) -> float:
        """The mean length of the whole chords; NaN if there is none."""
        return float(ratio(self.whole @ np.arange(len(self.whole)), self.whole.sum()))


def _run_lengths(states: Array, axis: int) -> Chords:
    counts = np.zeros((2, states.shape[axis] + 1), np.int64)
    for lines in _lines(states, axis):
        runs.add_chords(lines, counts)
    return Chords(*counts)


def chords(phase: Phase) -> dict[str, Chords]:
    """The lengths of the phase's runs along the grid's lines, such as the thicknesses of sand bodies along z.

    Args:
        phase: A `Phase`.

    Returns:
        `Chords` under each of "x", "y" and "z", and under "all" those of all axes together.

    References:
        Torquato and Lu (1993), Chord-length distribution function for two-phase random media. Physical Review E 47,
            2950.

    Example:
        >>> from mps_cli.stats import Phase, chords
        >>> chords(Phase([0, 1, 1, 1, 0, 1, 0]))["x"].mean
        2.0
    """
    states = phase.inside if phase.known is None else phase.inside + np.uint8(2) * ~phase.known
    found = {name: _run_lengths(states, axis) for name, axis in phase.axes.items()}
    pooled = np.zeros((2, max(phase.shape) + 1), np.int64)
    for counts in found.values():
        pooled[:, : len(counts.whole)] += counts
    return {**found, "all": Chords(*pooled)}


def lineal_path(phase: Phase, max_lag: int | None = None) -> Curves:
    """The probability that all cells from one to another this many steps away lie in the phase.

    Args:
        phase: A `Phase`.
        max_lag: Where the curves end, in cells; by default half the longest side, within 32 to 256 (100 in 3D).

    Returns:
        An array from lag 0 under each of "x", "y" and "z".

    References:
        Lu and Torquato (1992), Lineal-path function for random heterogeneous materials. Physical Review A 45, 922.

    Example:
        >>> from mps_cli.stats import Phase, lineal_path
        >>> lineal_path(Phase([1, 1, 0, 1, 1]), 2)["x"].tolist()
        [0.8, 0.5, 0.0]
    """

    def segments(states: Array, axis: int) -> Array:
        lengths = np.add(*_run_lengths(states, axis))
        return np.asarray(lengths[::-1].cumsum().cumsum()[::-1][1:])

    limits = lag_limits(phase.shape, max_lag)
    known = np.ones(phase.shape, bool) if phase.known is None else phase.known
    return {
        name: ratio(segments(phase.inside, axis), segments(known, axis))[: limits[axis] + 1]
        for name, axis in phase.axes.items()
    }


def specific_surface(phase: Phase) -> dict[str, float]:
    """How much surface the phase has for each volume of the grid.

    Args:
        phase: A `Phase`.

    Returns:
        Under each of "x", "y" and "z", the share of neighbouring cells between which the phase begins or ends. "total"
        is their sum: the area of the phase's cell faces per volume, in units of one cell. A smooth isotropic surface
        has 2/3 of that, or π/4 in 2D.

    References:
        Torquato (2002), Random Heterogeneous Materials: Microstructure and Macroscopic Properties. Springer.

    Example:
        >>> from mps_cli.stats import Phase, specific_surface
        >>> specific_surface(Phase([[0, 1, 1], [0, 1, 1]]))
        {'x': 0.5, 'y': 0.0, 'total': 0.5}
    """
    found = {}
    for name, axis in phase.axes.items():
        inside = np.moveaxis(phase.inside, axis, 0)
        changes, pairs = inside[1:] != inside[:-1], inside[1:].size
        if phase.known is not None:
            known = np.moveaxis(phase.known, axis, 0)
            both = known[1:] & known[:-1]
            changes, pairs = changes & both, int(np.count_nonzero(both))
        found[name] = int(np.count_nonzero(changes)) / pairs if pairs else math.nan
    return {**found, "total": sum(found.values())}

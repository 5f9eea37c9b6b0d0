"""Connectivity: clusters, percolation and the Euler number."""

from __future__ import annotations

import math

import numpy as np

from .._kernels.stats.runs import add_cluster_pairs
from ..errors import MpsError
from ..grid import Array
from .lag_sums import known_pairs, product_cube, radial_mean
from .lines import pair_shares
from .phase import Curves, Phase, lag_limits

CONNECTIVITIES = ("full", "face")
_CHUNK = 1 << 22
_SMALL_CLUSTER = 400  # up to this many cells, counting pairs beats an FFT


def _is_full(connectivity: str) -> bool:
    if connectivity not in CONNECTIVITIES:
        raise MpsError(f"connectivity must be 'full' (8 or 26 neighbours) or 'face' (4 or 6), not {connectivity!r}")
    return connectivity == "full"


def neighbour_count(phase: Phase, connectivity: str) -> int:
    return int(3 ** len(phase.axes) - 1) if _is_full(connectivity) else 2 * len(phase.axes)


class Clusters:
    """The connected bodies of a phase. Missing cells connect nothing.

    Args:
        phase: A `Phase`.
        connectivity: "full" joins a cell to 8 neighbours, or 26 in 3D; "face" joins it to 4 or 6.

    Attributes:
        count: How many there are.
        labels: Of shape (nz, ny, nx): each cell's cluster from 1, or 0 outside the phase.
        sizes: The cells of each cluster, indexed by its number.

    References:
        Renard and Allard (2013), Connectivity metrics for subsurface flow and transport. Advances in Water Resources
            51, 168.

    Example:
        >>> from mps_cli.stats import Clusters, Phase
        >>> clusters = Clusters(Phase([[1, 1, 1], [0, 0, 0], [0, 1, 0]]))
        >>> clusters.count, clusters.largest_share, clusters.percolating_share()
        (2, 0.75, {'x': 0.75, 'y': 0.0})
        >>> clusters.two_point()["y"].round(2).tolist()
        [0.44, 0.0, 0.0]
    """

    def __init__(self, phase: Phase, connectivity: str = "full") -> None:
        from scipy import ndimage

        self._phase = phase
        inside = np.atleast_1d(phase.inside.squeeze())
        structure = ndimage.generate_binary_structure(inside.ndim, inside.ndim if _is_full(connectivity) else 1)
        self.labels = np.empty(phase.shape, np.int32)
        self.count = int(ndimage.label(inside, structure, self.labels.reshape(inside.shape)))
        self.sizes = np.zeros(self.count + 1, np.int64)
        flat = self.labels.reshape(-1)
        for start in range(0, flat.size, _CHUNK):
            self.sizes += np.bincount(flat[start : start + _CHUNK], minlength=self.count + 1)
        self.sizes[0] = 0

    def _share(self, cells: float) -> float:
        return float(cells / self.sizes.sum()) if self.count else math.nan

    @property
    def largest_share(self) -> float:
        """The share of the phase that lies in its largest cluster."""
        return self._share(self.sizes.max())

    @property
    def connected_pairs(self) -> float:
        """The probability that two cells of the phase, anywhere, lie in one cluster."""
        return float((self.sizes.astype(float) ** 2).sum() / float(self.sizes.sum()) ** 2) if self.count else math.nan

    def percolating_share(self) -> dict[str, float]:
        """How much of the phase lies in clusters that touch two opposite faces of the grid.

        Returns:
            That share under each of "x", "y" and "z". Layers that are wholly missing do not count as faces.
        """
        found, known = {}, self._phase.known
        for name, axis in self._phase.axes.items():
            layers = np.moveaxis(self.labels, axis, 0)
            if known is not None:
                layers = layers[slice(*np.flatnonzero(np.moveaxis(known, axis, 0).any(axis=(1, 2)))[[0, -1]] + (0, 1))]
            found[name] = self._share(self.sizes[np.intersect1d(layers[0], layers[-1])].sum())
        return found

    def two_point(self, max_lag: int | None = None, *, radial: bool = False) -> Curves:
        """C2: the probability that two cells this far apart lie in one cluster.

        Args:
            max_lag: Where the curves end, in cells; by default half the longest side, within 32 to 256 (100 in 3D).
            radial: Add the mean over all lag vectors whose length rounds to each distance.

        Returns:
            An array from lag 0 under each of "x", "y", "z" and "radial".

        References:
            Torquato, Beasley and Chiew (1988), Two-point cluster function for continuum percolation. Journal of
                Chemical Physics 88, 6540.
        """
        phase = self._phase
        curves = pair_shares(self.labels, phase, max_lag)
        if radial:
            limits = lag_limits(phase.shape, max_lag)
            sums = self._small_pairs(limits) + self._large_pairs(limits)
            curves["radial"] = np.clip(radial_mean(sums, known_pairs(phase.shape, limits, phase.known)), 0, 1)
            curves["radial"][0] = phase.fraction
        return curves

    def _small_pairs(self, limits: tuple[int, ...]) -> Array:
        sums, flat = np.zeros(np.add(limits, 1)), self.labels.reshape(-1)
        is_small = (self.sizes > 0) & (self.sizes <= _SMALL_CLUSTER)
        # A batch of clusters at a time bounds the memory for their cells.
        batches = np.where(is_small, np.cumsum(self.sizes * is_small) // _CHUNK + 1, 0).astype(np.uint16)
        for batch in range(1, int(batches.max()) + 1):
            is_wanted = batches == batch
            parts = range(0, flat.size, _CHUNK)
            cells = np.concatenate([start + np.flatnonzero(is_wanted[flat[start : start + _CHUNK]]) for start in parts])
            cells = cells[np.argsort(flat[cells], kind="stable")]
            places = np.stack(np.unravel_index(cells, self.labels.shape), axis=1, dtype=np.int32)
            add_cluster_pairs(places, np.concatenate([[0], np.cumsum(self.sizes[is_wanted])]), sums)
        return sums

    def _large_pairs(self, limits: tuple[int, ...]) -> Array:
        from scipy import ndimage

        sums, large = np.zeros(np.add(limits, 1)), np.flatnonzero(self.sizes > _SMALL_CLUSTER)
        # SciPy makes a box for every label, so the small clusters are dropped first.
        numbers = np.zeros(self.count + 1, np.min_scalar_type(len(large)))
        numbers[large] = np.arange(1, len(large) + 1)
        renumbered = numbers[self.labels]
        for number, box in enumerate(ndimage.find_objects(renumbered), 1):
            inside = renumbered[box] == number
            z, y, x = (min(limit, size - 1) for limit, size in zip(limits, inside.shape, strict=True))
            sums[: z + 1, : y + 1, : x + 1] += np.round(product_cube(inside, (z, y, x)))
        return sums


def _euler(inside: Array, axes: list[int], is_full: bool) -> int:
    """The alternating count of a cell complex, one axis at a time.

    With full connectivity the cells are closed boxes, and a face, edge or corner exists if any box has it. With
    face connectivity they are points, joined where all that are needed exist.
    """
    if not axes:
        return int(np.count_nonzero(inside))
    layers = np.moveaxis(inside, axes[0], 0)
    between = np.moveaxis(layers[1:] | layers[:-1] if is_full else layers[1:] & layers[:-1], 0, axes[0])
    difference = _euler(inside, axes[1:], is_full) - _euler(between, axes[1:], is_full)
    return -difference if is_full else difference


def euler_number(phase: Phase, connectivity: str = "full") -> int:
    """The Euler number of a phase. The more loops its bodies have, the lower it is.

    Args:
        phase: A `Phase`. Missing cells are not of it.
        connectivity: "full" joins a cell to 8 neighbours, or 26 in 3D; "face" joins it to 4 or 6.

    Returns:
        Bodies minus tunnels plus cavities; in 2D, bodies minus holes.

    References:
        Vogel, Weller and Schlüter (2010), Quantification of soil structure based on Minkowski functions. Computers &
            Geosciences 36, 1236.

    Example:
        >>> from mps_cli.stats import Phase, euler_number
        >>> euler_number(Phase([[1, 1, 1], [1, 0, 1], [1, 1, 1]]))  # one body with one hole
        0
    """
    return euler_curve(phase, 0, connectivity)[0]


def euler_curve(phase: Phase, erosions: int = 10, connectivity: str = "full") -> list[int]:
    """The Euler number as the phase is eroded, which shows how wide its connections are.

    An erosion removes the cells that share a face with another phase. The border and missing cells erode nothing.

    Args:
        phase: A `Phase`.
        erosions: How many to make.
        connectivity: "full" joins a cell to 8 neighbours, or 26 in 3D; "face" joins it to 4 or 6.

    Returns:
        A list of the Euler numbers after 0, 1, ... erosions.

    References:
        Vogel, Weller and Schlüter (2010), Quantification of soil structure based on Minkowski functions. Computers &
            Geosciences 36, 1236.

    Example:
        >>> from mps_cli.stats import Phase, euler_curve
        >>> euler_curve(Phase([[1, 1, 0, 1, 1], [1, 1, 1, 1, 1], [1, 1, 0, 1, 1]]), 1)  # the neck breaks
        [1, 2]
    """
    is_full, axes = _is_full(connectivity), list(phase.axes.values())
    border = [(int(axis in axes),) * 2 for axis in range(3)]
    inside = np.pad(phase.inside, border)
    neutral = np.pad(np.zeros(phase.shape, bool) if phase.known is None else ~phase.known, border, constant_values=True)
    curve = [_euler(inside, axes, is_full)]
    for _ in range(erosions):
        _erode(inside, inside | neutral, axes)
        curve.append(_euler(inside, axes, is_full))
    return curve


def _erode(inside: Array, harmless: Array, axes: list[int]) -> None:
    for axis in axes:
        cells, beside = np.moveaxis(inside, axis, 0), np.moveaxis(harmless, axis, 0)
        cells[1:] &= beside[:-1]
        cells[:-1] &= beside[1:]

"""Connectivity: clusters, percolation and the Euler number."""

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
    """The connected bodies of a phase. Missing cells connect nothing."""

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
        """Along each axis, the share of the phase in clusters that touch both faces of the grid.

        Layers that are wholly missing do not count as faces.
        """
        found, known = {}, self._phase.known
        for name, axis in self._phase.axes.items():
            layers = np.moveaxis(self.labels, axis, 0)
            if known is not None:
                layers = layers[slice(*np.flatnonzero(np.moveaxis(known, axis, 0).any(axis=(1, 2)))[[0, -1]] + (0, 1))]
            found[name] = self._share(self.sizes[np.intersect1d(layers[0], layers[-1])].sum())
        return found

    def two_point(self, max_lag: int | None = None, *, radial: bool = False) -> Curves:
        """C2: the probability that two cells this far apart lie in one cluster."""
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
    """Bodies minus tunnels plus cavities; in 2D, bodies minus holes. Missing cells are not of the phase."""
    return euler_curve(phase, 0, connectivity)[0]


def euler_curve(phase: Phase, erosions: int = 10, connectivity: str = "full") -> list[int]:
    """The Euler number after 0, 1, ... erosions.

    An erosion removes the cells that share a face with another phase. The border and missing cells erode nothing.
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

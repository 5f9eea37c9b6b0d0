"""All descriptors of one grid, as plain values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import MpsError, check_whole
from ..grid import (
    Array,
    as_grid,
    binarized,
    compact,
    encode,
    find_phase,
    is_categorical,
    number_text,
    size_of,
    size_text,
    value_counts,
)
from ..parallel import Progress, no_progress
from .lines import chords, lineal_path, specific_surface
from .network import pore_network
from .patterns import SPACINGS, chosen_pattern, code_histogram
from .phase import Curves, Phase, known_cells
from .topology import Clusters, euler_curve, neighbour_count
from .two_point import autocorrelation, correlation_length, moments, two_point, variogram

Facts = dict[str, Any]
MOST_EROSIONS = 1000
STEPS = 5  # `progress` gets this many units for each grid
QUANTILES = (0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1)
_SAMPLE = 1 << 22


class Choices(NamedTuple):
    """The options of `describe`."""

    phase: float | None
    threshold: float | None
    max_lag: int | None
    connectivity: str
    erosions: int
    pattern: Sequence[int] | None
    network: bool


def describe(
    values: ArrayLike,
    *,
    phase: float | None = None,
    threshold: float | None = None,
    max_lag: int | None = None,
    connectivity: str = "full",
    erosions: int = 10,
    pattern: Sequence[int] | None = None,
    network: bool = False,
    progress: Progress = no_progress,
) -> Facts:
    """Measure a grid: proportions, correlation, chords, connectivity and patterns.

    Args:
        values: Categories or continuous values, of shape (nz, ny, nx), (ny, nx) or (nx,). NaN is missing.
        phase: The label that curves and clusters are of, such as the pores'; by default the largest.
        threshold: Makes a continuous grid binary: values above it are 1, the others 0.
        max_lag: Where curves end; by default half the longest side, within 32 to 256 (100 in 3D).
        connectivity: "full" for 8 or 26 neighbours, or "face" for 4 or 6.
        erosions: The length of the Euler curve.
        pattern: The window of the multiple-point histograms, in array order; by default 4×4, or 2×2×2 in 3D.
        network: Whether to add the pore-network figures, which need PoreSpy.
        progress: Is told of 5 units in all.

    Returns:
        What `mps stats --json` prints, as a dict of plain values. Lengths are in cells, and what is undefined is None.
        Curves are lists from lag 0 under "x", "y" and "z". All but chords and the lineal path also have "radial".
        `help()` on the names of `mps_cli.stats` says more.

        Every grid has:

        - "kind" ("categorical" or "continuous"), "size" as (x, y, z), and the number of "missing" cells.
        - "autocorrelation": normalized S2, or 1 − variogram / variance.
        - "correlation_length", "decay_length": the lags at which that first falls to 0, and to 1/e.

        Continuous values have "mean", "std", "quantiles" and "variogram". Categories have:

        - "proportions" of the known cells, the "phase", and its share as "porosity".
        - "connectivity": the number of neighbours that join a cell to a cluster.
        - "s2", "c2": the probability that two cells at a lag are both in the phase, and both in one cluster.
        - "lineal_path": the probability that all cells of a segment are in the phase.
        - "chords", "mean_chord": the number of the phase's runs of each length from 0, and their mean. Runs that end at
          the border or at a missing cell are in "cut_chords" instead.
        - "specific_surface": the share of neighbouring cells between which the phase begins or ends, and the "total".
        - "clusters": their "count", the "largest_share" of the phase, "connected_pairs" (the probability that two of
          its cells are in one cluster), and the "percolating_share" in clusters that touch both faces.
        - "euler", "euler_curve": bodies − tunnels + cavities, and the same after each erosion.
        - "patterns": how many are "distinct", and their "entropy" in bits, with cells 1, 2 and 4 apart.
        - "network": what `stats.pore_network` gives, if it was asked for.

    References:
        Torquato (2002), Random Heterogeneous Materials: Microstructure and Macroscopic Properties. Springer.

    Example:
        >>> from mps_cli import describe
        >>> facts = describe([[0, 1, 1, 0], [0, 1, 1, 0]])
        >>> facts["porosity"], facts["mean_chord"]["x"], facts["clusters"]["percolating_share"]
        (0.5, 2.0, {'x': 0.0, 'y': 1.0})
    """
    choices = Choices(phase, threshold, max_lag, connectivity, erosions, pattern, network)
    grid = prepare(values, threshold)
    labels = labels_of(grid)
    label = choose_phase(labels, choices)
    if labels is None:
        return plain(continuous_facts(grid, max_lag, progress))
    pores, window = Phase(grid, label), chosen_pattern(pattern, grid.shape)
    descriptors = categorical_facts(grid, pores, choices, progress)
    codes = encode(grid, labels).reshape(pores.shape)
    histograms = (code_histogram(codes, len(labels), window, spacing) for spacing in SPACINGS)
    summaries = {
        str(spacing): {"distinct": len(histogram.counts), "entropy": histogram.entropy}
        for spacing, histogram in zip(SPACINGS, histograms, strict=True)
    }
    return plain(descriptors | {"patterns": {"size": size_of(window), "spacings": summaries}})


def prepare(values: ArrayLike, threshold: float | None) -> Array:
    grid = as_grid(values, "the grid")
    memory.require(16 * grid.size, f"describing {size_text(grid.shape)} cells", "use a part of the grid")
    known_cells(grid)  # refuses a grid that has none
    grid = grid if threshold is None else binarized(grid, threshold)
    return grid if labels_of(grid.reshape(-1)[: 1 << 12]) is None else compact(grid)


def labels_of(grid: Array) -> Array | None:
    """The categories, or None if the grid is continuous. Most continuous grids show it in their first cells."""
    if grid.size > _SAMPLE and len(value_counts(grid.reshape(-1)[:_SAMPLE])[0]) > 256:
        return None
    labels, counts = value_counts(grid)
    return labels if is_categorical(labels, counts) else None


def choose_phase(labels: Array | None, choices: Choices) -> float | None:
    """The label of the pores, or None for a continuous grid."""
    if labels is not None:
        return float(labels[find_phase(labels, choices.phase, "the grid")])
    if choices.phase is not None or choices.network:
        raise MpsError("the grid is continuous, so it has no phase; `threshold` makes it binary")
    return None


def categorical_facts(grid: Array, phase: Phase, choices: Choices, progress: Progress) -> Facts:
    max_lag, connectivity = choices.max_lag, choices.connectivity
    labels, counts = value_counts(grid)
    descriptors: Facts = {
        "kind": "categorical",
        "size": size_of(grid.shape),
        "missing": grid.size - phase.cells,
        "proportions": dict(zip(map(number_text, labels), counts / phase.cells, strict=True)),
        "phase": int(phase.label) if phase.label.is_integer() else phase.label,
        "porosity": phase.fraction,
        "specific_surface": specific_surface(phase),
        "connectivity": neighbour_count(phase, connectivity),
        **({"network": pore_network(phase)} if choices.network else {}),
    }
    euler = euler_curve(phase, check_whole("erosions", choices.erosions, 0, MOST_EROSIONS), connectivity)
    descriptors |= {"euler": euler[0], "euler_curve": euler}
    progress(1)
    s2 = two_point(phase, max_lag, radial=True)
    descriptors |= {
        "s2": {**{axis: [phase.fraction] for axis in "xyz"}, **s2},
        **_correlation_facts(autocorrelation(s2)),
    }
    progress(1)
    lengths = chords(phase)
    descriptors["mean_chord"] = {name: found.mean for name, found in lengths.items()}
    descriptors["chords"] = {name: np.trim_zeros(found.whole, "b") for name, found in lengths.items()}
    descriptors["cut_chords"] = {name: np.trim_zeros(found.cut, "b") for name, found in lengths.items()}
    descriptors["lineal_path"] = lineal_path(phase, max_lag)
    progress(1)
    clusters = Clusters(phase, connectivity)
    descriptors["clusters"] = {
        "count": clusters.count,
        "largest_share": clusters.largest_share,
        "connected_pairs": clusters.connected_pairs,
        "percolating_share": clusters.percolating_share(),
    }
    progress(1)
    descriptors["c2"] = clusters.two_point(max_lag, radial=True)
    progress(1)
    return descriptors


def continuous_facts(grid: Array, max_lag: int | None, progress: Progress) -> Facts:
    mean, variance = moments(grid)
    curves = variogram(grid, max_lag)
    progress(STEPS)
    return {
        "kind": "continuous",
        "size": size_of(grid.shape),
        "missing": int(np.count_nonzero(grid != grid)),
        "mean": mean,
        "std": math.sqrt(variance),
        "quantiles": dict(zip(map(number_text, QUANTILES), quantiles(grid, QUANTILES), strict=True)),
        "variogram": curves,
        **_correlation_facts({name: 1 - curve / (variance or math.nan) for name, curve in curves.items()}),
    }


def quantiles(grid: Array, shares: Sequence[float]) -> Array:
    known = grid[grid == grid]
    return np.asarray(
        np.quantile(known.astype(np.promote_types(known.dtype, np.float32), copy=False), shares, overwrite_input=True)
    )


def _correlation_facts(normalized: Curves) -> Facts:
    return {
        "autocorrelation": normalized,
        "correlation_length": {name: correlation_length(curve) for name, curve in normalized.items()},
        "decay_length": {name: correlation_length(curve, 1 / math.e) for name, curve in normalized.items()},
    }


def plain(descriptors: Facts) -> Facts:
    """Only what JSON has: no arrays, and None for NaN."""

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return {key: convert(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(convert, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return {key: convert(value) for key, value in descriptors.items()}

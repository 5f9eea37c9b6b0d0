"""Descriptors of grids, and comparison of an ensemble with its reference.

`describe` gives all descriptors of a grid, and `compare` judges grids against a reference. The others give one at a
time, most of them for a `Phase`, which is one category of a grid:

- Correlation: `two_point`, `autocorrelation`, `correlation_length`, `variogram`.
- Sizes and shapes: `chords`, `lineal_path`, `specific_surface`, `morphology`, `loose_ends`, `pore_network`.
- Connectivity: `Clusters`, `euler_number`, `euler_curve`.
- Patterns: `pattern_histogram`, `pattern_divergence`, `largest_copy`.

Lengths are in cells, and nothing wraps around the border. A pair, segment or window that has a missing cell (NaN) is
left out, and missing cells connect nothing. Curves are dicts of arrays from lag 0, under "x", "y", "z" and perhaps
"radial". An axis of one cell is left out.

Example:
    >>> from mps_cli import generate, stats
    >>> channels = stats.Phase(generate("channels", (100, 100)), 1)
    >>> curves = stats.autocorrelation(stats.two_point(channels))
    >>> stats.correlation_length(curves["x"], 0.5) > stats.correlation_length(curves["y"], 0.5)  # they run along x
    True
"""

from .bodies import loose_ends, morphology
from .comparison import compare
from .copying import largest_copy
from .description import describe
from .lines import Chords, chords, lineal_path, specific_surface
from .network import pore_network
from .patterns import pattern_divergence, pattern_histogram
from .phase import Phase
from .topology import Clusters, euler_curve, euler_number
from .two_point import autocorrelation, correlation_length, two_point, variogram

__all__ = [
    "Chords",
    "Clusters",
    "Phase",
    "autocorrelation",
    "chords",
    "compare",
    "correlation_length",
    "describe",
    "euler_curve",
    "euler_number",
    "largest_copy",
    "lineal_path",
    "loose_ends",
    "morphology",
    "pattern_divergence",
    "pattern_histogram",
    "pore_network",
    "specific_surface",
    "two_point",
    "variogram",
]

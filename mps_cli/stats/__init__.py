"""Descriptors of grids, and comparison of an ensemble with its reference. See docs/stats.md."""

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

"""The conductivity of each cell, from a grid's labels or values. Missing cells conduct nothing."""

import sys
from collections.abc import Mapping

import numpy as np

from ...errors import MpsError, check_real, warn
from ...grid import MAX_CATEGORIES, Array, encode, is_label, number_text, numbers_text, value_counts


def few_labels(grid: Array) -> Array | None:
    """The distinct values, unless they are too many for categories. A glance spares sorting a continuous grid."""
    for part in (grid.flat[:: grid.size // 4096 + 1], grid):
        if len(labels := value_counts(part)[0]) > MAX_CATEGORIES:
            return None
    return labels


def is_pore_image(labels: Array | None) -> bool:
    return labels is not None and labels.tolist() in ([0, 1], [0, 255])


def from_labels(grid: Array, labels: Array | None, conductivity: Mapping[float, float]) -> Array:
    """`conductivity` may name labels that the grid lacks, as a realization may lack a rare category."""
    if not isinstance(conductivity, Mapping):
        raise MpsError(f"`conductivity` must map labels to numbers, such as {{0: 1, 1: 1000}}, not {conductivity!r}")
    if labels is None:
        raise MpsError("the grid is continuous; leave out `conductivity`, and its values are the conductivities")
    given = {
        check_real("a label of `conductivity`", label, -np.inf): check_real(
            f"the conductivity of label {label}", value, 0, sys.float_info.max
        )
        for label, value in conductivity.items()
    }
    found = [next((given[key] for key in given if is_label(label, key)), None) for label in labels.tolist()]
    if lacking := [label for label, value in zip(labels, found, strict=True) if value is None]:
        named = f"label{'s' * (len(lacking) > 1)} {numbers_text(lacking)}"
        raise MpsError(f"`conductivity` has no value for {named}; give every label one, and 0 for no flow")
    return np.array([0, *found], float)[encode(grid, labels)]


def from_values(grid: Array, labels: Array | None) -> Array:
    if labels is not None and 1 < len(labels) > labels[-1] / 2 and not (labels % 1).any() and labels[0] >= 0:
        remedy = "give each one's `conductivity`, or the `phase` that conducts"
        if labels[0] == 0:
            raise MpsError(f"the grid holds the categories {numbers_text(labels)}; {remedy}")
        warn(f"the values {numbers_text(labels)} are taken as conductivities; if they are categories, {remedy}")
    if (lowest := np.nanmin(grid)) < 0:
        raise MpsError(
            f"a conductivity cannot be negative, but the grid goes down to {number_text(lowest)}; "
            "if it holds logarithms, undo them, and if that value means no data, mark it as `missing`"
        )
    if np.nanmax(grid) == np.inf:
        raise MpsError("a conductivity cannot be infinite")
    return np.nan_to_num(grid) if np.isnan(grid).any() else grid


def bounds(field: Array, known: Array | None) -> dict[str, float]:
    """The means of the known cells, which layers along and across the flow would give."""
    values = field if known is None else field[known]
    harmonic = 0.0
    if lowest := float(values.min()):
        harmonic = lowest / float(np.divide(lowest, values, dtype=float).mean())
    return {"arithmetic_mean": float(values.mean(dtype=float)), "harmonic_mean": harmonic}

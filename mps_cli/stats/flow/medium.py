"""The conductivity of each cell, from a grid's labels or values. Missing cells conduct nothing."""

from collections.abc import Mapping

import numpy as np

from ...errors import MpsError, check_real
from ...grid import Array, encode, is_label, number_text, numbers_text


def from_labels(grid: Array, labels: Array, conductivity: Mapping[float, float]) -> Array:
    """`conductivity` may name labels that the grid lacks, as a realization may lack a rare category."""
    if not isinstance(conductivity, Mapping):
        raise MpsError(f"`conductivity` must map labels to numbers, such as {{0: 1, 1: 1000}}, not {conductivity!r}")
    given = {
        check_real("a label of `conductivity`", label, -np.inf): check_real("a conductivity", value, 0, 1e300)
        for label, value in conductivity.items()
    }
    found = [next((given[key] for key in given if is_label(label, key)), None) for label in labels.tolist()]
    if lacking := [label for label, value in zip(labels, found, strict=True) if value is None]:
        raise MpsError(f"`conductivity` has no value for label {numbers_text(lacking)}; 0 means no flow")
    return np.array([0, *found], float)[encode(grid, labels)]


def from_values(grid: Array) -> Array:
    field = np.where(grid == grid, grid, 0).astype(float, copy=False)
    if (lowest := field.min()) < 0:
        raise MpsError(
            f"a conductivity cannot be negative, but the grid goes down to {number_text(lowest)}; "
            "if it holds logarithms, undo them, and if that value means no data, mark it as missing"
        )
    if field.max() == np.inf:
        raise MpsError("a conductivity cannot be infinite")
    return field

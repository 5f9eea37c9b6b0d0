"""Whether soft data agree with the wells. Those whose columns went to the wrong categories say the opposite."""

import math

import numpy as np

from ..errors import warn
from ..grid import Array, CellData, Shape, number_text

# A correlation that is this negative, by so many standard errors, is no accident.
_OPPOSITE, _ERRORS = -0.3, 3.0


def warn_if_opposed(name: str, source: CellData, hard: CellData, shape: Shape, labels: Array) -> None:
    """`source` has a probability for each of `labels`, and `hard` has their codes from 1.

    The cells of a well are alike, so all of one category in one column of the grid are one sample.
    """
    rows = np.minimum(source.cells.searchsorted(hard.cells), len(source.cells) - 1)
    if not len(source.cells) or not (is_shared := source.cells[rows] == hard.cells).any():
        return
    keys = hard.cells[is_shared] % (shape[1] * shape[2]) * len(labels) + (hard.values[is_shared] - 1)
    samples, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    for code, label in enumerate(labels.tolist()):
        chances = np.bincount(which, source.values[rows[is_shared], code]) / counts
        is_found = samples % len(labels) == code
        if is_found.all() or not is_found.any() or np.ptp(chances) < 1e-6:
            continue
        if np.corrcoef(chances, is_found)[0, 1] < min(_OPPOSITE, -_ERRORS / math.sqrt(len(samples))):
            warn(
                f"{name} and the hard data disagree: category {number_text(label)} has a mean probability of "
                f"{chances[is_found].mean():.2f} where it is found, and {chances[~is_found].mean():.2f} where it is "
                "not; check which category each column or file is for"
            )
            return

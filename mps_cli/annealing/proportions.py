"""Exact proportions: the number of cells that each phase must have."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, check_fraction
from ..grid import Array, CellData, as_numbers, find_phase, number_text, numbers_text


class Exact(NamedTuple):
    shares: Array  # by phase
    pore: int | None  # the phase whose share was asked for, if only one's was

    def cell_counts(self, size: int, hard: CellData, labels: Array) -> Array:
        """Each to the nearest cell, as far as they must add up."""
        first = len(labels) - 1 if self.pore is None else self.pore
        order = [first, *(phase for phase in range(len(labels)) if phase != first)]
        counts = np.zeros(len(labels), np.int64)
        counts[order] = np.diff(
            [0, *(min(round(share * size), size) for share in self.shares[order].cumsum()[:-1]), size]
        )
        known = np.bincount(hard.values, minlength=len(labels))
        if self.pore is not None and not known[first] <= counts[first] <= size - len(hard.values) + known[first]:
            raise MpsError(
                f"the hard data allow a porosity from {known[first] / size:.6g} to "
                f"{1 - (len(hard.values) - known[first]) / size:.6g}, not {number_text(self.shares[first])}"
            )
        while (known > counts).any():
            short = int(np.argmax(known - counts))
            if self.pore is None:
                raise MpsError(
                    f"the hard data give phase {number_text(labels[short])} a share of {known[short] / size:.6g}, "
                    f"more than its {self.shares[short]:.6g} in `proportions`"
                )
            spare = max(order[1:], key=lambda phase: int(counts[phase] - known[phase]))
            moved = min(known[short] - counts[short], counts[spare] - known[spare])
            counts[[short, spare]] += moved, -moved
        return counts


def exact_shares(
    porosity: float | None, phase: float | None, proportions: ArrayLike | None, labels: Array, image: Array
) -> Exact | None:
    """`image` has the training image's shares. Beside a porosity, the other phases keep their ratios."""
    pore = find_phase(labels, phase, "the training image")
    if porosity is not None and proportions is not None:
        raise MpsError("give `porosity` or `proportions`, not both")
    if porosity is not None:
        others = np.where(np.arange(len(labels)) == pore, 0, image.clip(min=1e-12))
        shares = others / math.fsum(others) * (1 - check_fraction("porosity", porosity))
        shares[pore] = porosity
        return Exact(shares, pore)
    if proportions is None:
        return None
    if isinstance(proportions, str):
        if proportions != "image":
            raise MpsError(f"proportions must be 'image' or numbers, not {proportions!r}")
        return Exact(image, None)
    shares = as_numbers(proportions, "proportions").astype(np.float64)
    if shares.shape != labels.shape or not (shares >= 0).all() or abs(shares.sum() - 1) > 0.02:
        raise MpsError(
            f"`proportions` need a share for each phase ({numbers_text(labels)}), at least 0 and adding up to 1; "
            f"got {numbers_text(shares.flat)}"
        )
    return Exact(shares / math.fsum(shares), None)

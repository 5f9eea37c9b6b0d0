"""Which label of a binary image is pore."""

import numpy as np

from ..errors import MpsError, counted, warn
from ..grid import Array, find_phase, is_label, number_text, numbers_text, value_counts

Pair = tuple[float, float]
"""The labels of solid and pore."""


def labels_of(image: Array, name: str) -> Array:
    """The one or two labels of an image, ascending."""
    labels = value_counts(image)[0]
    if len(labels) == 0:
        raise MpsError(f"every cell of {name} is missing")
    if len(labels) > 2 or not np.isfinite(labels).all():
        raise MpsError(
            f"{name} is not binary: it has {counted(len(labels), 'distinct value')} from {number_text(labels[0])} to "
            f"{number_text(labels[-1])}; segment it into pore and solid first"
        )
    return labels


def first_pair(labels: Array, phase: float | None, name: str) -> Pair:
    if len(labels) == 1:
        raise MpsError(f"{name} holds only the value {number_text(labels[0])}; it needs both pore and solid")
    pore = find_phase(labels, phase, name)
    return float(labels[1 - pore]), float(labels[pore])


def matched(labels: Array, pair: Pair, name: str) -> Array:
    """Another image's labels for solid and pore. If they are not those of `pair`, larger goes with larger."""
    fits = all(any(is_label(known, label) for known in pair) for label in labels.tolist())
    if len(labels) == 1:
        if not fits:
            raise MpsError(
                f"{name} holds only the value {number_text(labels[0])}, which is neither solid "
                f"({number_text(pair[0])}) nor pore ({number_text(pair[1])})"
            )
        both = np.array([labels[0] if is_label(known, labels[0].item()) else known for known in pair], float)
        with np.errstate(all="ignore"):
            return narrow if np.array_equal(narrow := both.astype(labels.dtype), both) else both
    ordered = labels if pair[0] < pair[1] else labels[::-1]
    if not fits:
        warn(
            f"{name} has the labels {numbers_text(labels, ' and ')}, not {numbers_text(sorted(pair), ' and ')}; "
            f"its {number_text(ordered[1])} is taken as pore"
        )
    return ordered

"""What training volumes show of the six planes at 45°. Without those, grains that touch come out apart."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.annealing.histograms import count_phase
from ...grid import Array
from .planes import Source
from .sections import is_wide_enough, pooled, some_rows, told
from .windows import DIAGONAL

_MOST_WINDOWS = 1 << 20  # of a volume on one plane


def diagonal_windows(sources: Sequence[Source], spacing: Sequence[int], phases: int) -> list[Array]:
    """For each of those planes, the shares of the windows by phase and code, whose nodes are so far apart."""
    counts = [_counts(each.codes - np.uint8(1), spacing, phases) for each in sources]
    weights = [each.weight * is_wide_enough(each.codes.shape, spacing) for each in sources]
    return [pooled(plane, weights, 1) for plane in zip(*counts, strict=True)]


def _counts(cells: Array, spacing: Sequence[int], phases: int) -> list[Array]:
    cells = np.ascontiguousarray(cells)
    zs, ys, xs = (np.arange(by, size - by) for by, size in zip(spacing, cells.shape, strict=True))
    rows = (zs[:, None] * cells.strides[0] + ys * cells.strides[1] + spacing[2]).reshape(-1)
    rows, flat = some_rows(rows, len(xs), _MOST_WINDOWS), cells.reshape(-1)
    steps = (np.array(DIAGONAL) * spacing @ cells.strides).tolist()
    return [
        np.array([count_phase(flat, rows, len(xs), down, across, phase) for phase in told(phases)])
        for down, across in steps
    ]

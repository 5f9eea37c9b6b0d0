"""What training volumes show of the six planes at 45°. Without those, grains that touch come out apart."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.annealing.histograms import count_phase
from ...grid import Array
from .planes import Source
from .sections import pooled, some_rows, told
from .windows import DIAGONAL

_MOST_WINDOWS = 1 << 21  # of a volume on one plane


def diagonal_windows(sources: Sequence[Source], stride: Sequence[int], phases: int) -> list[Array]:
    """For each of those planes, the shares of the windows by phase and code, on a level of this stride."""
    counts = [_counts(each.codes - np.uint8(1), stride, phases) for each in sources]
    return [pooled(plane, [each.weight for each in sources], 1) for plane in zip(*counts, strict=True)]


def _counts(cells: Array, stride: Sequence[int], phases: int) -> list[Array]:
    cells = np.ascontiguousarray(cells)
    zs, ys, xs = (np.arange(by, size - by) for by, size in zip(stride, cells.shape, strict=True))
    rows = (zs[:, None] * cells.strides[0] + ys * cells.strides[1] + stride[2]).reshape(-1)
    rows, flat = some_rows(rows, len(xs), _MOST_WINDOWS), cells.reshape(-1)
    steps = (np.array(DIAGONAL) * stride @ cells.strides).tolist()
    return [np.array([count_phase(flat, rows, len(xs), *each, phase) for phase in told(phases)]) for each in steps]

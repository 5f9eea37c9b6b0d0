"""The flow properties of one grid, as plain values."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...grid import as_grid, compact, find_phase, shape_3d, size_of, value_counts
from ...parallel import Progress, no_progress
from ..description import Facts
from ..phase import axes_of
from .medium import from_labels, from_values
from .solver import solve


def flow(
    grid: ArrayLike,
    *,
    conductivity: Mapping[float, float] | None = None,
    phase: float | None = None,
    cell_size: Sequence[float] = (1.0, 1.0, 1.0),
    axes: str | None = None,
    network: bool = False,
    progress: Progress = no_progress,
) -> Facts:
    """Steady flow along each axis. `cell_size` is (x, y, z), and `progress` gets one unit for each axis."""
    values = compact(as_grid(grid, "the grid"))
    values = values.reshape(shape_3d(values.shape))
    labels, counts = value_counts(values)
    spacing = np.array((*cell_size, 1.0, 1.0)[:3])[::-1]
    result: Facts = {"size": list(size_of(values.shape)), "conductivity": {}}
    is_phase = conductivity is None and phase is not None
    if is_phase:
        index = find_phase(labels, phase, "the grid")
        field = (values == labels[index]).astype(float)
        result |= {"porosity": float(counts[index] / counts.sum()), "formation_factor": {}, "tortuosity": {}}
    else:
        field = from_values(values) if conductivity is None else from_labels(values, labels, conductivity)
    result["percolates"] = {}
    for name in axes or axes_of(shape_3d(values.shape)):
        found, connected = solve(field, spacing, "zyx".index(name), progress)
        result["conductivity"][name], result["percolates"][name] = found, connected > 0
        if is_phase:
            result["formation_factor"][name] = 1 / found if connected else None
            result["tortuosity"][name] = connected / int(counts.sum()) / found if connected else None
        progress(1)
    return result

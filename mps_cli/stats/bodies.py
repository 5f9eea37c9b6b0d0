"""The shape of each category, in figures that compare between grids: share, bodies, surface, lengths and ends."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError
from ..grid import Array, as_grid, categories_of, number_text
from .lines import specific_surface
from .phase import Phase
from .topology import Clusters

ENDS_AREA = 250**2  # loose ends are counted per this many cells
_LONGEST_SPUR = 32


def morphology(values: ArrayLike, categories: ArrayLike | None = None) -> dict[str, dict[str, Any]]:
    """The shape of each category, in figures that compare between grids.

    Args:
        values: Categories of shape (nz, ny, nx), (ny, nx) or (nx,). NaN is missing.
        categories: The labels to measure; by default all that the grid has.

    Returns:
        For each label, as text, a dict. What is undefined is NaN.

        - "share": its share of the known cells.
        - "bodies", "bodies_per_million": its sets of cells joined by faces, and the same per million cells.
        - "surface": its cell faces per cell of it, as the mean of the axes.
        - "length": along each axis, its cells over half the number of times that it begins or ends; at most the grid's
          side.
        - "connectivity": the probability that two of its cells are in one body.
        - "percolating_share": along each axis, the share of it in bodies that touch both faces.
        - "loose_ends": in 2D, what `loose_ends` gives.

    Example:
        >>> from mps_cli.stats import morphology
        >>> morphology([[0, 1, 1, 0, 1, 0]])["1"]["bodies"]
        2
    """
    grid = as_grid(values, "the grid")
    labels = categories_of(grid) if categories is None else np.atleast_1d(categories)
    return {number_text(label): phase_morphology(Phase(grid, label)) for label in labels}


def phase_morphology(phase: Phase, ends: bool = True) -> dict[str, Any]:
    clusters, changes = Clusters(phase, "face"), specific_surface(phase)
    share = phase.fraction or math.nan
    found = {
        "share": phase.fraction,
        "bodies": clusters.count,
        "bodies_per_million": 1e6 * clusters.count / phase.cells,
        "surface": changes["total"] / max(len(phase.axes), 1) / share,
        # Each run has two ends. Unlike the mean of whole chords, this loses no long run to the border.
        "length": {
            name: min(2 * share / (changes[name] or 1e-300), phase.shape[axis]) for name, axis in phase.axes.items()
        },
        "connectivity": clusters.connected_pairs,
        "percolating_share": clusters.percolating_share(),
    }
    return found | ({"loose_ends": loose_ends(phase)} if ends and len(phase.axes) == 2 else {})


def loose_ends(phase: Phase) -> float:
    """How often a 2D phase, such as a network of channels, comes to a dead end.

    These are the ends of its skeleton, once spurs of up to half the phase's width are cut off. An end that near the
    border, or missing cells, is not loose. A body about as long as it is wide has no ends.

    Args:
        phase: A `Phase` of a 2D grid.

    Returns:
        The number of ends per 250×250 cells.

    Example:
        >>> import numpy as np
        >>> from mps_cli.stats import Phase, loose_ends
        >>> grid = np.zeros((250, 250))
        >>> grid[100:106, :150] = 1  # a channel that comes in from the west, and stops
        >>> loose_ends(Phase(grid))
        1.0
    """
    from scipy import ndimage
    from skimage.morphology import skeletonize

    if len(phase.axes) != 2:
        raise MpsError("loose ends are counted in 2D grids only")
    changes = specific_surface(phase)
    if not (outline := math.hypot(*(changes[name] for name in phase.axes))) > 0:
        return 0.0
    # Area over outline is half the width of a band, whichever way it runs.
    spur = min(max(math.ceil(phase.fraction / outline), 2), _LONGEST_SPUR)
    inside, margin = phase.inside.squeeze(), 2 * spur
    # The phase goes on beyond the border, so that a body that leaves the grid ends out there.
    skeleton = np.pad(skeletonize(np.pad(inside, margin, "edge")), 1)
    cells = np.flatnonzero(skeleton)
    for _ in range(spur):
        is_end = _arms(skeleton, cells) <= 1
        skeleton.flat[cells[is_end]] = False
        cells = cells[~is_end]
    ends = np.zeros_like(skeleton)
    ends.flat[cells[_arms(skeleton, cells) == 1]] = True
    unknown = np.zeros_like(inside) if phase.known is None else ~phase.known.squeeze()
    is_cut = ndimage.maximum_filter(unknown, 2 * spur + 1, mode="constant", cval=True)
    if phase.known is not None:  # at a gap, the skeleton stops half a width short, and has lost a spur's length too
        is_cut |= ndimage.maximum_filter(unknown, 6 * spur + 1, mode="constant")
    ends = ends[margin + 1 : -margin - 1, margin + 1 : -margin - 1]
    return ENDS_AREA * int(np.count_nonzero(ends & ~is_cut)) / phase.cells


def _arms(skeleton: Array, cells: Array) -> Array:
    """How many lines leave each of these cells: the separate runs of skeleton in the ring around it."""
    row = skeleton.shape[1]
    ring = skeleton.reshape(-1)[cells + np.array([-row - 1, -row, 1 - row, 1, row + 1, row, row - 1, -1])[:, None]]
    return np.asarray(np.where(ring.all(axis=0), 4, (ring & ~np.roll(ring, 1, axis=0)).sum(axis=0)))

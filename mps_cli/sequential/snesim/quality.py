"""Rules that choose SNESIM's settings from a training image."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...grid import Array, as_grid, categories_of, encode, shape_3d
from ...stats.lines import chords
from ...stats.phase import Phase
from ..template import template_nodes, template_span
from .balancing import category_shares, replicated_nodes

_RARE = 0.02  # a category with a smaller share does not set the scale
_REPAIR_RISK = 0.03


def high_quality(image: ArrayLike, proportions: ArrayLike | None = None) -> dict[str, Any]:
    """The settings of `Snesim` that `--quality high` chooses, from the sizes of the image's bodies.

    Args:
        image: The training image, of categories, of shape (nz, ny, nx) or (ny, nx).
        proportions: Targets, as `Snesim` takes them. The settings then suit them, and include them. By default
            realizations are steered toward the image's.

    Returns:
        A dict of keyword arguments for `Snesim`.

    Example:
        >>> from mps_cli import Snesim, generate, high_quality
        >>> image = generate("channels", (80, 80))
        >>> Snesim(image, (30, 40), **high_quality(image)).sample(seed=1).shape
        (30, 40)
    """
    grid = as_grid(image, "the training image")
    labels = categories_of(grid)
    codes = encode(grid, labels).reshape(shape_3d(grid.shape))
    widest = (5, 7, 7) if min(codes.shape) > 1 else (11, 11, 11)
    z, y, x = (
        min(size, max(extent // 3, 2) | 1) if extent > 1 else 1
        for size, extent in zip(widest, codes.shape, strict=True)
    )
    radius = max(max(z, y, x) // 2, 1)

    # The coarsest nodes are as far apart as the thinnest body is wide, or as the template needs to span the
    # longest body, or about half the longest gap between bodies.
    shares = category_shares(codes, len(labels))
    lengths = {
        code: _mean_runs(codes, code) for code, share in enumerate(shares, 1) if share >= min(_RARE, shares.max())
    }
    bodies = [runs for code, runs in lengths.items() if code != 1 + np.argmax(shares)] or list(lengths.values())
    thinnest, longest, gap = min(map(min, lengths.values())), max(map(max, bodies)), max(map(max, lengths.values()))
    grids = max(round(math.log2(thinnest)), math.ceil(math.log2(longest / radius)), int(math.log2(gap / radius)), 1)
    grids = min(grids, max(int(math.log2(max(codes.shape) / (2 * radius))), 0))

    nodes = template_nodes(template_span((z, y, x), shape_3d(codes.shape)))
    repair_nodes = replicated_nodes(codes, nodes[(nodes**2).sum(axis=1) <= 4] << grids, _REPAIR_RISK)
    chosen: dict[str, Any] = {
        "template": (z, y, x)[3 - grid.ndim :],
        "multiple_grids": grids,
        "min_count": 0,
        "max_points": 0,
        "skip_conflicts": True,
        "repair_passes": 2 if repair_nodes else 0,
        "repair_nodes": max(repair_nodes, 1),
    }
    if proportions is None:
        return chosen | {"proportions": "image", "proportion_strength": 3.0, "balance_passes": 3, "yield_to_data": True}
    # Other proportions need a firm hand, and balancing would pull them back to the image's.
    if np.ndim(proportions) > 1:
        # A long event has one replicate, which leaves nothing to steer. The coarse levels settle the local shares.
        chosen["coarsest_template"] = tuple(min(size, 3) for size in chosen["template"])
        chosen["min_count"] = 5 if min(codes.shape) > 1 else 0  # in a volume, even that has too many nodes
    return chosen | {"proportions": proportions}


def _mean_runs(codes: Array, code: int) -> list[float]:
    """The mean length of a category's runs along each axis, those cut by the border included."""
    counts = [np.add(*found) for name, found in chords(Phase(codes, code)).items() if name != "all"]
    return [float(each @ np.arange(len(each)) / each.sum()) for each in counts] or [1.0]

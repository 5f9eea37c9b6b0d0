"""What the other wells alone predict, with no training image. A simulation has to beat these."""

from collections.abc import Iterator

import numpy as np

from ..grid import Array
from .scores import Scores

TITLES = {
    "proportions": "the wells' proportions",
    "nearest_well": "the nearest well",
    "inverse_distance": "inverse distance",
}
_MOST_WELLS = 128  # that inverse distance weighs
_CHUNK = 8192


def baselines(scores: Scores, points: Array, values: Array, wells: Array, folds: Array) -> dict[str, Array]:
    """Each one's forecast for every data cell, from the cells of the other folds. `points` are in world units."""
    parts: dict[str, list[Array]] = {name: [] for name in TITLES}
    for fold in range(folds.max() + 1):
        kept = folds != fold
        known, truth = values[kept], values[~kept]
        parts["proportions"].append(scores.pooled(known, truth))
        for chunk, distances, cells in _nearest_wells(points[kept], wells[kept], points[~kept]):
            weights = (distances[:, :1] / distances) ** 2
            weights /= weights.sum(axis=1, keepdims=True)
            parts["nearest_well"].append(scores.forecast(known[cells[:, :1]], np.ones(1), truth[chunk]))
            parts["inverse_distance"].append(scores.forecast(known[cells], weights, truth[chunk]))
    in_order = np.argsort(np.argsort(folds, kind="stable"))
    return {name: np.concatenate(each)[in_order] for name, each in parts.items()}


def _nearest_wells(points: Array, wells: Array, targets: Array) -> Iterator[tuple[slice, Array, Array]]:
    """For a chunk of targets at a time, the distance to each well and its nearest point, the nearest well first.

    A well speaks through that point alone. All its points together would blur every layer into the well's mean.
    """
    from scipy.spatial import KDTree

    sizes = np.bincount(wells)
    groups = [(each, 1) for each in np.split(np.argsort(wells, kind="stable"), sizes.cumsum()) if len(each) > 1]
    if len(single := np.flatnonzero(sizes[wells] == 1)):  # wells of one point share a tree
        groups.append((single, min(len(single), _MOST_WELLS)))
    trees = [KDTree(points[members]) for members, _ in groups]
    for start in range(0, len(targets), _CHUNK):
        chunk, found = slice(start, start + _CHUNK), []
        for tree, (members, count) in zip(trees, groups, strict=True):
            distances, nearest = tree.query(targets[chunk], range(1, count + 1))
            found.append((distances, members[nearest]))
            if len(found) > _MOST_WELLS:
                found = [_closest(found)]
        yield chunk, *_closest(found)


def _closest(found: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    distances, points = (np.hstack(each) for each in zip(*found, strict=True))
    order = np.lexsort((points, distances))[:, :_MOST_WELLS]
    return np.take_along_axis(distances, order, 1), np.take_along_axis(points, order, 1)

"""The paper's equations, written the slow way. Cells are 0 (black), 1 (white), 2 (grey) or NaN."""

import itertools

import numpy as np

BINS = 3**9
PLANES = ((1, 2), (0, 2), (0, 1))


def coarsen(cells):
    """Equation 6, on the whole blocks of a 2D or 3D array."""
    parents = np.empty([size // 2 for size in cells.shape])
    for place in np.ndindex(parents.shape):
        children = cells[tuple(slice(2 * at, 2 * at + 2) for at in place)]
        is_pure = children.min() == children.max()
        parents[place] = np.nan if np.isnan(children).any() else children.min() if is_pure else 2
    return parents


def refine(parents, shape):
    """The interpolation of equation 4."""
    return parents[np.ix_(*(np.arange(size) // 2 for size in shape))]


def histogram(cells, unfrozen, periodic=False, zones=None, whole_border=False):
    """Equation 13 on a (z, y, x) array: counts by zone, plane and code of the windows with an unfrozen cell.

    A window belongs to the zone of its centre. With `whole_border`, none is centred on any face of a volume.
    """
    zones = np.zeros(cells.shape, int) if zones is None else zones
    counts = np.zeros((zones.max() + 1, 1 if len(cells) == 1 else 3, BINS), np.int64)
    for plane, axes in enumerate(PLANES[: counts.shape[1]]):
        codes, is_counted = np.zeros(cells.shape), np.zeros(cells.shape, bool)
        for digit, (down, across) in enumerate(itertools.product((1, 0, -1), repeat=2)):
            codes += 3.0**digit * np.roll(cells, (down, across), axes)
            is_counted |= np.roll(unfrozen, (down, across), axes)
        for axis in () if periodic else range(3) if whole_border and len(cells) > 1 else axes:
            is_counted.swapaxes(0, axis)[[0, -1]] = False
        is_counted &= ~np.isnan(codes)
        np.add.at(counts, (zones[is_counted], plane, codes[is_counted].astype(int)), 1)
    return counts


def energy(counts, targets, epsilon):
    """Equation 9."""
    return ((counts - targets) ** 2 / (np.sqrt(targets) + epsilon)).sum()

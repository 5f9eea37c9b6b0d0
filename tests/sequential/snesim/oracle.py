"""SNESIM the slow, obvious way: every cell scans the whole training image."""

import itertools

import numpy as np

from mps_cli._kernels.common.rng import stream_key, uniform


def shifted(image, offset):
    """The image's value at each cell plus `offset`, or 0 beyond the border."""
    result = np.zeros_like(image)
    source = tuple(slice(max(d, 0), max(n + min(d, 0), 0)) for d, n in zip(offset, image.shape, strict=True))
    target = tuple(slice(max(-d, 0), max(n - max(d, 0), 0)) for d, n in zip(offset, image.shape, strict=True))
    result[target] = image[source]
    return result


def scan(image, categories, event, min_count=0, max_points=0, skip_conflicts=False):
    """The counts by centre for the longest usable prefix of [(offset, code), ...], and that prefix's length."""
    matches, used = image > 0, 0
    for offset, code in event[: max_points if max_points > 0 else None]:
        narrower = matches & (shifted(image, offset) == code)
        if narrower.sum() > min_count:
            matches, used = narrower, used + 1
        elif not skip_conflicts:
            break
    return np.bincount(image[matches], minlength=categories + 1)[1:], used


def template(size):
    def rank(offset):
        side = np.sign(next(d for d in offset if d))
        return sum(d * d for d in offset), abs(offset[0]), side * offset[1], side * offset[2], side

    offsets = itertools.product(*(range(-(n // 2), n - n // 2) for n in size))
    return sorted((offset for offset in offsets if any(offset)), key=rank)


def simulate_in_order(image, categories, shape, size, multiple_grids, seed, index, min_count, max_points, soft):
    """Codes 1 to K along the sequential path, with the random numbers that the kernel uses."""
    grid = np.zeros(shape, np.uint8)
    for level in range(multiple_grids, -1, -1):
        lattice = grid[:: 2**level, :: 2**level, :: 2**level]
        nodes = [o for o in template(size) if all(abs(d) < n for d, n in zip(o, lattice.shape, strict=True))]
        before = [-min([0] + [o[axis] for o in nodes]) for axis in range(3)]
        after = [max([0] + [o[axis] for o in nodes]) for axis in range(3)]
        bordered = np.add(lattice.shape, before) + after
        units = uniform(stream_key(stream_key(seed, index), level, 1), int(np.prod(bordered)))
        for cell in np.ndindex(lattice.shape):
            if lattice[cell]:
                continue
            event = []
            for offset in nodes:
                at = tuple(np.add(cell, offset))
                if all(0 <= i < n for i, n in zip(at, lattice.shape, strict=True)) and lattice[at]:
                    event.append((np.multiply(offset, 2**level), lattice[at]))
            weights = scan(image, categories, event, min_count, max_points)[0].astype(float)
            if soft is not None:
                local = soft[tuple(np.multiply(cell, 2**level))]
                weights = weights * local if (weights * local).any() else local
            unit = units[np.ravel_multi_index(np.add(cell, before), bordered)]
            lattice[cell] = 1 + np.searchsorted(np.cumsum(weights), unit * weights.sum(), "right")
    return grid

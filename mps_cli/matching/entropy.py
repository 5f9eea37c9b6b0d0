"""Shannon entropies, in bits, of a template and of every window of an image."""

import math
import threading
from typing import Any

import numpy as np

from .. import memory
from .._kernels.matching.entropy import slide_cells, slide_columns
from ..grid import Array, Shape, value_counts
from ..parallel import Progress
from .planes import Planes

_MOST_LEVELS = 256
_UNIT = 2.0**-26
_KEPT_MAPS = 4
_SLICE = 1 << 25


class Entropies:
    """A level is a distinct value, or one of 256 equal bins if the variable has more values than that."""

    def __init__(self, image: Planes) -> None:
        memory.require(image.values.size * (6 + 2 * image.item), "the entropy map")
        self._image, self._lock = image, threading.Lock()
        self._maps: dict[tuple[Shape, tuple[bool, ...]], Array] = {}
        self._levels = np.empty(image.values.shape, np.uint16)
        self._counts, self._is_binned = [], []
        for v, values in enumerate(image.values):
            labels = value_counts(values)[0]
            self._is_binned.append(len(labels) > _MOST_LEVELS)
            self._counts.append(min(len(labels), _MOST_LEVELS))
            flat, levels = values.reshape(-1), self._levels[v].reshape(-1)
            for start in range(0, flat.size, 1 << 16):
                part = flat[start : start + (1 << 16)]
                # Either way, unknown cells get the level after the last.
                levels[start : start + len(part)] = (
                    self._bin(v, part) if self._is_binned[v] else labels.searchsorted(part)
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return Entropies, (self._image,)

    def _bin(self, v: int, values: Array) -> Array:
        low, high = self._image.lowest[v], self._image.highest[v]
        bins = np.floor((values.astype(float).clip(low, high) - low) / (high - low) * _MOST_LEVELS)
        return np.where(bins == bins, np.minimum(bins, _MOST_LEVELS - 1), _MOST_LEVELS)

    def compare(self, template: Array, progress: Progress) -> tuple[float, Array]:
        """The entropy of the template's known cells, and the map. Both are weighted means over its variables."""
        known = [each[each == each] for each in template]
        used = tuple(len(each) > 0 for each in known)
        shares = self._image.weights * used / (self._image.weights * used).sum()
        entropy = 0.0
        for v in np.flatnonzero(used).tolist():
            counts = np.unique(self._bin(v, known[v]) if self._is_binned[v] else known[v], return_counts=True)[1]
            entropy += shares[v] * (math.log2(len(known[v])) - (counts * np.log2(counts)).sum() / len(known[v]))
        key = (template.shape[1:], used)
        with self._lock:
            found = self._maps.pop(key, None)
            self._maps[key] = found = self._map(key[0], shares, progress) if found is None else found
            if len(self._maps) > _KEPT_MAPS:
                del self._maps[next(iter(self._maps))]
        return entropy, found

    def _map(self, window: Shape, shares: Array, progress: Progress) -> Array:
        depth, height, width = window
        shape = [size - side + 1 for size, side in zip(self._image.shape, window, strict=True)]
        memory.require(8 * math.prod(shape) + 24 * math.prod(window), "the entropy map")
        counts = np.arange(math.prod(window) + 1.0)
        weights = np.rint(counts * np.log2(counts.clip(1)) / _UNIT).astype(np.int64)
        result = np.zeros(shape, np.float32)
        for v in np.flatnonzero(shares).tolist():
            by_columns, by_cells = self._counts[v] + 2 * depth, 3 * depth * height
            slide = slide_columns if by_columns < by_cells else slide_cells
            rows = _SLICE // (min(by_columns, by_cells) * (shape[2] + width)) + 1
            for z, y in np.ndindex(shape[0], -(-shape[1] // rows)):
                target = result[z, y * rows : (y + 1) * rows]
                covered, part = self._levels[v, z : z + depth, y * rows : (y + 1) * rows + height - 1], target.copy()
                slide(covered, self._counts[v], weights, _UNIT * shares[v], part)
                target += part
                progress(0)
        return result

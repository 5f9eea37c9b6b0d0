"""Removes the specks that seams between patches leave in a volume, as far as they outnumber the image's own."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._kernels.patchsim.bodies import small_bodies
from ..grid import Array, Shape
from .images import Images
from .variables import TOP, Bytes

_LARGEST = 27  # cells of a speck
_WALL = np.uint8(255)


def _specks(codes: Bytes) -> tuple[Array, Array, Array]:
    """Their flat cells, the speck of each of those, and each speck's code. None touches a wall."""
    found = small_bodies(codes, _LARGEST)
    cells = np.where(found < 0, ~found, found)
    return cells, np.cumsum(found < 0) - 1, codes.take(cells[found < 0])


def _neighbours(cells: Array, shape: Shape) -> Iterator[Array]:
    """The cells beyond each face, those within a layer first. At the edge it is the cell itself."""
    for axis, step in ((2, 1), (1, shape[2]), (0, shape[1] * shape[2])):
        at = cells // step % shape[axis]
        yield cells - step * (at > 0)
        yield cells + step * (at < shape[axis] - 1)


class Specks:
    """Those of the first variable, which has categories."""

    def __init__(self, images: Images) -> None:
        self._codes = images.planes[0]
        counts = np.bincount(_specks(self._codes | ~images.known * _WALL)[2], minlength=TOP + 1)
        self._rates = counts / np.count_nonzero(images.known)
        self._shares = np.bincount(images.surveyed_codes[0], minlength=TOP + 1) / len(images.surveyed)

    def remove(self, sources: Array, is_free: NDArray[np.bool_]) -> None:
        """Give the cells of surplus specks a neighbour's source, the smallest specks first.

        A speck stays if it touches a cell that is not free, or if it is just as lone where it comes from.
        """
        shape, codes = is_free.shape, self._codes.take(sources).reshape(is_free.shape) | ~is_free * _WALL
        cells, specks, kinds = _specks(codes)
        own, is_torn = codes.take(cells), np.zeros(len(kinds), bool)
        origins = sources[cells].astype(np.int64)
        for here, there in zip(_neighbours(cells, shape), _neighbours(origins, self._codes.shape), strict=True):
            is_torn[specks[(codes.take(here) != own) & (self._codes.take(there) == own)]] = True

        is_surplus, by_size = np.zeros(len(kinds), bool), np.argsort(np.bincount(specks), kind="stable")
        for kind in np.flatnonzero(np.bincount(kinds)).astype(np.uint8):
            room = max(np.count_nonzero(is_free), np.count_nonzero(codes == kind) / max(self._shares[kind], 1e-9))
            usual = self._rates[kind] * room
            surplus = np.count_nonzero(kinds == kind) - int(1.25 * usual + 2 * np.sqrt(usual))
            is_surplus[by_size[(is_torn & (kinds == kind))[by_size]][: max(surplus, 0)]] = True

        cells, is_firm = cells[is_surplus[specks]], np.ones(len(sources), bool)
        is_firm[cells] = False
        for _ in range(3):  # from the rim inward
            for beside in _neighbours(cells, shape):
                is_mended = ~is_firm[cells] & is_firm[beside]
                sources[cells[is_mended]], is_firm[cells[is_mended]] = sources[beside[is_mended]], True

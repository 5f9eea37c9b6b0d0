"""The scales of a training image, and the windows counted on each.

A cell here is a set of bits for what it covers, so that coarsening is an OR: black 1, white 2, grey 3, missing 4.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.annealing.histograms import count_windows
from ..grid import Shape
from ..parallel import Progress

Cells = NDArray[np.uint8]

BINS = 3**9
BLACK, WHITE, GREY, MISSING, _UNFROZEN = 1, 2, 3, 4, 8
_FEWEST_CELLS = 6  # along an axis of the coarsest scale
_ALIGNED_CELLS = 1 << 21  # a scale is counted under more alignments of the coarser grids until it has this many
_SLAB = 1 << 23


class Counts(NamedTuple):
    """What one scale of one image shows."""

    windows: NDArray[np.int64]  # (all frozen or not, plane, code)
    states: NDArray[np.int64]  # black, white and grey cells


def pyramid_cells(codes: Cells) -> Cells:
    """From the codes of two phases, with 0 where missing."""
    return codes if codes.all() else np.where(codes, codes, np.uint8(MISSING))


def halvings(shape: Shape) -> list[Shape]:
    """For each step to a coarser scale, 2 on the axes that it halves and 1 on those that are too short."""
    steps: list[Shape] = []
    while max(shape) >= 2 * _FEWEST_CELLS:
        z, y, x = (2 if size >= 2 * _FEWEST_CELLS else 1 for size in shape)
        steps.append((z, y, x))
        shape = (shape[0] // z, shape[1] // y, shape[2] // x)
    return steps


def _children(cells: Cells, step: Shape) -> Iterator[Cells]:
    """Views of the first child of every whole parent, of the second, and so on."""
    for offset in itertools.product(*map(range, step)):
        yield cells[tuple(slice(o, n - n % s, s) for o, n, s in zip(offset, cells.shape, step, strict=True))]


def coarsen(cells: Cells, step: Shape, hierarchy: str) -> Cells:
    """The next scale: by equation 6, or for the binary hierarchy by majority, where the first child breaks a tie."""
    if hierarchy == "binary":
        children = list(_children(cells, step))
        votes = sum((2 * (child == WHITE).view(np.uint8) for child in children), children[0] == WHITE)
        majority = (votes > len(children)).view(np.uint8) + np.uint8(BLACK)
        return np.asarray(majority | coarsen(cells, step, "frozen") & MISSING)
    for axis in np.flatnonzero(np.array(step) == 2):
        first, second = _children(cells, (1 + (axis == 0), 1 + (axis == 1), 1 + (axis == 2)))
        cells = first | second
    return cells


def scales_of(cells: Cells, steps: Sequence[Shape], hierarchy: str) -> list[Cells]:
    """The pyramid, finest first."""
    return list(itertools.accumulate(steps, lambda finer, step: coarsen(finer, step, hierarchy), initial=cells))


def count_scales(cells: Cells, steps: Sequence[Shape], hierarchy: str, progress: Progress) -> list[Counts]:
    """The counts of each scale, finest first. `progress` gets the cells of the finest.

    A coarse scale has few cells, and which of them are grey depends on where its grid happens to start. So it is
    counted under many alignments.
    """
    planes, result, versions = 1 if len(cells) == 1 else 3, [], [cells]
    for step in [*steps, None]:
        counts, parents = Counts(np.zeros((2, planes, BINS), np.int64), np.zeros(3, np.int64)), []
        for version in _alignments(versions, step) if step else versions:
            if step:
                parents.append(coarsen(version, step, hierarchy))
            marked = _mark(version, parents[-1], step) if step and hierarchy == "frozen" else _mark_all(version)
            _count(marked, counts, progress)
        result.append(counts)
        versions = parents
    progress(cells.size)
    return result


def _alignments(versions: Sequence[Cells], step: Shape) -> Iterator[Cells]:
    """The versions, shifted by up to one cell against their parents' grid: in every way, if they are small."""
    offsets = list(itertools.product(*map(range, step)))
    wanted = min(max(_ALIGNED_CELLS // versions[0].size, 1), len(versions) * len(offsets), 64)
    for n in range(wanted):
        turn, which = divmod(n, len(versions))
        z, y, x = offsets[(turn + which + which // len(offsets)) % len(offsets)]
        yield versions[which][z:, y:, x:]


def _mark(cells: Cells, parent: Cells, step: Shape) -> Cells:
    """A copy of the cells that have a whole parent, flagged where it is grey or missing."""
    flags = (parent == GREY).view(np.uint8) * np.uint8(_UNFROZEN) | parent & MISSING
    # Both bytes of a 16-bit word are set at once, which is the fastest way to repeat along x.
    wide = (flags.astype(np.uint16) * np.uint16(257)).view(np.uint8) if step[2] == 2 else flags
    nz, ny, nx = (size * s for size, s in zip(parent.shape, step, strict=True))
    blocks = cells[:nz, :ny, :nx].reshape(len(parent), step[0], parent.shape[1], step[1], nx)
    return np.ascontiguousarray(blocks | wide[:, None, :, None, :]).reshape(nz, ny, nx)


def _mark_all(cells: Cells) -> Cells:
    return cells | np.uint8(_UNFROZEN)


def _count(marked: Cells, counts: Counts, progress: Progress) -> None:
    axis = int(len(marked) == 1)
    size = marked.shape[axis]
    thickness = max(_SLAB * size // marked.size, 1)
    for start in range(0, size, thickness):
        for normal in range(counts.windows.shape[1]):
            rows = slice(start, start + thickness + 2 * (normal != axis))
            counts.windows[:, normal] += count_windows(
                np.ascontiguousarray(marked[:, rows] if axis else marked[rows]), normal
            )
        values = (marked[:, start : start + thickness] if axis else marked[start : start + thickness]) & (
            GREY | MISSING
        )
        counts.states[:] += [np.count_nonzero(values == state) for state in (BLACK, WHITE, GREY)]
        progress(0)

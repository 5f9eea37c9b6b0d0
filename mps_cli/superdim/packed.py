"""The training volumes and their rotations, end to end at one bit a voxel. A block is the place of its first bit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.superdim.growth import SURROUND
from ..errors import MpsError
from ..grid import Array

MISSING, SOLID, PORE = 0, 1, 2
_BEHIND, _BEYOND = SURROUND
_MARGINS = ((_BEHIND, 0), (_BEHIND, _BEYOND), (_BEHIND, _BEYOND))  # mirrored, so that every block has a surround
_SLACK = 4  # bytes, since kernels read that many at a time
_SLICE = 1 << 19


class PackedVolumes(NamedTuple):
    bits: NDArray[np.uint8]
    layout: NDArray[np.int64]  # for each volume: its first bit, and the steps along y and z


def _padded(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(size + sum(margin) for size, margin in zip(shape, _MARGINS, strict=True))


def layout_of(shapes: Sequence[Sequence[int]]) -> tuple[NDArray[np.int64], int]:
    """The layout of volumes of these shapes, and their size in bytes."""
    rows, start = [], 0
    for nz, ny, nx in map(_padded, shapes):
        rows.append((start, nx, ny * nx))
        start += -(-nz * ny * nx // 8) * 8
    if start >= 2**32:
        raise MpsError(
            f"the training volumes have {start:,} voxels with their rotations, and a dictionary holds "
            f"{2**32 - 1:,}; crop them, or turn rotations off"
        )
    return np.array(rows, np.int64), start // 8 + _SLACK


def pack(volumes: Sequence[NDArray[np.uint8]]) -> PackedVolumes:
    """Missing voxels become solid. They are in no block, but may be in a surround."""
    parts = [np.packbits(np.pad(codes == PORE, _MARGINS, "symmetric"), bitorder="little") for codes in volumes]
    return PackedVolumes(np.concatenate([*parts, np.zeros(_SLACK, np.uint8)]), layout_of([v.shape for v in volumes])[0])


def holds(packed: PackedVolumes, blocks: NDArray[np.uint32], side: int) -> bool:
    """Whether reading these blocks and their surrounds stays inside the packed volumes."""
    starts, rows, layers = packed.layout.T
    ends = np.append(starts[1:], 8 * (len(packed.bits) - _SLACK))
    first = starts + _BEHIND * (layers + rows + 1)
    stop = ends - (side - 1) * layers - (side - 1 + _BEYOND) * (rows + 1)
    if not (first < stop).all():
        return False
    edges = np.column_stack([first, stop]).reshape(-1).astype(np.uint32)
    parts = (blocks[i : i + _SLICE] for i in range(0, len(blocks), _SLICE))
    return all((np.searchsorted(edges, part, "right") & 1).all() for part in parts)


def _along(values: Array, axis: int, count: int, bits: int) -> Array:
    """At each place, the next `count` values along an axis, packed `bits` apart."""
    values = np.moveaxis(values, axis, 0)
    size = len(values) - count + 1
    packed = values[:size].copy(order="K")
    for i in range(1, count):
        packed |= values[i : i + size] << values.dtype.type(i * bits)
    return np.moveaxis(packed, 0, axis)


def contexts_of(codes: NDArray[np.uint8], side: int) -> NDArray[np.uint64]:
    """The context of the block at each place where one fits."""
    pores, reach = (codes == PORE).astype(np.uint32), side - 1
    rows = _along(pores, 2, side, 1)
    columns = _along(pores[1:, 1:, :-reach], 1, reach, 1)
    faces = _along((rows[1:, :-reach] | columns << np.uint32(side)).astype(np.uint64), 0, reach, side + reach)
    contexts: Array = faces << np.uint64(side * side) | _along(rows[:-reach], 1, side, side)
    return contexts


def pieces(codes: NDArray[np.uint8], side: int) -> Iterator[tuple[tuple[int, int], NDArray[np.uint8]]]:
    """Overlapping parts of bounded size that hold each block once, and the (z, y) at which each starts."""
    nz, ny, nx = (size - side + 1 for size in codes.shape)
    height = min(ny, max(1, _SLICE // (16 * nx)))
    depth = max(1, _SLICE // (height * nx))
    for z in range(0, nz, depth):
        for y in range(0, ny, height):
            yield (z, y), codes[z : z + depth + side - 1, y : y + height + side - 1]


def complete(codes: NDArray[np.uint8], side: int) -> Array | slice:
    """Selects, among the blocks in flat order, those without a missing voxel."""
    if codes.all():
        return slice(None)
    gaps = (codes == MISSING).view(np.uint8)
    for axis in range(3):
        gaps = _along(gaps, axis, side, 0)
    return np.flatnonzero(gaps == 0)


def corners_of(shape: Sequence[int], origin: tuple[int, int], place: Array, side: int) -> NDArray[np.uint32]:
    """The first bit of each block of a piece, in flat order. `place` is its volume's row of the layout."""
    z, y, x = (np.arange(size - side + 1) + _BEHIND + start for size, start in zip(shape, (*origin, 0), strict=True))
    rows = place[0] + z[:, None] * place[2] + y * place[1]
    corners: Array = rows.astype(np.uint32)[..., None] + x.astype(np.uint32)
    return corners.reshape(-1)

"""The dictionary's blocks, filed by context, and a search tree over the contexts of each boundary class."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory, simd
from .._kernels.superdim import dictionary as kernels
from ..errors import MpsError
from ..grid import Array
from ..parallel import Progress
from . import packed

CLASSES = 4
REMEDY = "crop the training volumes, or turn rotations off"
_SLICE = 1 << 20
_HIGH = np.uint64(32)


class Index(NamedTuple):
    contexts: NDArray[np.uint64]  # distinct, and sorted by class
    class_starts: NDArray[np.uint32]
    starts: NDArray[np.uint32]  # context i is that of blocks[starts[i]:starts[i + 1]]
    blocks: NDArray[np.uint32]  # as often as each occurs, so an even draw follows their probabilities
    nodes: NDArray[np.uint64]  # see contexts.h

    @property
    def links(self) -> NDArray[np.uint64]:
        return self.nodes[:, 2]


def build(volumes: Sequence[NDArray[np.uint8]], layout: Array, side: int, progress: Progress) -> Index:
    """`progress` receives two units for each place of a block."""

    def pieces() -> Iterator[tuple[NDArray[np.uint8], NDArray[np.uint32], Array | slice]]:
        for codes, place in zip(volumes, layout, strict=True):
            for origin, piece in packed.pieces(codes, side):
                corners = packed.corners_of(piece.shape, origin, place, side)
                yield piece, corners, packed.complete(piece, side)
                progress(len(corners))

    tally, owners = kernels.Tally(0), []
    for piece, _, kept in pieces():
        found = packed.contexts_of(piece, side).reshape(-1)[kept]
        if tally.size + len(found) > tally.capacity:
            tally = _enlarged(tally, len(found), progress)
        owners.append(tally.add(found))
    if tally.size == 0:
        raise MpsError(f"the training volumes have no block of {side}x{side}x{side} cells without a missing one")

    total = sum(map(len, owners))
    memory.require(4 * total + 32 * tally.size, "the dictionary", REMEDY)
    classes = kernels.classes(tally.contexts, side)
    numbers = np.argsort(classes, kind="stable").astype(np.uint32)
    contexts, counts = tally.contexts[numbers], tally.counts.copy()
    del tally
    class_starts = _starts(np.bincount(classes, minlength=CLASSES))
    links = _grow_tree(contexts, numbers, class_starts, progress)
    starts = _starts(counts[numbers])
    free, blocks = np.empty_like(numbers), np.empty(total, np.uint32)
    free[numbers] = starts[:-1]
    for (_, corners, kept), owner in zip(pieces(), owners, strict=True):
        kernels.file_blocks(owner, corners[kept], free, blocks)
    return Index(contexts, class_starts, starts, blocks, _nodes(links, contexts))


def _starts(sizes: Array) -> NDArray[np.uint32]:
    starts = np.zeros(len(sizes) + 1, np.uint32)
    np.cumsum(sizes, dtype=np.uint32, out=starts[1:])
    return starts


def _enlarged(tally: kernels.Tally, more: int, progress: Progress) -> kernels.Tally:
    capacity = 3 * (tally.size + more)
    memory.require(20 * capacity, "the dictionary", REMEDY)
    larger = kernels.Tally(capacity)
    for start in range(0, tally.size, _SLICE):
        larger.add(tally.contexts[start : start + _SLICE])
        progress(0)
    larger.counts[:] = tally.counts
    return larger


def _grow_tree(contexts: Array, numbers: Array, class_starts: Array, progress: Progress) -> NDArray[np.uint64]:
    """The links of every node, breadth first. The contexts and their numbers are put in the order of the leaves."""
    runs = np.column_stack([class_starts[:-1], np.diff(class_starts)])
    levels, made = [], 0
    while len(runs):
        made += len(runs)
        parts = []
        for batch in np.split(runs, np.flatnonzero(np.diff(np.cumsum(runs[:, 1]) // _SLICE)) + 1):
            parts.append(kernels.branch(contexts, numbers, batch))
            progress(0)
        children = np.concatenate(parts)
        first, size = children[..., 0].astype(np.uint64), children[..., 1].astype(np.uint64)
        links = np.where(size > 0, first | size << _HIGH, size)
        is_node = size > kernels.LEAF_SIZE
        runs = children[is_node]
        links[is_node] = np.arange(made, made + len(runs))
        levels.append(links)
    return np.concatenate(levels)


def _nodes(links: Array, contexts: Array) -> NDArray[np.uint64]:
    nodes = simd.aligned((len(links), 3, kernels.CHILDREN), np.uint64)  # a node fills three cache lines, not four
    nodes[:, 2] = links
    kernels.bound(nodes, contexts)
    return nodes


def restore(contexts: Array, starts: Array, blocks: Array, links: Array, side: int) -> Index:
    """An index from saved arrays of the right types. Raises ValueError unless a search of it is safe and exact."""
    classes = kernels.classes(contexts, side)
    if len(contexts) == 0 or int(contexts.max()) >> side**3 - (side - 1) ** 3 or (classes[1:] < classes[:-1]).any():
        raise ValueError("its contexts are not in order")
    if len(starts) != len(contexts) + 1 or starts[-1] != len(blocks) or (starts[1:] <= starts[:-1]).any():
        raise ValueError("its blocks do not match its contexts")
    class_starts = _starts(np.bincount(classes, minlength=CLASSES))
    links = links.reshape(-1, kernels.CHILDREN)
    if not _is_tree(links, class_starts):
        raise ValueError("its search tree is broken")
    return Index(contexts, class_starts, starts, blocks, _nodes(links, contexts))


def _is_tree(links: Array, class_starts: Array) -> bool:
    """Whether each node has one parent before it, and each context one leaf under the root of its class."""
    first, size = (links & np.uint64(2**32 - 1)).astype(np.int64), (links >> _HIGH).astype(np.int64)
    is_node, is_leaf = (size == 0) & (first > 0), size > 0
    parents, children = np.nonzero(is_node)[0], first[is_node]
    if len(links) < CLASSES or not np.array_equal(children, np.arange(CLASSES, len(links))):
        return False
    if (children <= parents).any() or size.max() > kernels.LEAF_SIZE:
        return False
    roots = np.append(np.arange(CLASSES), parents)
    while roots.max() >= CLASSES:
        roots = roots[roots]
    order = np.argsort(first[is_leaf])
    first, size, roots = first[is_leaf][order], size[is_leaf][order], roots[np.nonzero(is_leaf)[0]][order]
    is_tiled = np.array_equal(np.append(first, class_starts[-1]), np.append(0, first + size))
    return is_tiled and bool(((class_starts[roots] <= first) & (first + size <= class_starts[roots + 1])).all())

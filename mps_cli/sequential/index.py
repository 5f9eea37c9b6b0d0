"""SNESIM's index for one level: the training image's distinct patterns, sorted and stored as bit rows."""

import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.patterns import PatternSet
from .._kernels.search import ListSearch, TreeSearch
from ..parallel import Progress

BLOCK = 512
STRUCTURES = ("tree", "list")

_SLICE_NODES = 1 << 23  # template nodes handled between two calls of `progress`
_TABLE_STATES = 100_000  # a larger table of settled events falls out of the cache, and is no faster
_LEAF_PATTERNS = 16 * BLOCK


class PatternIndex:
    """Patterns are grouped by centre, each group starting a block, and sorted nearest node first.

    The kernels in `_kernels.search` read the attributes. `nodes` are (z, y, x) offsets in cells of the image.
    """

    def __init__(
        self,
        image: NDArray[np.uint8],
        categories: int,
        nodes: NDArray[np.int64],
        *,
        structure: str,
        min_count: int,
        max_points: int,
        simd_path: int,
        progress: Progress,
        skip_conflicts: bool = False,
    ) -> None:
        self.structure, self.skips_conflicts = structure, skip_conflicts
        self.min_count = min(min_count, image.size)
        self.max_points = min(max_points, len(nodes)) if max_points > 0 else len(nodes)
        patterns = PatternSet(image, np.vstack([np.zeros((1, 3), np.int64), nodes]), categories, simd_path)
        step = _SLICE_NODES // (len(nodes) + 16) + 1
        for start in range(0, image.size, step):
            stop = min(start + step, image.size)
            patterns.add(start, stop)
            progress(stop - start)
        self.size = patterns.size

        self.table_depth = min(self.max_points, 12, int(math.log(_TABLE_STATES, categories + 1)))
        self.verdicts = patterns.verdicts(self.table_depth, self.min_count)

        number_bits = patterns.size.bit_length()
        keys = patterns.sort_keys(number_bits)
        keys.sort()
        groups = _split(keys, 0, patterns.bits, categories)[1:]
        sorted_nodes = min((64 - number_bits) // patterns.bits, 2 * (32 // patterns.bits)) - 1
        self._sorted_nodes = min(len(nodes), sorted_nodes)
        blocks = [-(-len(group) // BLOCK) for group in groups]
        self.centres = np.repeat(np.arange(1, categories + 1, dtype=np.uint8), blocks)
        self.first_blocks = np.cumsum([0, *blocks], dtype=np.int64)
        starts = (BLOCK * self.first_blocks[:-1]).tolist()
        members = np.full(BLOCK * sum(blocks), -1, np.int64)
        for start, group in zip(starts, groups, strict=True):
            members[start : start + len(group)] = group & np.uint64((1 << number_bits) - 1)
        self._store(patterns, members.reshape(-1, BLOCK), len(nodes), categories, progress)

        if structure == "tree":
            branches: list[list[int]] = []
            for start, group in zip(starts, groups, strict=True):
                self._grow(branches, group, start, 0, 0, patterns.bits)
            self.trie = np.array(branches, np.int32)
            self.trie_depth = int(self.trie[:, 0].max())

    def search(self, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> ListSearch:
        """One thread's searcher, for a flat grid in which the nodes are at `offsets`."""
        return (TreeSearch if self.structure == "tree" else ListSearch)(self, offsets, exact, simd_path)

    def _store(
        self, patterns: PatternSet, members: NDArray[np.int64], nodes: int, categories: int, progress: Progress
    ) -> None:
        rows = nodes * categories
        counts = np.append(patterns.counts, np.uint32(0))[members]
        self.marginal = np.bincount(self.centres, counts.sum(axis=1), categories + 1)[1:].astype(np.float64)
        digits = np.frexp(counts.max(axis=1))[1]
        self.plane_starts = np.concatenate([[0], np.cumsum(digits)]).astype(np.uint32)
        self.planes = _aligned_blocks(int(self.plane_starts[-1]))
        # An odd stride keeps the rows of one block out of one cache set.
        self.rows = _aligned_blocks(max(rows, 1), len(members) | 1)
        self.summary = np.zeros((-(-len(members) // 64), max(rows, 1)), np.uint64)
        step = _SLICE_NODES // (8 * rows + BLOCK) + 1
        for start in range(0, len(members), step):
            stop = min(start + step, len(members))
            patterns.slice_bits(members, self.plane_starts, self.rows, self.planes, self.summary, start, stop)
            progress(0)

    def _grow(
        self, branches: list[list[int]], keys: NDArray[np.uint64], start: int, node: int, code: int, bits: int
    ) -> None:
        """Append the subtree of the patterns that have `code` at `node`, where node 0 is the centre.

        A branch is (node, code, the branch after its subtree, first block, end block). Only leaves have blocks.
        """
        branch = [node, code, 0, 0, 0]
        branches.append(branch)
        if len(keys) <= _LEAF_PATTERNS or node == self._sorted_nodes:
            branch[3:] = start // BLOCK, -(-(start + len(keys)) // BLOCK)
        else:
            for next_code, part in enumerate(_split(keys, node + 1, bits, len(self.marginal))):
                if len(part):
                    self._grow(branches, part, start, node + 1, next_code, bits)
                start += len(part)
        branch[2] = len(branches)


def index_bytes(patterns: float, nodes: int, categories: int) -> tuple[float, float]:
    """The memory that an index of so many distinct patterns keeps, and what it needs besides while built."""
    words = -(-(nodes + 1) // (32 // categories.bit_length()))
    kept = (patterns + BLOCK * categories) * (nodes * categories / 8 + 2) + _TABLE_STATES
    return kept, patterns * (8 * words + 64) + 4096 * words + 128 * nodes


def distinct_share(image: NDArray[np.uint8], categories: int, nodes: NDArray[np.int64], simd_path: int) -> float:
    """Distinct patterns per cell in a sample of the image. The whole image has no larger a share."""
    patterns = PatternSet(image, np.vstack([np.zeros((1, 3), np.int64), nodes]), categories, simd_path)
    runs = range(0, image.size, max(64, 64 * image.size * (len(nodes) + 16) // (16 * _SLICE_NODES)))
    for start in runs:
        patterns.add(start, min(start + 64, image.size))
    return patterns.size / min(64 * len(runs), image.size)


def _split(keys: NDArray[np.uint64], node: int, bits: int, categories: int) -> list[NDArray[np.uint64]]:
    """Sorted keys that agree before `node`, split by their code there: 0 to `categories`."""
    shift = 64 - bits * (node + 1)
    prefix = int(keys[0]) >> (shift + bits) << bits
    limits = np.array([(prefix + code) << shift for code in range(1, categories + 1)], np.uint64)
    cuts = [0, *keys.searchsorted(limits).tolist(), len(keys)]
    return [keys[cuts[code] : cuts[code + 1]] for code in range(categories + 1)]


def _aligned_blocks(*shape: int) -> NDArray[np.uint64]:
    """Room for blocks, each in one cache line."""
    words = 8 * math.prod(shape)
    room = np.empty(words + 8, np.uint64)
    skip = -room.__array_interface__["data"][0] % 64 // 8
    return room[skip : skip + words].reshape(*shape, 8)

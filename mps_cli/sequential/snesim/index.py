"""SNESIM's index for one level: the training image's distinct patterns, sorted and stored as bit rows."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ... import simd
from ..._kernels.snesim.bit_rows import fill_blocks
from ..._kernels.snesim.index_search import ListSearch, TreeSearch
from ..._kernels.snesim.lookup_table import make_lookup_table
from ..._kernels.snesim.patterns import PatternSet
from ..._kernels.snesim.search import Search
from ...parallel import Progress, run_tasks
from ...simd import BLOCK
from .patterns import Patterns

STRUCTURES = ("tree", "list")

_SLICE_NODES = 1 << 23  # template nodes handled between two calls of `progress`
_TABLE_STATES = 100_000  # a larger table of data events falls out of the cache, and is no faster
_COMMON = 2  # a block is common from so many times the mean of the cells that a block stands for
_LEAF_SCALE = 4  # a leaf has up to this times the root of all blocks: walking the trie then costs what scanning does


class PatternIndex(Patterns):
    """Patterns are grouped by centre, each group starting a block, and sorted nearest node first.

    It is the `SortedRows` of `_kernels.snesim.index_search`. `nodes` are (z, y, x) offsets in cells of the image.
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
        threads: int = 1,
        skip_conflicts: bool = False,
    ) -> None:
        super().__init__(image.size, len(nodes), min_count, max_points, skip_conflicts)
        self.structure = structure
        patterns = PatternSet(image, nodes, categories, simd_path)
        step = _SLICE_NODES // (len(nodes) + 16) + 1
        for start in range(0, image.size, step):
            stop = min(start + step, image.size)
            patterns.add(start, stop, image.size)
            progress(stop - start)

        self.size, number_bits = patterns.size, patterns.size.bit_length()
        keys = patterns.sort_keys(number_bits)
        keys.sort()
        order = (keys & np.uint64((1 << number_bits) - 1)).view(np.int64)
        counts = patterns.counts.take(order)
        self.table_depth = min(self.max_points, 12, int(math.log(_TABLE_STATES, categories + 1)))
        self.lookup_table = make_lookup_table(keys, counts, categories, self.table_depth, self.min_count)

        groups = _split(keys, 0, patterns.bits, categories)[1:]
        sorted_nodes = min((64 - number_bits) // patterns.bits, 2 * (32 // patterns.bits)) - 1
        self._sorted_nodes = min(len(nodes), sorted_nodes)
        edges = self._lay_out([len(group) for group in groups], counts, len(nodes))
        # Slices do not share the words of the summary, each of which has 64 blocks.
        packed, step = patterns.packed, 64 * (_SLICE_NODES // (8 * len(self.rows) + BLOCK) // 64 + 1)

        def fill(start: int, progress: Progress) -> None:
            stop = min(start + step, self.blocks)
            fill_blocks(self, packed, order, counts, edges, len(nodes), start, stop, simd_path)
            progress(0)

        run_tasks(fill, range(0, self.blocks, step), threads, progress)
        if structure == "tree":
            branches: list[list[int]] = []
            for start, group in zip((BLOCK * self.first_blocks).tolist(), groups, strict=False):
                self._grow(branches, group, start, 0, 0, patterns.bits)
            self.trie = np.array(branches, np.int32)
            self.trie_depth = int(self.trie[:, 0].max())

    def describe(self) -> str:
        kind = "a list"
        if self.structure == "tree":
            kind = f"a tree (depth {self.trie_depth}, {np.count_nonzero(self.trie[:, 4]):,} leaves)"
        return f"{kind} of {self.size:,} distinct patterns, {self.rows.nbytes / 1e6:.1f} MB"

    def search(self, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> Search:
        return (TreeSearch if self.structure == "tree" else ListSearch)(self, offsets, exact, simd_path)

    def _lay_out(self, sizes: list[int], counts: NDArray[np.uint32], nodes: int) -> NDArray[np.int64]:
        """Make room for groups of so many patterns. Returns where each block starts among them, and their end."""
        ends, rows = np.cumsum([0, *sizes]), max(nodes * len(sizes), 1)
        firsts = [np.arange(start, stop, BLOCK, dtype=np.int64) for start, stop in itertools.pairwise(ends)]
        blocks, edges = list(map(len, firsts)), np.concatenate(firsts)
        self.centres = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.uint8), blocks)
        self.first_blocks = np.cumsum([0, *blocks], dtype=np.int64)
        cells = np.add.reduceat(counts, edges, dtype=np.uint32)
        self.marginal = np.bincount(self.centres, cells, len(sizes) + 1)[1:].astype(np.float64)
        is_common = np.pad(cells > _COMMON * cells.mean(), (0, -len(cells) % 64))
        self.common = np.packbits(is_common, bitorder="little").view("<u8")
        digits = np.frexp(np.maximum.reduceat(counts, edges))[1]
        self.plane_starts = np.concatenate([[0], np.cumsum(digits)]).astype(np.uint32)
        self.planes = simd.aligned((int(self.plane_starts[-1]), 8), np.uint64)
        # An odd stride keeps the rows of one block out of one cache set.
        self.rows = simd.aligned((rows, len(edges) | 1, 8), np.uint64)
        self.row_starts, self.blocks = self.rows.strides[0] * np.arange(rows, dtype=np.int64), len(edges)
        self.summary = np.zeros((-(-len(edges) // 64), rows), np.uint64)
        return np.append(edges, len(counts))

    def _grow(
        self, branches: list[list[int]], keys: NDArray[np.uint64], start: int, node: int, code: int, bits: int
    ) -> None:
        """Append the subtree of the patterns that have `code` at `node`, where node 0 is the centre.

        A branch is (node, code, the branch after its subtree, first block, end block). Only leaves have blocks.
        """
        branch = [node, code, 0, 0, 0]
        branches.append(branch)
        if len(keys) <= _LEAF_SCALE * math.sqrt(self.blocks) * BLOCK or node == self._sorted_nodes:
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


def _split(keys: NDArray[np.uint64], node: int, bits: int, categories: int) -> list[NDArray[np.uint64]]:
    """Sorted keys that agree before `node`, split by their code there: 0 to `categories`."""
    shift = 64 - bits * (node + 1)
    prefix = int(keys[0]) >> (shift + bits) << bits
    limits = np.array([(prefix + code) << shift for code in range(1, categories + 1)], np.uint64)
    cuts = [0, *keys.searchsorted(limits).tolist(), len(keys)]
    return [keys[cuts[code] : cuts[code + 1]] for code in range(categories + 1)]

"""Turns packed patterns into the bit rows that SNESIM's query reads, 512 patterns at a time."""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..common.blocks cimport Block, BlockOps, block_ops
from ..common.cpu cimport prefetch

import numpy as np

cdef enum:
    GROUP = 32  # patterns fetched while the ones before are copied
    MATRIX = 512 + 16  # an odd number of cache lines keeps a pattern's words out of one cache set


def fill_blocks(index, const uint32_t[:, ::1] packed, const int64_t[::1] order, const uint32_t[::1] counts,
                const int64_t[::1] edges, Py_ssize_t nodes, Py_ssize_t start, Py_ssize_t stop, int simd_path):
    """Fill blocks `start` to `stop` of a `PatternIndex`. Block b holds the patterns order[edges[b]:edges[b + 1]].

    Row n K + c - 1 marks the patterns with code c at node n (the centre left out), and the same column of the
    summary marks the blocks that have any. The planes get the binary digits of `counts`, which are in order.
    """
    cdef uint64_t[:, :, ::1] rows = index.rows
    cdef uint64_t[:, ::1] planes = index.planes, summary = index.summary
    cdef const uint32_t[::1] plane_starts = index.plane_starts
    cdef const BlockOps *ops = block_ops(simd_path)
    cdef int categories = len(index.marginal), bits = (<object>categories).bit_length(), per_word = 32 // bits, code
    cdef Py_ssize_t block, size, w, node, row, words = packed.shape[1]
    cdef uint32_t[:, ::1] matrices = np.empty((words + 1, MATRIX), np.uint32)
    cdef uint64_t found
    cdef const Block *digits
    with nogil:
        for block in range(start, stop):
            size = edges[block + 1] - edges[block]
            gather(&packed[0, 0], words, &order[edges[block]], size, order.shape[0] - edges[block], &matrices[0, 0])
            memcpy(&matrices[words, 0], &counts[edges[block]], 4 * size)
            for w in range(words + 1):
                memset(&matrices[w, size], 0, 4 * (512 - size))
                ops.transpose(&matrices[w, 0])
            memcpy(&planes[plane_starts[block], 0], &matrices[words, 0],
                   sizeof(Block) * (plane_starts[block + 1] - plane_starts[block]))
            for node in range(1, nodes + 1):
                digits = <const Block *>&matrices[node // per_word, 16 * (32 - bits * (node % per_word + 1))]
                row = (node - 1) * categories
                found = ops.spell(digits, bits, categories, <Block *>&rows[row, block, 0], rows.shape[1])
                for code in range(categories):
                    summary[block >> 6, row + code] |= (found >> code & 1) << (block & 63)


cdef inline void gather(const uint32_t *packed, Py_ssize_t words, const int64_t *order, Py_ssize_t size,
                        Py_ssize_t left, uint32_t *matrices) noexcept nogil:
    """Copy word w of each of `size` patterns to matrix w. `order` has `left` entries."""
    cdef const uint32_t *sources[GROUP]
    cdef Py_ssize_t first = 0, count, i, w
    while first < size:
        count = min(<Py_ssize_t>GROUP, size - first)
        for i in range(first + count, min(first + count + GROUP, left)):
            prefetch(packed + order[i] * words)
            prefetch(packed + order[i] * words + words - 1)
        for i in range(count):
            sources[i] = packed + order[first + i] * words
        for w in range(words):
            for i in range(count):
                matrices[w * MATRIX + first + i] = sources[i][w]
        first += count

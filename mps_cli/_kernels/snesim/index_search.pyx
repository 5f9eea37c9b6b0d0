"""SNESIM's query on a `PatternIndex`, in which a bit is a distinct pattern and a block has one centre.

A summary bit for each block and row tells which blocks are worth reading. The list scans the summary of all
blocks. The tree walks a trie over the nearest nodes, and scans only the ranges at the leaves that it reaches.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.blocks cimport Block, Survivors
from ..common.cpu cimport trailing_zeros
from .search cimport MAX_DEPTH, Search

cdef enum:  # columns of a trie; its nodes are in preorder
    NODE, CODE, SKIP, FIRST, STOP, COLUMNS


cdef class ListSearch(Search):
    cdef const Block *planes
    cdef const uint64_t[:, ::1] summary
    cdef const uint32_t[::1] plane_starts
    cdef const uint8_t[::1] centres
    cdef const int64_t[::1] first_blocks

    def __init__(self, patterns, offsets, exact, simd_path):
        super().__init__(patterns, offsets, exact, simd_path)
        cdef const uint64_t[:, ::1] planes = patterns.planes
        self.planes, self.plane_starts = <const Block *>&planes[0, 0], patterns.plane_starts
        self.summary = patterns.summary
        self.centres, self.first_blocks = patterns.centres, patterns.first_blocks

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil:
        self.opening.size = 0
        if centre:
            scan(self, count, self.first_blocks[centre - 1], self.first_blocks[centre])
        else:
            self.find_blocks(cell, count)

    cdef void find_blocks(self, const uint8_t *cell, int count) noexcept nogil:
        scan(self, count, 0, self.blocks)

    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil:
        return weight_of(self, found, i)

    cdef int sole_centre(self) noexcept nogil:
        cdef int centre = self.centres[self.alive.ids[0]]
        return centre if centre == self.centres[self.alive.ids[self.alive.size - 1]] else 0

    cdef void count_centres(self, double *weights) noexcept nogil:
        cdef size_t i
        for i in range(self.alive.size):
            weights[self.centres[self.alive.ids[i]] - 1] += <int64_t>weight_of(self, self.alive, i)


cdef inline uint64_t weight_of(ListSearch self, const Survivors *found, size_t i) noexcept nogil:
    cdef const uint32_t *starts = &self.plane_starts[found.ids[i]]
    return self.ops.count_weighted(found.bits + i, self.planes + starts[0], self.planes + starts[1])


cdef inline void scan(ListSearch self, int count, size_t first, size_t stop) noexcept nogil:
    """Append the blocks of a range in which each of the event's first `count` rows has a pattern."""
    cdef size_t word, size = self.opening.size
    cdef uint32_t *ids = self.opening.ids
    cdef const uint64_t *summary
    cdef uint64_t marks, everything = <uint64_t>-1
    cdef int i
    while first < stop:
        word = first >> 6
        marks = everything << (first & 63)
        first = min(64 * word + 64, stop)
        marks &= everything >> (64 * word + 64 - first)
        summary = &self.summary[word, 0]
        for i in range(count):
            marks &= summary[self.event_rows[i]]
        while marks:
            ids[size] = 64 * word + trailing_zeros(marks)
            size += 1
            marks &= marks - 1
    self.opening.size = size


cdef class TreeSearch(ListSearch):
    cdef const int32_t[:, ::1] trie
    cdef int depth

    def __init__(self, patterns, offsets, exact, simd_path):
        super().__init__(patterns, offsets, exact, simd_path)
        self.trie, self.depth = patterns.trie, patterns.trie_depth

    cdef void find_blocks(self, const uint8_t *cell, int count) noexcept nogil:
        cdef uint8_t codes[MAX_DEPTH + 1]
        cdef const int32_t *branch
        cdef int32_t i, first = 0, stop = 0, at = 0, end = self.trie.shape[0]
        cdef int code, known = 0
        codes[0] = 0
        for i in range(self.depth):
            code = cell[self.offsets[i]]
            known += code != 0
            codes[i + 1] = code * (known <= count)
        while at < end:
            branch = &self.trie[at, 0]
            code = codes[branch[NODE]]
            if code != 0 and code != branch[CODE]:
                at = branch[SKIP]
                continue
            if branch[FIRST] > stop:  # ranges that touch are scanned as one
                scan(self, count, first, stop)
                first = branch[FIRST]
            stop = max(stop, branch[STOP])
            at += 1
        scan(self, count, first, stop)

"""SNESIM's query: count the patterns that match the longest usable prefix of a data event.

The index holds one bit row for each (node, category), so a match is an AND of the informed nodes' rows. A
summary bit for each block and row tells which blocks are worth reading. The list scans the summary of all
blocks. The tree walks a trie over the nearest nodes, and scans only the ranges at the leaves that it reaches.
"""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memset

from .blocks cimport Block, BlockOps, Survivors, block_ops
from .cpu cimport trailing_zeros
from .sweep cimport Conditional

import numpy as np

cdef enum:
    GATHER = 16  # nodes looked at in one go: most events settle long before the template ends
    OPENING = 4  # informed nodes that choose the blocks
    MAX_DEPTH = 64

cdef enum:  # columns of a trie; its nodes are in preorder
    NODE, CODE, SKIP, FIRST, STOP, COLUMNS


cdef class ListSearch(Conditional):
    """Queries one level's list for the cells of a grid in which its nodes are at `offsets`.

    With `exact`, no query stops early, so that the weights are always the replicate counts.
    """

    cdef object index, scratch
    cdef const BlockOps *ops
    cdef bint exact, skips_conflicts
    cdef int nodes, max_points, table_depth
    cdef uint64_t min_count
    cdef size_t blocks, stride
    cdef const Block *rows
    cdef const Block *planes
    cdef const uint64_t[:, ::1] summary
    cdef const uint32_t[::1] plane_starts
    cdef const uint8_t[::1] centres, verdicts
    cdef const double[::1] marginal
    cdef const int64_t[::1] offsets, first_blocks
    cdef int64_t digits[MAX_DEPTH]
    # The event so far: the rows of the informed nodes among the first `seen`. The first `done` of them have been
    # used, or else skipped.
    cdef int32_t *event_rows
    cdef int informed, seen, done
    cdef Survivors sets[2]
    cdef Survivors *alive
    cdef Survivors *trial

    def __init__(self, index, const int64_t[::1] offsets, bint exact, int path):
        cdef const uint64_t[:, :, ::1] rows = index.rows
        cdef const uint64_t[:, ::1] planes = index.planes
        cdef int i
        self.index, self.offsets, self.exact, self.ops = index, offsets, exact, block_ops(path)
        self.rows, self.planes = <const Block *>&rows[0, 0, 0], <const Block *>&planes[0, 0]
        self.plane_starts, self.centres, self.marginal = index.plane_starts, index.centres, index.marginal
        self.verdicts, self.table_depth = index.verdicts, index.table_depth
        self.skips_conflicts, self.first_blocks = index.skips_conflicts, index.first_blocks
        self.min_count, self.max_points, self.summary = index.min_count, index.max_points, index.summary
        self.categories, self.nodes = self.marginal.shape[0], offsets.shape[0]
        self.blocks, self.stride = self.centres.shape[0], rows.shape[1]
        for i in range(self.table_depth):
            self.digits[i] = (<object>self.categories + 1) ** (self.table_depth - 1 - i)

        # Padding on both sides keeps other threads' data out of these cache lines.
        cdef size_t room = self.blocks + 8
        cdef uint8_t[::1] scratch = np.empty(2 * 68 * room + 4 * (self.nodes + 1) + 256, np.uint8)
        self.scratch = scratch
        self.sets[0].bits = <Block *>((<uintptr_t>&scratch[0] + 127) & ~(<uintptr_t>63))
        self.sets[1].bits = self.sets[0].bits + room
        self.event_rows = <int32_t *>(self.sets[1].bits + room)
        self.sets[0].ids = <uint32_t *>(self.event_rows + self.nodes + 1)
        self.sets[1].ids = self.sets[0].ids + room
        self.alive, self.trial = &self.sets[0], &self.sets[1]

    cdef int weigh(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef int64_t state = 0
        cdef int i
        if not self.exact:
            for i in range(self.table_depth):
                state += self.digits[i] * cell[self.offsets[i]]
            if self.verdicts[state]:
                return self.verdicts[state]
        return search(self, cell, weights)

    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil:
        self.informed = self.seen = self.used = self.done = self.alive.size = 0
        gather(self, cell, nodes)
        scan(self, self.informed, self.first_blocks[cell[0] - 1], self.first_blocks[cell[0]])
        while self.done < self.informed:
            if not extend(self, min(4, self.informed - self.done)):
                return True
        return self.alive.size == 0

    cdef void find_blocks(self, const uint8_t *cell, int count) noexcept nogil:
        """Append to `alive.ids` blocks that hold every match of the event's first `count` nodes."""
        scan(self, count, 0, self.blocks)


cdef inline void scan(ListSearch self, int count, size_t first, size_t stop) noexcept nogil:
    """Append the blocks of a range in which each of the event's first `count` rows has a pattern."""
    cdef size_t word, size = self.alive.size
    cdef uint32_t *ids = self.alive.ids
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
    self.alive.size = size


cdef inline void gather(ListSearch self, const uint8_t *cell, int stop) noexcept nogil:
    """Extend the event to node `stop`. Every node is written; only an informed one is kept."""
    cdef int node, code, informed = self.informed, categories = self.categories
    cdef int32_t *rows = self.event_rows
    cdef const int64_t *offsets = &self.offsets[0]
    for node in range(self.seen, stop):
        code = cell[offsets[node]]
        rows[informed] = node * categories + code - 1
        informed += code != 0
    self.informed = min(informed, self.max_points)
    self.seen = self.nodes if informed >= self.max_points else stop


cdef inline uint64_t weight_of(ListSearch self, const Survivors *found, size_t i) noexcept nogil:
    cdef const uint32_t *starts = &self.plane_starts[found.ids[i]]
    return self.ops.weigh(found.bits + i, self.planes + starts[0], self.planes + starts[1])


cdef inline bint extend(ListSearch self, int count) noexcept nogil:
    """Condition on the next `count` nodes of the event, one to four, if that leaves enough replicates."""
    cdef const Block *rows[4]
    cdef uint64_t total = 0
    cdef size_t i
    for i in range(4):  # a repeated row changes nothing
        rows[i] = self.rows + self.stride * self.event_rows[self.done + min(<int>i, count - 1)]
    if self.used:
        self.ops.narrow(rows, self.alive, self.trial)
    else:
        self.ops.start(rows, self.alive, self.trial)
    self.work += 20 + 4 * self.alive.size
    if self.trial.size <= self.min_count:  # else enough already: each block holds a replicate
        for i in range(self.trial.size):
            total += weight_of(self, self.trial, i)
            if total > self.min_count:
                break
        else:
            return False
    self.alive, self.trial = self.trial, self.alive
    self.used += count
    self.done += count
    return True


cdef inline void gather_ahead(ListSearch self, const uint8_t *cell, int count) noexcept nogil:
    while self.informed - self.done < count and self.seen < self.nodes:
        gather(self, cell, min(self.seen + GATHER, self.nodes))


cdef inline bint begin(ListSearch self, const uint8_t *cell, int count) noexcept nogil:
    """Condition on the event's first `count` nodes, if they have enough replicates."""
    self.used = self.done = self.alive.size = 0
    self.find_blocks(cell, count)
    while self.used < count:
        if not extend(self, min(4, count - self.used)):
            return False
    return True


cdef int search(ListSearch self, const uint8_t *cell, double *weights) noexcept nogil:
    cdef int count, k
    cdef size_t i
    self.informed = self.seen = self.done = 0
    gather_ahead(self, cell, OPENING)
    count = min(self.informed, <int>OPENING)
    # Blocks chosen with a node that conflicts lack matches of the shorter event, so start again with fewer.
    while not begin(self, cell, count):
        count //= 2
    while not is_settled(self):
        gather_ahead(self, cell, 4)
        count = min(4, self.informed - self.done)
        if count == 0:
            break
        if not extend(self, count):
            # One of these nodes conflicts. Two more trials find which.
            if count > 2 and extend(self, 2):
                count -= 2
            if count > 1:
                extend(self, 1)
            if not self.skips_conflicts:
                break
            self.done += 1
    self.work += self.seen
    if is_settled(self):
        return self.centres[self.alive.ids[0]]
    if self.used == 0:
        for k in range(self.categories):
            weights[k] = self.marginal[k]
        return 0
    memset(weights, 0, self.categories * sizeof(double))
    for i in range(self.alive.size):
        weights[self.centres[self.alive.ids[i]] - 1] += <int64_t>weight_of(self, self.alive, i)
    return 0


cdef inline bint is_settled(ListSearch self) noexcept nogil:
    """Whether all survivors have one centre, so that more nodes cannot change the draw."""
    return (self.used != 0 and not self.exact
            and self.centres[self.alive.ids[0]] == self.centres[self.alive.ids[self.alive.size - 1]])


cdef class TreeSearch(ListSearch):
    cdef const int32_t[:, ::1] trie
    cdef int depth

    def __init__(self, index, offsets, exact, path):
        super().__init__(index, offsets, exact, path)
        self.trie, self.depth = index.trie, index.trie_depth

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

"""SNESIM's query: count the patterns that match the longest usable prefix of a data event.

There is one bit row for each (node, category), so a match is an AND of the informed nodes' rows, over the blocks
that still have one. A subclass knows what the bits stand for, and which blocks to start from.
"""

from libc.stdint cimport uint32_t, uintptr_t
from libc.string cimport memset

from ..common.blocks cimport block_ops

import numpy as np


cdef class Search(Conditional):
    """Queries a `Patterns` for the cells of a grid in which its nodes are at `offsets`.

    With `exact`, no query stops early, so that the weights are always the replicate counts.
    """

    def __init__(self, patterns, const int64_t[::1] offsets, bint exact, int simd_path):
        cdef const uint64_t[:, :, ::1] rows = patterns.rows
        cdef int i
        self.patterns, self.offsets, self.exact, self.ops = patterns, offsets, exact, block_ops(simd_path)
        self.rows, self.row_starts, self.blocks = <const uint8_t *>&rows[0, 0, 0], patterns.row_starts, patterns.blocks
        self.lookup_table, self.table_depth = patterns.lookup_table, patterns.table_depth
        self.min_count, self.max_points = patterns.min_count, patterns.max_points
        self.marginal, self.skips_conflicts = patterns.marginal, patterns.skips_conflicts
        self.categories, self.nodes, self.first_step = self.marginal.shape[0], offsets.shape[0], 4
        for i in range(self.table_depth):
            self.digits[i] = (<object>self.categories + 1) ** (self.table_depth - 1 - i)

        # Padding on both sides keeps other threads' data out of these cache lines.
        cdef size_t room = self.blocks + 8
        cdef uint8_t[::1] scratch = np.empty((2 * 68 + 4) * room + 4 * (self.nodes + 1) + 256, np.uint8)
        self.scratch = scratch
        self.sets[0].bits = <Block *>((<uintptr_t>&scratch[0] + 127) & ~(<uintptr_t>63))
        self.sets[1].bits = self.sets[0].bits + room
        self.event_rows = <int32_t *>(self.sets[1].bits + room)
        self.sets[0].ids = <uint32_t *>(self.event_rows + self.nodes + 1)
        self.sets[1].ids = self.sets[0].ids + room
        self.opening.ids = self.sets[1].ids + room

    def set_reach(self, reach):
        """How far the template goes along z, y and x."""
        self.reach = reach

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef int64_t state = 0
        cdef int i
        self.undercounted = 0
        if not self.exact:
            for i in range(self.table_depth):
                state += self.digits[i] * cell[self.offsets[i]]
            if self.lookup_table[state]:
                return self.lookup_table[state]
        return search(self, cell, weights)

    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil:
        cdef uint64_t usual = self.min_count
        self.min_count = max(usual, <uint64_t>replicates)
        cdef int code = search(self, cell, weights)
        self.min_count = usual
        return code

    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil:
        self.informed = self.seen = self.favourite = 0
        if nodes:
            gather(self, cell, nodes)
        return not begin(self, cell, self.informed, cell[0]) or self.alive.size == 0

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil:
        """Make `opening` hold every match of the event's first `count` nodes, with this centre unless it is 0."""
        self.opening.size = 0

    cdef bint open_by_favourite(self, const uint8_t *cell) noexcept nogil:
        """Perhaps condition on the event's first nodes in a cheaper way, which may set `favourite`."""
        return False

    cdef void top_up(self, const Block **rows, Survivors *trial) noexcept nogil:
        """`trial` is `alive` narrowed by four rows. Add to both until it has the favourite, and enough replicates."""

    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil:
        """How often the patterns that survive in one block occur in the image."""
        return 0

    cdef int sole_centre(self) noexcept nogil:
        """The centre that all of `alive` have, or 0 if they differ."""
        return 0

    cdef void count_centres(self, double *weights) noexcept nogil:
        """Add the replicates of `alive` to their centres' weights."""


cdef inline bint begin(Search self, const uint8_t *cell, int count, int centre) noexcept nogil:
    """Condition on the event's first `count` nodes, if they have enough replicates."""
    self.used, self.done, self.alive = 0, 0, &self.opening
    self.open(cell, count, centre)
    while self.used < count:
        if not extend(self, min(self.first_step, count - self.used)):
            return False
    return True


cdef inline int decided_code(Search self) noexcept nogil:
    """Once all survivors have one centre, more nodes cannot change the draw."""
    return self.sole_centre() if self.used and not self.exact else 0


cdef int search(Search self, const uint8_t *cell, double *weights) noexcept nogil:
    cdef int count, code, k
    self.informed = self.seen = self.done = self.favourite = self.undercounted = 0
    gather_ahead(self, cell, self.first_step)
    count = min(self.informed, self.first_step)
    if not self.open_by_favourite(cell):
        # Blocks chosen with a node that conflicts lack matches of the shorter event, so start again with fewer.
        while not begin(self, cell, count, 0):
            count //= 2
    code = decided_code(self)
    while not code:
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
                code = decided_code(self)
                break
            self.done += 1
        code = decided_code(self)
    self.work += self.seen

    if code:
        return code
    if self.used == 0:
        for k in range(self.categories):
            weights[k] = self.marginal[k]
        return 0
    memset(weights, 0, self.categories * sizeof(double))
    self.count_centres(weights)
    return 0

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ..common.blocks cimport Block, BlockOps, Survivors
from ..sequential.draws cimport Conditional

cdef enum:
    MAX_DEPTH = 64
    GATHER = 16  # nodes looked at in one go: most events are decided long before the template ends


cdef class Search(Conditional):
    cdef object patterns, scratch
    cdef const BlockOps *ops
    cdef bint exact, skips_conflicts
    cdef int nodes, max_points, table_depth
    cdef int first_step  # the informed nodes that choose the blocks: 4, or 8 if `opening` has bits
    cdef uint64_t min_count
    cdef size_t blocks
    cdef const uint8_t *rows
    cdef const uint8_t[::1] lookup_table
    cdef const double[::1] marginal
    cdef const int64_t[::1] offsets, row_starts
    cdef int64_t digits[MAX_DEPTH]

    # The event so far: the rows of the informed nodes among the first `seen`. The first `done` of them have been
    # used, or else skipped. While there is a favourite, those used are the first `used`.
    cdef int32_t *event_rows
    cdef int informed, seen, done
    cdef Survivors opening  # with no `bits`, every pattern of its blocks counts
    cdef Survivors sets[2]
    cdef Survivors *alive
    cdef int favourite  # the centre of which `alive` holds only some matches, but at least one; 0 if it holds all

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil
    cdef bint open_by_favourite(self, const uint8_t *cell) noexcept nogil
    cdef void top_up(self, const Block **rows, Survivors *trial) noexcept nogil
    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil
    cdef int sole_centre(self) noexcept nogil
    cdef void count_centres(self, double *weights) noexcept nogil


cdef inline void gather(Search self, const uint8_t *cell, int stop) noexcept nogil:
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


cdef inline void gather_ahead(Search self, const uint8_t *cell, int count) noexcept nogil:
    while self.informed - self.done < count and self.seen < self.nodes:
        gather(self, cell, min(self.seen + GATHER, self.nodes))


cdef inline void find_rows(Search self, const int32_t *numbers, int count, const Block **rows) noexcept nogil:
    """Four rows, of which the first `count` have these numbers. A repeated row changes nothing."""
    cdef int i
    for i in range(4):
        rows[i] = <const Block *>(self.rows + self.row_starts[numbers[min(i, count - 1)]])


cdef inline bint has_enough(Search self, const Survivors *found) noexcept nogil:
    cdef uint64_t total = 0
    cdef size_t i
    if found.size > self.min_count:  # each block holds a replicate
        return True
    for i in range(found.size):
        total += self.replicates(found, i)
        if total > self.min_count:
            return True
    return False


cdef inline bint extend(Search self, int count) noexcept nogil:
    """Condition on the event's next `count` nodes, at most `first_step`, if that leaves enough replicates."""
    cdef const Block *rows[8]
    cdef Survivors *trial = &self.sets[self.alive == &self.sets[0]]
    cdef int i
    find_rows(self, self.event_rows + self.done, count, rows)
    if count > 4:
        find_rows(self, self.event_rows + self.done + 4, count - 4, rows + 4)
        self.ops.narrow_far(rows, self.alive, trial)
    elif self.alive.bits:
        self.ops.narrow(rows, self.alive, trial)
    else:
        self.ops.start(rows, self.alive, trial)
    self.work += 30 + 8 * self.alive.size
    if self.favourite:
        self.top_up(rows, trial)
    if not has_enough(self, trial):
        return False
    if self.favourite and self.used < self.done:
        for i in range(count):
            self.event_rows[self.used + i] = self.event_rows[self.done + i]
    self.alive = trial
    self.used += count
    self.done += count
    return True

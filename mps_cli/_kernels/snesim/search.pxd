from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ..common.blocks cimport BlockOps, Survivors
from ..sequential.draws cimport Conditional

cdef enum:
    MAX_DEPTH = 64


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
    # used, or else skipped.
    cdef int32_t *event_rows
    cdef int informed, seen, done
    cdef Survivors opening  # with no `bits`, every pattern of its blocks counts
    cdef Survivors sets[2]
    cdef Survivors *alive

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil
    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil
    cdef int sole_centre(self) noexcept nogil
    cdef void count_centres(self, double *weights) noexcept nogil

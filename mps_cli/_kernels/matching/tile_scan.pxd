from libc.stdint cimport int64_t, uint8_t, uint64_t

from .query cimport Query


cdef struct Hit:
    double cost
    int64_t missing  # template cells that fell on unknown ones
    uint64_t rank  # settles the remaining ties
    Py_ssize_t position


cdef class TileScan:
    cdef Query query
    cdef object progress, gate_owner
    cdef Hit *hits  # a heap, with the worst on top
    cdef Py_ssize_t size, top, columns, tiles
    cdef double ceiling, bound  # no higher cost is accepted: by the caller, and by the full heap too
    cdef int64_t limit, stop  # `bound` on the byte plane, and the sum at which a tile is given up
    cdef bint follows_best, is_random
    cdef uint64_t key
    cdef const float *gate
    cdef float gate_low, gate_high
    cdef double *costs
    cdef uint8_t *marks

    cdef void restart(self, double ceiling) noexcept nogil
    cdef int64_t on_bytes(self, double bound) noexcept nogil
    cdef int64_t limit_from(self, Py_ssize_t position) noexcept nogil
    cdef void offer(self, double cost, int64_t missing, Py_ssize_t position) noexcept nogil
    cdef void rescore(self, Py_ssize_t at, Py_ssize_t position, uint64_t lanes) noexcept nogil
    cdef void visit(self, Py_ssize_t at, Py_ssize_t position, Py_ssize_t span) noexcept nogil
    cdef void scan_tiles(self, int purpose, Py_ssize_t tile, Py_ssize_t end) noexcept nogil
    cdef int sweep_all(self, int purpose) except -1
    cdef int pause(self) except -1
    cdef int try_promising(self) except -1

from libc.stdint cimport int64_t, uint8_t


cdef class Conditional:
    cdef int categories
    cdef const uint8_t *grid  # its first cell; the driver sets this
    cdef int used  # conditioning points behind the last answer
    cdef int64_t work  # rough cost so far, in nanoseconds; it bounds a slice
    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil
    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil
    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil

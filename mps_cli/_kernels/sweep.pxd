from libc.stdint cimport int64_t, uint8_t


cdef class Conditional:
    cdef int categories
    cdef int used  # conditioning points behind the last answer
    cdef int64_t work  # rough cost so far, in nanoseconds; it bounds a slice
    cdef int weigh(self, const uint8_t *cell, double *weights) noexcept nogil

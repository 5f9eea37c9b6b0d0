from libc.stdint cimport int64_t, uint8_t, uint64_t

from ..common.blocks cimport BlockOps, Survivors


cdef class Replicates:
    cdef const BlockOps *ops
    cdef const uint8_t[::1] codes
    cdef const uint8_t[:, :, ::1] shifted_bits
    cdef bint is_categorical
    cdef int categories
    cdef uint64_t stream, counter
    cdef int64_t max_count, accepted, seen, work
    cdef int64_t choice  # the position drawn, if the image is continuous
    cdef double counts[64]
    cdef double sums[64]
    cdef double plain[64]

    # The soft data near the cell, which the scan sets: their offsets in the image, and their rows.
    cdef int64_t *soft_offsets
    cdef const double **soft_values
    cdef int soft_size

    cdef void begin(self, uint64_t stream) noexcept nogil
    cdef void take(self, Survivors *found) noexcept nogil
    cdef void answer(self, const double *own_soft, double *weights) noexcept nogil

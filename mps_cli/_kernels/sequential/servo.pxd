from libc.stdint cimport int32_t, uint8_t


cdef class Servo:
    cdef const int32_t[::1] groups
    cdef const double[:, ::1] targets, gains
    cdef double[:, ::1] counts
    cdef int categories, sixteenths
    cdef int steer(self, size_t cell, int code, double *weights) noexcept nogil
    cdef void note(self, size_t cell, int code) noexcept nogil

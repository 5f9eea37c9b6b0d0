from libc.stdint cimport int64_t, uint8_t


cdef enum:
    UNKNOWN = 0
    SOLID = 1
    PORE = 2
    LAG_COUNT = 3


cdef class Feedback:
    # Logs of the factors that favour a block: for each of its new pores, and each new interface across z, y and x.
    cdef double tilt
    cdef double roughness[3]
    cdef int64_t pores, finished  # the grower keeps these two counts

    cdef int span
    cdef Py_ssize_t steps[3]
    cdef double porosity, area, total, pace, earlier, bias
    cdef double wanted[3][LAG_COUNT]
    cdef double gains[3][LAG_COUNT]

    cdef void steer(self, const uint8_t *corner, const Py_ssize_t *room) noexcept nogil
    cdef void observe(self, const uint8_t *corner, const Py_ssize_t *room) noexcept nogil
    cdef int pores_in(self, const uint8_t *corner) noexcept nogil
    cdef int changes(self, const uint8_t *corner, Py_ssize_t back) noexcept nogil

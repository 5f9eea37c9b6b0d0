from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef class Nearest:
    cdef const int64_t[::1] offsets
    cdef const int32_t[:, ::1] nodes
    cdef int32_t[:, ::1] listed
    cdef uint64_t[::1] ranks
    cdef int64_t[::1] size  # one number, which twins share like the list
    cdef Py_ssize_t most
    cdef int64_t row, layer, most_square, box
    cdef bint counts_z, is_table_enough
    cdef int32_t[:, ::1] found  # dz, dy, dx, squared distance
    cdef int64_t work
    cdef void add(self, int64_t cell) noexcept nogil
    cdef Py_ssize_t find(self, const uint8_t *marks, int64_t cell, bint with_own) noexcept nogil
    cdef void widen(self, Py_ssize_t count, int32_t *reach) noexcept nogil
    cdef Py_ssize_t from_list(self, const uint8_t *marks, int64_t cell, bint with_own) noexcept nogil

from libc.stdint cimport int64_t


cdef extern from "atomics.h" nogil:
    ctypedef struct Counter "mps_counter":
        int64_t value

    int64_t read "mps_read"(Counter *counter)
    void add "mps_add"(Counter *counter, int64_t step)
    bint replace "mps_replace"(Counter *counter, int64_t old, int64_t value)
    void wait "mps_wait"(int64_t turns)

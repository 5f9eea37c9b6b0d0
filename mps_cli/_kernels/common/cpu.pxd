from libc.stdint cimport uint64_t


cdef extern from "cpu.h" nogil:
    int mps_widest_path()
    void prefetch "mps_prefetch"(const void *address)
    int popcount "mps_popcount"(uint64_t word)
    int count_bits "mps_count_bits"(uint64_t word)
    int leading_zeros "mps_leading_zeros"(uint64_t word)
    int trailing_zeros "mps_trailing_zeros"(uint64_t word)
    uint64_t multiply_high "mps_multiply_high"(uint64_t a, uint64_t b)

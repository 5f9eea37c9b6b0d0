# A counter-based generator: number i of a stream is SplitMix64's output i, found without the ones before it.
from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t random_bits(uint64_t key, uint64_t counter) noexcept nogil:
    cdef uint64_t z = key + (counter + 1) * 0x9e3779b97f4a7c15ULL
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline double random_unit(uint64_t key, uint64_t counter) noexcept nogil:
    """Uniform in [0, 1)."""
    return <int64_t>(random_bits(key, counter) >> 11) * (1.0 / 9007199254740992.0)

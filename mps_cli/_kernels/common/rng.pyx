"""Random streams that depend on their key alone, never on NumPy, threads or the order of calls."""
from libc.stdint cimport uint32_t, uint64_t

from .cpu cimport multiply_high, prefetch

import numpy as np

cdef enum:
    AHEAD = 32


def stream_key(*parts):
    """The key of the stream that these integers name, such as (seed, realization, level)."""
    cdef uint64_t key = 0
    for part in parts:
        key = random_bits(random_bits(key, 0), int(part) & 0xffffffffffffffff)
    return key


def uniform(uint64_t key, Py_ssize_t count):
    """The first `count` numbers of a stream, in [0, 1)."""
    result = np.empty(count)
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            out[i] = random_unit(key, i)
    return result


def shuffle(uint32_t[::1] items, uint64_t key, Py_ssize_t start, Py_ssize_t stop):
    """Steps `start` to `stop` of a Fisher-Yates shuffle. Partners are drawn early to hide cache misses."""
    cdef uint64_t partners[AHEAD]
    cdef Py_ssize_t i, batch, size
    with nogil:
        batch = start
        while batch < stop:
            size = min(<Py_ssize_t>AHEAD, stop - batch)
            for i in range(size):
                partners[i] = multiply_high(random_bits(key, batch + i), batch + i + 1)
                prefetch(&items[partners[i]])
            for i in range(size):
                items[batch + i], items[partners[i]] = items[partners[i]], items[batch + i]
            batch += size

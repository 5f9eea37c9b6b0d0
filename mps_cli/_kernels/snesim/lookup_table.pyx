"""A table of the data events so plain that SNESIM need not search: all their replicates have one centre."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

import numpy as np


def make_lookup_table(const uint64_t[::1] heads, const uint32_t[::1] counts, int categories, int depth,
                      uint64_t min_count):
    """For every state of the `depth` nearest nodes, the centre code that it decides, or 0.

    `heads` are the patterns' sort keys in order. A state is a number in base K + 1 with the nearest node as its
    first digit, and 0 for uninformed. it decides the centre if it has more than `min_count` replicates and all of
    them agree.
    """
    cdef Py_ssize_t base = categories + 1, states = (<object>base) ** (<object>depth)
    result = np.empty(states, np.uint8)
    cdef uint8_t[::1] out = result
    # A centre c is noted as c and, in the upper byte, its complement: two centres then share a bit.
    cdef uint16_t[::1] centres = np.zeros(states, np.uint16)
    cdef uint32_t[::1] totals = np.zeros(states if min_count else 1, np.uint32)
    cdef int bits = (<object>categories).bit_length(), unused = 64 - bits * (depth + 1), node
    cdef Py_ssize_t i, state = 0
    cdef uint64_t head = 0
    cdef uint8_t centre
    with nogil:
        for i in range(heads.shape[0]):
            if heads[i] >> unused != head:
                head, state = heads[i] >> unused, 0
                for node in range(depth - 1, -1, -1):
                    state = state * base + (head >> node * bits & ((1 << bits) - 1))
                centre = head >> depth * bits
                centres[state] |= centre | (centre ^ 255) << 8
            if min_count:
                totals[state] += counts[i]
        fold_into_uninformed(&centres[0], states, base)
        for i in range(states):
            out[i] = 0 if centres[i] & (centres[i] >> 8) else <uint8_t>centres[i]
        if min_count:
            fold_into_uninformed(&totals[0], states, base)
            for i in range(states):
                if totals[i] <= min_count:
                    out[i] = 0
    return result


ctypedef fused entry:
    uint16_t
    uint32_t


cdef void fold_into_uninformed(entry *table, Py_ssize_t states, Py_ssize_t base) noexcept nogil:
    """Let digit 0 stand for any code: centres (16 bits) are united, and counts (32 bits) are added."""
    cdef Py_ssize_t span = states // base, digit, i
    cdef entry *part
    if span == 0:
        return
    for digit in range(1, base):
        part = table + digit * span
        if span > 1:
            fold_into_uninformed(part, span, base)
    if span > 1:
        fold_into_uninformed(table, span, base)
    for digit in range(1, base):
        part = table + digit * span
        for i in range(span):
            if entry is uint16_t:
                table[i] |= part[i]
            else:
                table[i] += part[i]

"""Histograms of the 3×3 windows of one scale of a training image."""
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    BINS = 19683
    VALUE = 3  # 1 is black, 2 white and 3 grey
    MISSING = 4
    UNFROZEN = 8
    RUN = 512


cdef inline void _triples(const uint8_t *a, Py_ssize_t step, Py_ssize_t size, uint16_t *codes,
                          uint8_t *flags) noexcept nogil:
    """Append three cells to each window's code."""
    cdef Py_ssize_t x
    cdef const uint8_t *b = a + step
    cdef const uint8_t *c = b + step
    for x in range(size):
        codes[x] = 27 * codes[x] + <uint8_t>((a[x] & VALUE) + 3 * (b[x] & VALUE) + 9 * (c[x] & VALUE) - 13)
        flags[x] |= a[x] | b[x] | c[x]


cdef inline void _tally(const uint16_t *codes, Py_ssize_t size, int64_t *counts) noexcept nogil:
    """Most windows repeat the one before, and adding to one bin over and over is slow: so four go at once."""
    cdef uint64_t four
    cdef Py_ssize_t x
    for x in range(0, size - 3, 4):
        memcpy(&four, codes + x, 8)
        if four == codes[x] * 0x0001000100010001ULL:
            counts[codes[x]] += 4
        else:
            counts[codes[x]] += 1
            counts[codes[x + 1]] += 1
            counts[codes[x + 2]] += 1
            counts[codes[x + 3]] += 1
    for x in range(size - size % 4, size):
        counts[codes[x]] += 1


def count_windows(const uint8_t[:, :, ::1] cells, int normal):
    """The counts of windows across axis `normal` that have no missing cell: row 1 if any cell is unfrozen, else 0."""
    result = np.zeros(1 << 16, np.int64)  # the last bin takes the windows with missing cells
    cdef int64_t[::1] counts = result
    cdef Py_ssize_t down = cells.strides[1 if normal == 0 else 0], across = cells.strides[1 if normal == 2 else 2]
    cdef Py_ssize_t nz = cells.shape[0] - 2 * (normal != 0), ny = cells.shape[1] - 2 * (normal != 1)
    cdef Py_ssize_t nx = cells.shape[2] - 2 * (normal != 2), z, y, x, part, start, size, row
    cdef uint16_t codes[RUN]
    cdef uint8_t flags[RUN]
    with nogil:
        for z in range(nz):
            for y in range(ny):
                for part in range((nx + RUN - 1) // RUN):
                    start = part * RUN
                    size = min(<Py_ssize_t>RUN, nx - start)
                    for x in range(size):
                        codes[x] = flags[x] = 0
                    for row in range(2, -1, -1):
                        _triples(&cells[z, y, start] + row * down, across, size, codes, flags)
                    for x in range(size):
                        codes[x] += BINS * (flags[x] // UNFROZEN)
                        codes[x] |= 0xffff * (flags[x] // MISSING & 1)
                    _tally(codes, size, &counts[0])
    return result[: 2 * BINS].reshape(2, BINS)


def count_phase(const uint8_t[::1] cells, const int64_t[::1] rows, Py_ssize_t length, Py_ssize_t down,
                Py_ssize_t across, uint8_t phase):
    """The 512 counts of where one phase lies in a window. Bit 3i + j is the cell (i - 1) down and (j - 1) across.

    The windows are centred on `length` cells from each of `rows`. Those with a cell above 127 are left out.
    """
    result = np.zeros(1024, np.int64)
    cdef int64_t[::1] counts = result
    cdef Py_ssize_t row, part, size, x, i
    cdef const uint8_t *first
    cdef uint16_t codes[RUN]
    cdef uint8_t flags[RUN]
    with nogil:
        for row in range(rows.shape[0]):
            for part in range((length + RUN - 1) // RUN):
                size = min(<Py_ssize_t>RUN, length - part * RUN)
                first = &cells[rows[row] + part * RUN - down - across]
                for x in range(size):
                    codes[x] = flags[x] = 0
                for i in range(2, -1, -1):
                    _bits(first + i * down, across, size, phase, codes, flags)
                for x in range(size):
                    codes[x] |= (flags[x] & 128) << 2
                _tally(codes, size, &counts[0])
    return result[:512]


cdef inline void _bits(const uint8_t *a, Py_ssize_t step, Py_ssize_t size, uint8_t phase, uint16_t *codes,
                       uint8_t *flags) noexcept nogil:
    """Append to each window's code whether three cells are of this phase."""
    cdef Py_ssize_t x
    cdef const uint8_t *b = a + step
    cdef const uint8_t *c = b + step
    for x in range(size):
        codes[x] = 8 * codes[x] + <uint8_t>((a[x] == phase) + 2 * (b[x] == phase) + 4 * (c[x] == phase))
        flags[x] |= a[x] | b[x] | c[x]


def count_contacts(const uint8_t[::1] cells, const int64_t[::1] rows, Py_ssize_t length, Py_ssize_t step, int phases):
    """How often each phase has each phase `step` further on, over the same cells as in `count_phase`."""
    result = np.zeros((phases, phases), np.int64)
    cdef int64_t[:, ::1] counts = result
    cdef Py_ssize_t row, at
    with nogil:
        for row in range(rows.shape[0]):
            for at in range(rows[row], rows[row] + length):
                if cells[at] | cells[at + step] < 128:
                    counts[cells[at], cells[at + step]] += 1
    return result

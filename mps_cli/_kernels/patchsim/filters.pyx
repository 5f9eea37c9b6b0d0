"""Separable filters on bytes, from which a level's features are made. The edge's values go on beyond it."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "filters.h" nogil:
    void nearer "mps_nearer"(uint8_t *least, const uint8_t *before, const uint8_t *after, uint8_t cost, size_t count)
    void add_taps "mps_add_taps"(uint16_t *sums, const uint8_t *before, const uint8_t *after, uint16_t weight,
                                 size_t count)


def filter_axis(const uint8_t[:, :, ::1] source, int axis, const int64_t[::1] taps, bint is_blur):
    """Tap k is for the cells k away on both sides.

    A blur's taps are weights that sum to 256 over both sides, with tap 0 counted twice. Otherwise they are costs, and
    a cell gets the least of value plus cost, up to 255.
    """
    result = np.empty_like(source)
    cdef uint8_t[:, :, ::1] out = result
    cdef Py_ssize_t nz = source.shape[0], ny = source.shape[1], nx = source.shape[2], reach = taps.shape[0], z, y, x, k
    cdef uint8_t[::1] padded = np.empty(nx + 2 * reach, np.uint8)
    cdef uint16_t[::1] sums = np.empty(nx, np.uint16)
    cdef const uint8_t *before
    cdef const uint8_t *after
    cdef uint8_t *row
    with nogil:
        for z in range(nz):
            for y in range(ny):
                row = &out[z, y, 0]
                if axis == 2:
                    memset(&padded[0], source[z, y, 0], reach)
                    memcpy(&padded[reach], &source[z, y, 0], nx)
                    memset(&padded[reach + nx], source[z, y, nx - 1], reach)
                memset(row, 255, nx)
                memset(&sums[0], 0, 2 * nx)
                for k in range(reach):
                    if axis == 0:
                        before, after = &source[max(z - k, 0), y, 0], &source[min(z + k, nz - 1), y, 0]
                    elif axis == 1:
                        before, after = &source[z, max(y - k, 0), 0], &source[z, min(y + k, ny - 1), 0]
                    else:
                        before, after = &padded[reach - k], &padded[reach + k]
                    if is_blur:
                        add_taps(&sums[0], before, after, taps[k], nx)
                    else:
                        nearer(row, before, after, taps[k], nx)
                if is_blur:
                    for x in range(nx):
                        row[x] = <uint16_t>(sums[x] + 128) >> 8
    return result


def signed_distance(const uint8_t[::1] outside, const uint8_t[::1] inside, const uint8_t[::1] table):
    """Entry d of `table` for a cell at squared distance d outside a category, and 256 + d for one inside it."""
    result = np.empty(outside.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(outside.shape[0]):
            out[i] = table[outside[i] + (outside[i] == 0) * (256 + inside[i])]
    return result


def scatter(const uint8_t[:, :, ::1] source, const int64_t[:, ::1] addresses, Py_ssize_t first_row, uint8_t[::1] out):
    """Put cell (z, y, x) at the sum of its coordinates' addresses, with `first_row` added to y."""
    cdef Py_ssize_t z, y, x
    cdef uint8_t *row
    with nogil:
        for z in range(source.shape[0]):
            for y in range(source.shape[1]):
                row = &out[addresses[0, z] + addresses[1, first_row + y]]
                for x in range(source.shape[2]):
                    row[addresses[2, x]] = source[z, y, x]

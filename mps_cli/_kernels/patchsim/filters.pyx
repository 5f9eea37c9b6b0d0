"""Separable filters on bytes, from which a level's features are made. The edge's values go on beyond it."""

from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "filters.h" nogil:
    ctypedef struct TapOps "mps_tap_ops":
        void (*nearer)(uint8_t *, const uint8_t *, const uint8_t *, uint8_t, size_t) noexcept nogil
        void (*add_taps)(uint16_t *, const uint8_t *, const uint8_t *, uint16_t, size_t) noexcept nogil

    const TapOps *tap_ops "mps_tap_ops_for"(int simd_path)


def filter_axis(const uint8_t[:, :, ::1] source, int axis, const int64_t[::1] taps, bint is_blur, int simd_path):
    """Tap k is for the cells k away on both sides.

    A blur's taps are weights that sum to 256 over both sides, with tap 0 counted twice. Otherwise they are costs, and
    a cell gets the least of value plus cost, up to 255.
    """
    result = np.empty_like(source)
    cdef uint8_t[:, :, ::1] out = result
    cdef Py_ssize_t nz = source.shape[0], ny = source.shape[1], nx = source.shape[2], reach = taps.shape[0], z, y, x, k
    # Rows are worked in whole vectors. What lies past a row's end is the next row, or a padded copy of the last ones.
    cdef Py_ssize_t width = (nx + 31) // 32 * 32
    cdef uint8_t[:, ::1] spare = np.zeros((3, width + 2 * reach), np.uint8)
    cdef uint16_t[::1] wide = np.empty(width, np.uint16)
    cdef const TapOps *ops = tap_ops(simd_path)
    cdef const uint8_t *last = &source[0, 0, 0] + nz * ny * nx - width
    cdef const uint8_t *before
    cdef const uint8_t *after
    cdef uint16_t *sums = &wide[0]
    cdef uint8_t *least = <uint8_t *>sums
    cdef uint8_t *row
    with nogil:
        for z in range(nz):
            for y in range(ny):
                if axis == 2:
                    memset(&spare[2, 0], source[z, y, 0], reach)
                    memcpy(&spare[2, reach], &source[z, y, 0], nx)
                    memset(&spare[2, reach + nx], source[z, y, nx - 1], reach)
                memset(sums, 0 if is_blur else 255, 2 * width)
                for k in range(reach):
                    if axis == 2:
                        before, after = &spare[2, reach - k], &spare[2, reach + k]
                    else:
                        before = &source[max(z - k, 0), y, 0] if axis == 0 else &source[z, max(y - k, 0), 0]
                        after = &source[min(z + k, nz - 1), y, 0] if axis == 0 else &source[z, min(y + k, ny - 1), 0]
                        if before > last:
                            before = <const uint8_t *>memcpy(&spare[0, 0], before, nx)
                        if after > last:
                            after = <const uint8_t *>memcpy(&spare[1, 0], after, nx)
                    if is_blur:
                        ops.add_taps(sums, before, after, taps[k], width)
                    else:
                        ops.nearer(least, before, after, taps[k], width)
                row = &out[z, y, 0]
                if is_blur:
                    for x in range(nx):
                        row[x] = <uint16_t>(sums[x] + 128) >> 8
                else:
                    memcpy(row, least, nx)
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

"""Separable filters on bytes, from which a level's features are made. The edge's values go on beyond it."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "filters.h" nogil:
    enum:
        LANES "MPS_FILTER_LANES"

    ctypedef void (*Filter "mps_filter")(uint8_t *, const uint8_t **, const int64_t *, int, size_t) noexcept nogil

    ctypedef struct TapOps "mps_tap_ops":
        Filter nearest
        Filter blur

    const TapOps *tap_ops "mps_tap_ops_for"(int simd_path)


def filter_axis(const uint8_t[:, :, ::1] source, int axis, const int64_t[::1] taps, bint is_blur, int simd_path,
                Py_ssize_t step=1):
    """Tap k is for the cells k away on both sides. Of each `step` cells along the axis, only the middle one is kept.

    A blur takes values up to 127, and its taps are weights that sum to 256 over both sides, with tap 0 counted twice.
    Otherwise they are costs, and a cell gets the least of value plus cost, up to 255.
    """
    cdef Py_ssize_t nx = source.shape[2], reach = taps.shape[0], end = source.shape[axis] - 1, z, y, x, k, at, middle
    result = np.empty([end // step + 1 if k == axis else source.shape[k] for k in range(3)], np.uint8)
    cdef uint8_t[:, :, ::1] out = result
    # Rows are worked in whole vectors. What lies past a row's end is the next row, or a padded copy of the last ones.
    cdef Py_ssize_t width = (nx + LANES - 1) // LANES * LANES, size = source.shape[0] * source.shape[1] * nx
    cdef Py_ssize_t tail = max(size - width, 0), apart = source.shape[1] * nx if axis == 0 else nx
    cdef uint8_t[:, ::1] spare = np.zeros((3, 2 * (width + reach)), np.uint8)
    cdef int64_t[::1] pointers = np.empty(2 * reach, np.int64)
    cdef const uint8_t **rows = <const uint8_t **>&pointers[0]
    cdef Filter apply = tap_ops(simd_path).blur if is_blur else tap_ops(simd_path).nearest
    cdef const uint8_t *cells = &source[0, 0, 0]
    cdef uint8_t *found = &spare[0, 0]
    cdef uint8_t *line = &spare[1, reach]
    cdef uint8_t *row
    with nogil:
        memcpy(&spare[2, 0], cells + tail, size - tail)
        for k in range(reach):
            rows[2 * k], rows[2 * k + 1] = line - k, line + k
        for z in range(out.shape[0]):
            for y in range(out.shape[1]):
                if axis == 2:
                    memset(line - reach, source[z, y, 0], reach)
                    memcpy(line, &source[z, y, 0], nx)
                    memset(line + nx, source[z, y, nx - 1], reach)
                else:
                    middle = min((z if axis == 0 else y) * step + step // 2, end)
                    for k in range(2 * reach):
                        at = min(middle + k // 2, end) if k & 1 else max(middle - k // 2, 0)
                        at = at * apart + (y if axis == 0 else z * source.shape[1]) * nx
                        rows[k] = cells + at if at < tail else &spare[2, at - tail]
                apply(found, rows, &taps[0], reach, width)
                row = &out[z, y, 0]
                if axis == 2 and step > 1:
                    for x in range(end // step + 1):
                        row[x] = found[min(x * step + step // 2, end)]
                else:
                    memcpy(row, found, nx)
    return result


def signed_distance(const uint8_t[::1] outside, const uint8_t[::1] inside, const uint8_t[::1] table):
    """Entry d of `table` for a cell at squared distance d outside a category, and 256 + d for one inside it."""
    result = np.empty(outside.shape[0], np.uint8)
    cdef uint8_t[::1] view = result
    cdef uint8_t *out = &view[0]
    cdef const uint8_t *away = &outside[0]
    cdef const uint8_t *within = &inside[0]
    cdef const uint8_t *entries = &table[0]
    cdef Py_ssize_t count = outside.shape[0], first, i
    cdef uint64_t word = 0
    with nogil:
        for first in range(0, count, 8):
            if first + 8 <= count:
                memcpy(&word, away + first, 8)
                if ~word == 0:  # most cells are far from most categories
                    memset(out + first, entries[255], 8)
                    continue
            for i in range(first, min(first + 8, count)):
                out[i] = entries[away[i] + (away[i] == 0) * (256 + within[i])]
    return result


def scatter(const uint8_t[:, :, ::1] source, const int64_t[:, ::1] addresses, Py_ssize_t first_row, uint8_t[::1] out):
    """Put cell (z, y, x) at the sum of its coordinates' addresses, with `first_row` added to y."""
    cdef Py_ssize_t z, y, x, nx = source.shape[2]
    cdef const int64_t *columns = &addresses[2, 0]
    cdef const uint8_t *cells
    cdef uint8_t *row
    with nogil:
        for z in range(source.shape[0]):
            for y in range(source.shape[1]):
                row, cells = &out[addresses[0, z] + addresses[1, first_row + y]], &source[z, y, 0]
                for x in range(nx):
                    row[columns[x]] = cells[x]


def gather(const uint8_t[::1] source, const int64_t[:, ::1] addresses, const int32_t[:, ::1] places,
           const int64_t[::1] offsets):
    """By offset and place, the byte so far beyond the sum of the place's addresses."""
    result = np.empty((offsets.shape[0], places.shape[0]), np.uint8)
    cdef uint8_t[:, ::1] out = result
    cdef Py_ssize_t i, k
    cdef int64_t start
    with nogil:
        for i in range(places.shape[0]):
            start = addresses[0, places[i, 0]] + addresses[1, places[i, 1]] + addresses[2, places[i, 2]]
            for k in range(offsets.shape[0]):
                out[k, i] = source[start + offsets[k]]
    return result

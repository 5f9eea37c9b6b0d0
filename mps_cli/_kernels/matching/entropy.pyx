"""The entropy of every window of an image, by sliding histograms.

Sums of c log2(c) are kept in fixed point, from the table `weights`, so they do not drift along a row.
"""
from libc.stdint cimport int64_t, uint16_t

import numpy as np

cdef enum:
    BINS = 257


cdef inline float entropy_of(int64_t total, int64_t known, const int64_t *weights, double unit) noexcept nogil:
    return (weights[known] - total) * unit / known if known else 0


def slide_cells(const uint16_t[:, :, :] levels, int unknown, const int64_t[::1] weights, double unit,
                float[:, ::1] out):
    """Fill rows of the map from the layers and rows that they cover. Each step moves one face of the window."""
    cdef Py_ssize_t depth = levels.shape[0], height = levels.shape[1] - out.shape[0] + 1
    cdef Py_ssize_t width = levels.shape[2] - out.shape[1] + 1, row, x, y, z
    cdef int64_t counts[BINS]
    cdef int64_t total, count, size = depth * height * width
    cdef int old, new
    with nogil:
        for row in range(out.shape[0]):
            for new in range(BINS):
                counts[new] = 0
            for z in range(depth):
                for y in range(row, row + height):
                    for x in range(width):
                        counts[levels[z, y, x]] += 1
            total = 0
            for new in range(unknown + 1):
                total += weights[counts[new]]
            for x in range(out.shape[1]):
                for z in range(depth if x else 0):
                    for y in range(row, row + height):
                        old, new = levels[z, y, x - 1], levels[z, y, x + width - 1]
                        count = counts[old]
                        total += weights[count - 1] - weights[count]
                        counts[old] = count - 1
                        count = counts[new]
                        total += weights[count + 1] - weights[count]
                        counts[new] = count + 1
                out[row, x] = entropy_of(total - weights[counts[unknown]], size - counts[unknown], &weights[0], unit)


def slide_columns(const uint16_t[:, :, :] levels, int unknown, const int64_t[::1] weights, double unit,
                  float[:, ::1] out):
    """The same from a histogram of each column, which is quicker when there are fewer levels than cells in a face."""
    cdef Py_ssize_t height = levels.shape[1] - out.shape[0] + 1, width = levels.shape[2] - out.shape[1] + 1
    cdef Py_ssize_t x, y, z
    cdef int64_t[:, ::1] columns = np.zeros((levels.shape[2], unknown + 1), np.int64)
    cdef int64_t counts[BINS]
    cdef int64_t total, known
    cdef int level
    with nogil:
        for y in range(levels.shape[1]):
            for z in range(levels.shape[0]):
                for x in range(levels.shape[2]):
                    columns[x, levels[z, y, x]] += 1
                    if y >= height:
                        columns[x, levels[z, y - height, x]] -= 1
            if y < height - 1:
                continue
            for level in range(unknown):
                counts[level] = 0
            for x in range(levels.shape[2]):
                total = known = 0
                for level in range(unknown):
                    counts[level] += columns[x, level] - (columns[x - width, level] if x >= width else 0)
                    total += weights[counts[level]]
                    known += counts[level]
                if x >= width - 1:
                    out[y - height + 1, x - width + 1] = entropy_of(total, known, &weights[0], unit)

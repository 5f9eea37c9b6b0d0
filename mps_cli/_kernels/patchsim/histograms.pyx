"""Gives the field the image's histograms, tilted toward a realization's own proportions."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t

from .patches cimport FREE

import numpy as np

cdef enum:
    VALUES = 128


def tilted(const double[:, ::1] counts, const double[:, ::1] means, const double[::1] targets):
    """Each row of `counts` as cumulative shares, reweighted so that the mean of `means` (0 to 1) is its target.

    The weight is (1 + t mean)^32, an exponential but for rounding alike on every CPU.
    """
    result = np.empty((counts.shape[0], VALUES))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t row, v
    cdef double low, high, middle, tilt, weight, total, moment
    with nogil:
        for row in range(counts.shape[0]):
            low, high = 0, 1
            for _ in range(20):
                middle = (low + high) / 2
                tilt, total, moment = middle / (1 - middle) - 1, 0, 0
                for v in range(VALUES):
                    weight = 1 + tilt * means[row, v]
                    weight *= weight
                    weight *= weight
                    weight *= weight
                    weight *= weight
                    weight *= weight * counts[row, v]
                    total, moment = total + weight, moment + weight * means[row, v]
                    out[row, v] = total
                if moment < targets[row] * total:
                    low = middle
                else:
                    high = middle
            for v in range(VALUES):
                out[row, v] /= total
    return result


def count_values(const uint8_t[::1] field, const uint8_t[::1] fixed, const uint16_t[::1] groups,
                 const uint8_t[::1] counted, int64_t[:, :, ::1] counts, Py_ssize_t start, Py_ssize_t stop):
    """Add the free features of these nodes to `counts`, by group, channel and value, each `counted` times."""
    cdef Py_ssize_t node, c, channels = counts.shape[1]
    cdef int64_t *row
    with nogil:
        for node in range(start, stop):
            if counted[node]:
                row = &counts[groups[node], 0, 0]
                for c in range(channels):
                    row[VALUES * c + field[node * channels + c]] += counted[node] * (fixed[node * channels + c] == FREE)


def matching_tables(const int64_t[:, ::1] counts, const double[:, ::1] wanted):
    """For each row, what each value becomes: the one of the same rank among the `wanted` cumulative shares."""
    result = np.empty((counts.shape[0], VALUES), np.uint8)
    cdef uint8_t[:, ::1] out = result
    cdef Py_ssize_t row, v, found
    cdef int64_t total, below
    cdef double rank
    with nogil:
        for row in range(counts.shape[0]):
            total = below = found = 0
            for v in range(VALUES):
                total += counts[row, v]
            for v in range(VALUES):
                rank = min(max(below + counts[row, v] / 2.0, 0.5), total - 0.5)
                while found < VALUES - 1 and wanted[row, found] * total < rank:
                    found += 1
                out[row, v], below = found if total else v, below + counts[row, v]
    return result


def apply_tables(uint8_t[::1] field, const uint8_t[::1] fixed, const uint16_t[::1] groups, const uint8_t[::1] pulls,
                 const uint8_t[:, :, ::1] tables, Py_ssize_t start, Py_ssize_t stop):
    """Move the free features of these nodes so many sixteenths of the way to their tables', and set the others."""
    cdef Py_ssize_t node, c, i, channels = tables.shape[1]
    cdef int32_t pull
    cdef const uint8_t *row
    with nogil:
        for node in range(start, stop):
            row, pull = &tables[groups[node], 0, 0], pulls[node]
            for c in range(channels):
                i = node * channels + c
                if fixed[i] == FREE:
                    field[i] = (row[VALUES * c + field[i]] * pull + field[i] * (16 - pull) + 8) >> 4
                else:
                    field[i] = fixed[i]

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
                 const int64_t[::1] nodes, int64_t[:, :, ::1] counts):
    """Add the free features of these nodes to `counts`, by group, channel and value."""
    cdef Py_ssize_t i, node, c, channels = counts.shape[1]
    cdef int64_t *row
    with nogil:
        for i in range(nodes.shape[0]):
            node = nodes[i]
            row = &counts[groups[node], 0, 0]
            for c in range(channels):
                row[VALUES * c + field[node * channels + c]] += fixed[node * channels + c] == FREE


def sum_amounts(const uint8_t[:, :, ::1] codes, const double[:, ::1] amounts, const int32_t[:, ::1] places,
                const int64_t[::1] patches, const int64_t[::1] offsets, const uint16_t[::1] groups,
                double[:, :] sums):
    """For each probe, add to its group's `sums` the `amounts` of the code at its offset from its patch's place."""
    cdef Py_ssize_t i, c, patch, count = patches.shape[0]
    cdef const uint8_t *cells = &codes[0, 0, 0]
    cdef uint8_t[::1] found = np.empty(count, np.uint8)
    with nogil:
        for i in range(count):
            patch = patches[i]
            found[i] = cells[(places[patch, 0] * codes.shape[1] + places[patch, 1]) * codes.shape[2]
                             + places[patch, 2] + offsets[i]]
        for i in range(count):
            for c in range(amounts.shape[1]):
                sums[groups[i], c] += amounts[found[i], c]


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
    cdef Py_ssize_t node = start, end, i, c, channels = tables.shape[1]
    cdef int32_t pull
    cdef uint8_t[::1] scratch = np.empty(channels * VALUES, np.uint8)
    cdef uint8_t *moved = &scratch[0]
    cdef uint8_t *values = &field[0]
    cdef const uint8_t *given = &fixed[0]
    cdef const uint8_t *row
    with nogil:
        while node < stop:
            row, pull, end = &tables[groups[node], 0, 0], pulls[node], node + 1
            while end < stop and groups[end] == groups[node] and pulls[end] == pull:
                end += 1
            if end - node > VALUES:  # a long run of like nodes is worth a table of its own
                for i in range(channels * VALUES):
                    moved[i] = part_way(i & (VALUES - 1), row[i], pull)
                for i in range(node, end):
                    for c in range(channels):
                        values[i * channels + c] = moved[VALUES * c + values[i * channels + c]]
            else:
                for i in range(node, end):
                    for c in range(channels):
                        values[i * channels + c] = part_way(values[i * channels + c],
                                                            row[VALUES * c + values[i * channels + c]], pull)
            node = end
        for i in range(start * channels, stop * channels):
            values[i] = either(values[i], given[i])


cdef inline uint8_t part_way(int32_t value, int32_t target, int32_t sixteenths) noexcept nogil:
    return (target * sixteenths + value * (16 - sixteenths) + 8) >> 4


cdef inline uint8_t either(uint8_t value, uint8_t given) noexcept nogil:
    return value if given == FREE else given

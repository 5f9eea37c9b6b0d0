"""Statistics of lines of cells, found from their runs of equal values in place of cell by cell."""
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport abs

import numpy as np

ctypedef fused label:
    uint8_t
    int32_t


cdef inline Py_ssize_t find_edges(const label *line, Py_ssize_t size, int32_t *edges) noexcept nogil:
    """Run k spans edges[k] to edges[k + 1]. Returns the number of runs."""
    cdef Py_ssize_t i, runs = 1
    edges[0] = 0
    for i in range(1, size):
        edges[runs] = i
        runs += line[i] != line[i - 1]
    edges[runs] = size
    return runs


def add_pairs(const label[:, ::1] lines, int64_t[::1] bends):
    """Count the pairs of cells with one label other than 0, at each lag below the length of `bends`.

    Between two runs that count is a trapezoid in the lag, so only its four bends are noted. Summing `bends`
    twice gives the counts.
    """
    cdef Py_ssize_t size = lines.shape[1], lags = bends.shape[0], row, runs, kept, a, b
    cdef int32_t[::1] edges = np.empty(size + 1, np.int32)
    cdef int32_t[:, ::1] found = np.empty((size, 3), np.int32)
    cdef int64_t[::1] sums = np.zeros(2 * size + lags + 2, np.int64)
    cdef int32_t start, stop
    with nogil:
        for row in range(lines.shape[0]):
            runs = find_edges(&lines[row, 0], size, &edges[0])
            kept = 0
            for a in range(runs):
                found[kept, 0], found[kept, 1], found[kept, 2] = edges[a], edges[a + 1], lines[row, edges[a]]
                kept += lines[row, edges[a]] != 0
            for a in range(kept):
                start, stop = found[a, 0], found[a, 1]
                sums[0] += stop - start
                sums[1] -= stop - start + 1
                sums[stop - start + 1] += 1
                for b in range(a + 1, kept):
                    if found[b, 0] - stop + 1 >= lags:
                        break
                    if found[b, 2] == found[a, 2]:
                        sums[found[b, 0] - stop + 1] += 1
                        sums[found[b, 1] - stop + 1] -= 1
                        sums[found[b, 0] - start + 1] -= 1
                        sums[found[b, 1] - start + 1] += 1
        for a in range(lags):
            bends[a] += sums[a]


def add_chords(const uint8_t[:, ::1] lines, int64_t[:, ::1] counts):
    """Count the runs of 1 by length: in row 0 those with a 0 at both ends, and in row 1 the others."""
    cdef Py_ssize_t size = lines.shape[1], row, runs, run
    cdef int32_t[::1] edges = np.empty(size + 1, np.int32)
    cdef int32_t start, stop
    cdef bint is_cut
    with nogil:
        for row in range(lines.shape[0]):
            runs = find_edges(&lines[row, 0], size, &edges[0])
            for run in range(runs):
                start, stop = edges[run], edges[run + 1]
                if lines[row, start] == 1:
                    is_cut = start == 0 or stop == size or lines[row, start - 1] or lines[row, stop]
                    counts[<int>is_cut, stop - start] += 1


def add_cluster_pairs(const int32_t[:, ::1] cells, const int64_t[::1] starts, double[:, :, ::1] sums):
    """Count the pairs of (z, y, x) `cells` within each group, at [|dz|, |dy|, |dx|], in both orders."""
    cdef Py_ssize_t group, a, b, dz, dy, dx
    with nogil:
        for group in range(starts.shape[0] - 1):
            for a in range(starts[group], starts[group + 1]):
                sums[0, 0, 0] += 1
                for b in range(a + 1, starts[group + 1]):
                    dz, dy = abs(cells[b, 0] - cells[a, 0]), abs(cells[b, 1] - cells[a, 1])
                    dx = abs(cells[b, 2] - cells[a, 2])
                    if dz < sums.shape[0] and dy < sums.shape[1] and dx < sums.shape[2]:
                        sums[dz, dy, dx] += 2

"""Convolution, division and lagged products on a helix. Each works on runs of cells, given as (start, stop) rows.

Taps follow a leading 1, farthest first. Negative offsets give the operator, and positive ones its adjoint.
"""
from libc.stdint cimport int64_t


cdef extern from "helix.h" nogil:
    ctypedef struct mps_taps:
        pass

    ctypedef struct mps_helix_ops:
        void filter(const mps_taps *, const int64_t *, int64_t, const double *, double *) noexcept nogil
        double dot(const double *a, const double *b, int64_t count) noexcept nogil

    mps_taps mps_make_taps(const int64_t *offsets, const double *weights, int64_t count, int64_t size)
    const mps_helix_ops *mps_helix_ops_for(int simd_path)

cdef enum:
    STRETCH = 512  # of a run, so that the cells of all its pairs stay in the cache


def apply_taps(
    const int64_t[::1] offsets,
    const double[::1] weights,
    const int64_t[:, ::1] runs,
    const double[::1] cells,
    double[::1] out,
    int simd_path,
):
    """out[i] = cells[i] + the sum of weight * cells[i + offset].

    If `out` is `cells`, each sum takes in the results before it. With negated weights, that is a division.
    """
    cdef mps_taps taps = mps_make_taps(&offsets[0], &weights[0], offsets.shape[0], cells.shape[0])
    cdef const mps_helix_ops *ops = mps_helix_ops_for(simd_path)
    with nogil:
        ops.filter(&taps, &runs[0, 0], runs.shape[0], &cells[0], &out[0])


def add_products(
    const int64_t[:, ::1] pairs, const int64_t[:, ::1] runs, const double[::1] cells, double[::1] sums, int simd_path
):
    """For each pair of offsets, add up cells[i + first] * cells[i + second]."""
    cdef const mps_helix_ops *ops = mps_helix_ops_for(simd_path)
    cdef Py_ssize_t run, k
    cdef int64_t at, count
    with nogil:
        for run in range(runs.shape[0]):
            at = runs[run, 0]
            while at < runs[run, 1]:
                count = min(<int64_t>STRETCH, runs[run, 1] - at)
                for k in range(pairs.shape[0]):
                    sums[k] += ops.dot(&cells[at + pairs[k, 0]], &cells[at + pairs[k, 1]], count)
                at += count

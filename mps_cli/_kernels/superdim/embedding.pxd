# Constrained neighbour embedding (Li et al. 2019, equations 7 and 8) for binary blocks.
from libc.stdint cimport uint64_t

from ..common.cpu cimport count_bits
from .dictionary cimport MOST_NEIGHBOURS


cdef inline void solve_weights(
    const uint64_t *errors, int size, int side, double boundary_weight, double *weights
) noexcept nogil:
    """The weights, summing to 1, that best cancel the neighbours' errors: their contexts XOR the query.

    At one voxel all errors have the same sign, so the Gram matrix counts shared bits. It is often singular; a ridge
    of a tenth of its trace, as is usual in locally linear embedding, makes it positive definite.
    """
    cdef double gram[MOST_NEIGHBOURS][MOST_NEIGHBOURS]
    cdef uint64_t patch = (1 << side * side) - 1, shared
    cdef double trace = 0, total = 0, factor
    cdef int i, j, k
    for i in range(size):
        for j in range(i, size):
            shared = errors[i] & errors[j]
            gram[i][j] = count_bits(shared & patch) + boundary_weight * count_bits(shared & ~patch)
        trace += gram[i][i]
    for i in range(size):
        gram[i][i] += 0.1 * max(trace, 1.0)
        weights[i] = 1
    for i in range(size):
        for j in range(i + 1, size):
            factor = gram[i][j] / gram[i][i]
            for k in range(j, size):
                gram[j][k] -= factor * gram[i][k]
            weights[j] -= factor * weights[i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            weights[i] -= gram[i][j] * weights[j]
        weights[i] /= gram[i][i]
        total += weights[i]
    for i in range(size):
        weights[i] /= total

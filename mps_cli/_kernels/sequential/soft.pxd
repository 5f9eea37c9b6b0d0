# The one rule by which soft data meet the training image's distribution.
from .power cimport power


cdef inline void temper(double *weights, int categories, int tau) noexcept nogil:
    """Raise the image's weights to the power of tau / 256."""
    cdef double largest = 0
    cdef int k
    for k in range(categories):
        largest = max(largest, weights[k])
    for k in range(categories):
        weights[k] = power(power(weights[k] / largest, 1), tau)


cdef inline void combine_soft(double *weights, const double *soft, int categories) noexcept nogil:
    """Multiply by the soft values; they decide alone if nothing is left."""
    cdef double total = 0
    cdef int k
    for k in range(categories):
        weights[k] *= soft[k]
        total += weights[k]
    if total == 0:
        for k in range(categories):
            weights[k] = soft[k]


cdef inline int replicates_to_outweigh(const double *weights, const double *soft, int categories) noexcept nogil:
    """A few replicates that all agree are no certainty. Among so many, what the soft datum favours would show."""
    cdef double total = 0, product = 0, largest = 0
    cdef int k
    for k in range(categories):
        total += weights[k]
        product += weights[k] * soft[k]
        largest = max(largest, soft[k])
    return <int>min(16 * (largest * total / max(product, 1e-300) - 1), 100.0)

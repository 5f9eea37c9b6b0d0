# The one rule by which soft data meet the training image's distribution.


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

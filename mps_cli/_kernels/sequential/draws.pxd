from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    MAX_CODES = 64
    SLICE_WORK = 20000000

# The draw that an answer is for: its random number, and what the weights will be multiplied by.
cdef struct Draw:
    double unit, margin
    double factors[MAX_CODES]


cdef class Conditional:
    cdef int categories
    cdef const uint8_t *grid  # its first cell; the driver sets this
    cdef bint is_lazy  # whether it stops counting a code once `is_sure` of it, given a `draw`
    cdef const Draw *draw
    cdef int64_t work  # rough cost so far, in nanoseconds; it bounds a slice

    # About the last answer:
    cdef int used  # the conditioning points behind it
    cdef int undercounted  # the code whose weight is only a lower bound, or 0
    cdef int32_t reach[3]  # no cell farther than this along z, y or x could have changed it
    cdef int64_t source  # the method's own; `note` gets it back

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil
    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil
    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil
    cdef void note(self, int64_t cell, int64_t source) noexcept nogil


cdef inline void make_certain(double *weights, int categories, int code) noexcept nogil:
    cdef int k
    for k in range(categories):
        weights[k] = k == code - 1


cdef inline bint is_sure(const double *weights, const double *factors, int categories, int code, double unit,
                         double margin) noexcept nogil:
    """Whether `unit` draws this code, and would still if its weight were any larger, or less by `margin`."""
    cdef double before = 0, after = 0, own = weights[code - 1] * (factors[code - 1] if factors else 1)
    cdef int k
    for k in range(code - 1):
        before += weights[k] * (factors[k] if factors else 1)
    for k in range(code, categories):
        after += weights[k] * (factors[k] if factors else 1)
    own *= 1 - margin
    # The small term outweighs the rounding of any draw.
    return before < (unit - 1e-12) * (before + own + after) and after < (1 - unit - 1e-12) * (before + own + after)

from libc.math cimport sqrt


cdef inline double power(double base, int sixteenths) noexcept nogil:
    """By products and square roots, which round alike on every CPU. The C library's pow does not."""
    cdef double result = 1
    if sixteenths & 15:
        base = sqrt(sqrt(sqrt(sqrt(base))))
    else:
        sixteenths >>= 4
    while sixteenths:
        if sixteenths & 1:
            result *= base
        base *= base
        sixteenths >>= 1
    return result

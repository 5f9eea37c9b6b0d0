"""Standard normal numbers by the ziggurat method. Number i depends on the key and i alone."""
from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from ..common.rng cimport random_bits, random_unit

cdef enum:
    LAYERS = 256

# Marsaglia and Tsang's constants for 256 layers: where the tail starts, and the area of each layer.
cdef double TAIL = 3.6541528853610088
cdef double AREA = 0.00492867323399
cdef double widths[LAYERS + 1]
cdef double heights[LAYERS + 1]


cdef void stack_layers() noexcept:
    cdef int i
    widths[1], heights[1] = TAIL, exp(-0.5 * TAIL * TAIL)
    widths[0], heights[0] = AREA / heights[1], 0
    for i in range(2, LAYERS):
        heights[i] = heights[i - 1] + AREA / widths[i - 1]
        widths[i] = sqrt(-2 * log(heights[i]))
    widths[LAYERS], heights[LAYERS] = 0, 1


stack_layers()


cdef inline double position(uint64_t bits) noexcept nogil:
    """Uniform across the layer that the low bits choose, on both sides of 0."""
    return (<int64_t>bits >> 11) * (1.0 / 4503599627370496.0) * widths[bits % LAYERS]


cdef double draw_rare(uint64_t bits) noexcept nogil:
    """The rare draw near the curve. Its further numbers come from the stream that its own bits name."""
    cdef uint64_t key = bits, used = 0, layer
    cdef double x, beyond
    while True:
        layer, x = bits % LAYERS, position(bits)
        if fabs(x) < widths[layer + 1]:
            return x
        while layer == 0:
            beyond = -log(1 - random_unit(key, used)) / TAIL
            if -2 * log(1 - random_unit(key, used + 1)) > beyond * beyond:
                return TAIL + beyond if x > 0 else -TAIL - beyond
            used += 2
        if heights[layer] + random_unit(key, used) * (heights[layer + 1] - heights[layer]) < exp(-0.5 * x * x):
            return x
        bits = random_bits(key, used + 1)
        used += 2


def fill_normal(double[::1] out, uint64_t key, uint64_t first):
    """Numbers `first`, `first` + 1, ... of a stream."""
    cdef Py_ssize_t i
    cdef uint64_t bits
    cdef double x
    with nogil:
        for i in range(out.shape[0]):
            bits = random_bits(key, first + i)
            x = position(bits)
            out[i] = x if fabs(x) < widths[bits % LAYERS + 1] else draw_rare(bits)
